"""The bytes on the wire, against the makers' examples and the published bridge's offsets."""

import os
import struct
import tty

import pytest

from benchmarks._wire import wait_for
from missiontree.drivers.can.motor_loop.can_bus import CanBus
from missiontree.drivers.can.motor_loop.frames import DjiFrames, Frame, VescFrames
from missiontree.drivers.can.motor_loop.plan import ZERO, Demand, Feedback, Plan
from missiontree.drivers.can.motor_loop.process_data import ProcessData
from missiontree.drivers.can.motor_loop.program import plan_from_text, plan_to_text
from missiontree.simulation.emulators.wheel_motors.slave import SlaveController
from tests.drivers.can.rigging import plan_of

COUNT = 20 / 16384  # A of a C620
CURRENTS = {n: Demand("current", counts * COUNT) for n, counts in enumerate((1000, -1000, 0, 16384), 1)}


def frame(identifier, text, extended=False):
    return Frame(identifier, bytes.fromhex(text), extended)


def test_dji_currents():
    assert DjiFrames("c620").encode(CURRENTS) == [frame(0x200, "03E8 FC18 0000 4000")]


def test_dji_groups_and_full_scales():
    demands = {2: Demand("current", 99.0), 8: Demand("current", -1.0)}
    assert DjiFrames("c610").encode(demands) == [
        frame(0x200, "0000 2710 0000 0000"),
        frame(0x1FF, "0000 0000 0000 FC18"),
    ]


def test_a_real_c620s_feedback():
    logged = [frame(0x201, "0E16 0000 FFFD 2100")]
    assert DjiFrames("c620").decode(logged) == {1: Feedback(0, pytest.approx(-3 * COUNT), 33)}
    assert DjiFrames("c610").decode(logged)[1].temperature is None


def test_other_frames_are_no_dji_feedback():
    zeros = "00" * 8
    others = [frame(0x200, zeros), frame(0x209, zeros), frame(0x201, zeros, True), frame(0x201, "00")]
    assert DjiFrames("c620").decode([*others, frame(0x201, "2000" + "00" * 6)]) == {}


@pytest.mark.parametrize(
    ("number", "demand", "identifier", "data"),
    [
        (1, Demand("speed", -5000), 0x301, "FFFFEC78"),
        (23, Demand("current", 51), 0x117, "0000C738"),
        (2, Demand("brake", 6), 0x202, "00001770"),
        (3, Demand("duty", 1), 0x003, "000186A0"),
    ],
)
def test_vesc_commands(number, demand, identifier, data):
    assert VescFrames().encode({number: demand}) == [frame(identifier, data, True)]


def test_vesc_statuses():
    codec = VescFrames()
    statuses = {0x1007: "012C 0262 0000 0000", 0x1B07: "00000006 00F1 0000", 0x907: "FFFFEC78 FFE7 FF06"}
    heard = codec.decode(frame(identifier, data, True) for identifier, data in statuses.items())
    assert heard == {7: Feedback(-5000, -2.5, 61.0, -0.25)}
    assert codec.volts == 24.1


@pytest.fixture
def line():
    """Opens a bus on a pseudo-terminal, and gives it with the adapter's end."""
    near, far = os.openpty()
    tty.setraw(far)
    buses = []

    def open_bus(driver):
        buses.append(CanBus(Plan(**vars(plan_of(driver)) | {"channel": os.ttyname(far)})))
        buses[0].open()
        return buses[0], near

    yield open_bus
    buses[0].close()
    os.close(near)
    os.close(far)


@pytest.mark.parametrize(
    ("driver", "demands", "rate", "text"),
    [
        ("dji", CURRENTS, b"S8", b"t200803E8FC1800004000"),
        ("vesc", {1: Demand("speed", -5000)}, b"S6", b"T000003014FFFFEC78"),
    ],
)
def test_slcan_lines(line, driver, demands, rate, text):
    bus, adapter = line(driver)
    bus.send(demands)
    sent = b""
    while not sent.endswith(text[-8:] + b"\r"):
        sent += os.read(adapter, 999)
    assert [*dict.fromkeys(sent.split())] == [b"C", rate, b"O", text]


def test_damaged_and_split_slcan_lines_are_not_taken_for_frames(line):
    bus, adapter = line("dji")
    good, heard = b"t20180E160000FFFD2100", []
    damaged = [good[:-1], good + b"0", good.replace(b"E", b"\xff"), b"z", b"t", good[3:]]
    for part in (b"\r".join(damaged) + b"\r\a" + good[:9], good[9:] + b"\r", b"t20280E160000FFFD2100EA5F\r"):
        os.write(adapter, part)
        heard += bus.read()
    wait_for(lambda: heard.extend(bus.read()) or len(heard) >= 2)
    assert heard == [frame(0x201, "0E160000FFFD2100"), frame(0x202, "0E160000FFFD2100")]


def test_the_published_ethercat_bridge_with_dji_motors():
    data = ProcessData(plan_of("ethercat"))
    assert data.encode(CURRENTS) == bytes(8) + bytes.fromhex("E803 18FC 0000 0040") + bytes(72)
    inputs = bytearray(b"\x07" * 216)
    struct.pack_into("<4h", inputs, 24, 100, -200, 0, 1)
    inputs[56:60] = 30, 31, 32, 33
    assert data.decode(inputs)[2] == Feedback(-200, None, 31)  # the current's field holds no current


def test_the_published_ethercat_bridge_with_vescs():
    data = ProcessData(plan_of("ethercat", motor_control={"controller": "vesc"}))
    demands = {1: Demand("speed", -5000), 2: Demand("brake", 10), 3: ZERO, 4: Demand("speed", 1)}
    assert data.encode(demands) == bytes(64) + struct.pack("<6i", -5000, 0, 0, 1, 0, 0)
    inputs = bytearray(216)
    struct.pack_into("<i", inputs, 144, -4990)
    struct.pack_into("<i", inputs, 192, -25)
    assert data.decode(inputs)[1] == Feedback(-4990, -2.5)


def test_an_ethercat_layout_of_ones_own():
    command = [{"value": 2}, {"name": "speed", "type": "i16", "count": 3, "id": 2, "scale": -2}]
    feedback = [{"name": "volts", "type": "u16", "scale": 100}, {"name": "speed", "type": "f32", "count": 4}]
    layout = {
        "byte_order": "big",
        "command": [*command, {"name": "speed", "type": "i8"}],
        "feedback": feedback,
    }
    plan = plan_of("ethercat", ethercat=layout)
    assert plan_from_text(plan_to_text(plan)) == plan
    data = ProcessData(plan)
    assert data.encode({1: Demand("speed", 500), 3: Demand("speed", 1)}).hex() == "020000fffe00007f"
    assert [*data.decode(struct.pack(">H4f", 2410, 1, 2, float("nan"), 4))] == [1, 2, 4]
    assert data.volts == 24.1


def test_a_broadcast_write_returns_from_two_emulated_ethercat_slaves():
    sent = bytes(14) + bytes.fromhex("0E10 0802 0000 2001 0200 0000 1100 0000")
    returned = SlaveController(1, 1).passed(SlaveController(1, 1).passed(sent))
    assert returned[14:] == bytes.fromhex("0E10 0802 0200 2001 0200 0000 1100 0200")
