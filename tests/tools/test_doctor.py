"""What the doctor finds, and what it may send to find it."""

import errno
import os

import pytest
import serial

from benchmarks._wire import BOARDS, Wire
from missiontree.simulation.emulators.arduino_json import read_numbers
from missiontree.tools.doctor import examine
from tests.drivers.rigging import Emulator, drivers, robot


@pytest.fixture
def brief(monkeypatch):
    """For devices that never come up, so that the doctor does not wait its usual time."""
    monkeypatch.setattr("missiontree.tools.doctor._LISTEN", 1.0)


def findings(connection, name="rover"):
    return [(found.verdict, found.text) for found in examine(*drivers(robot(name), connection))]


def test_the_doctor_sends_a_base_nothing_and_an_arm_only_requests(brief):
    with Wire(BOARDS["wheeltec"].report) as base, Wire() as arm:
        [(verdict, text)] = findings(f"base=wheeltec:{base.path}")
        assert (verdict, "battery 12.2 V" in text) == ("ok", True)
        [(verdict, text)] = findings(f"arm=roarm:{arm.path}")
        assert (verdict, "12 V" in text) == ("problem", True)
    assert base.received == b""
    assert {read_numbers(line)["T"] for line in arm.received.splitlines()} == {105, 605}


@pytest.mark.parametrize(
    ("emulator", "options", "driver", "advice"),
    [
        ("roarm", {"powered": False}, "arm=roarm", "servos have no power"),
        ("wheeltec", {"powered": False}, "base=wheeltec", "switched its motors off"),
        ("rosmaster", {"volts": 9.7}, "base=rosmaster", "battery reads 9.7 V"),
        ("wheeltec", {"volts": 24.0}, "base=wheeltec", "far above the 12.6 V"),
    ],
)
def test_the_doctor_says_what_to_fix(emulator, options, driver, advice):
    with Emulator(emulator, robot("mobile_manipulator"), **options) as bench:
        verdict, text = findings(f"{driver}:{bench.connect[0].partition(':')[2]}")[-1]
    assert (verdict, advice in text) == ("problem", True), text


def test_the_doctor_names_a_latched_rosmaster(monkeypatch):
    monkeypatch.setattr("missiontree.simulation.emulators.boards.RosmasterFirmware._LATCH_AFTER", -1.0)
    with Emulator("rosmaster", robot("rover"), volts=9.0) as bench:
        [(verdict, text)] = findings(*bench.connect)
    assert (verdict, "answers, but neither reports nor drives" in text) == ("problem", True), text


def test_the_doctor_finds_the_baud_rate(brief, monkeypatch):
    monkeypatch.setattr("missiontree.tools.doctor._EACH_BAUD", 60.0)
    with Emulator("roarm", robot("roarm_desk"), baud=1_000_000) as bench:
        [(verdict, text)] = findings(*bench.connect)
    assert (verdict, text.endswith("@1000000")) == ("problem", True), text


@pytest.mark.parametrize(
    ("driver", "frame", "advice"),
    [
        ("wheeltec", BOARDS["rosmaster"].report, "speaks the rosmaster protocol"),
        ("stm32", BOARDS["stm32"].stop, "should be silent, but stm32 frames with 15 bytes"),
    ],
    ids=["another board", "feedback that the robot file lacks"],
)
def test_the_doctor_recognises_another_protocol(brief, driver, frame, advice):
    with Wire(2 * frame) as wire:
        [(verdict, text)] = findings(f"base={driver}:{wire.path}")
    assert (verdict, advice in text) == ("problem", True), text


def test_the_doctor_explains_permissions(monkeypatch):
    def refuse(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    with Wire() as wire:
        os.chmod(wire.path, 0)
        if os.geteuid() == 0:  # root may open anything
            monkeypatch.setattr(serial, "Serial", refuse)
        assert "dialout" in findings(f"base=wheeltec:{wire.path}")[0][1]


def test_nothing_is_sent_at_a_guessed_baud_rate():
    with Wire() as wire:
        [arm] = drivers(robot("roarm_desk"), f"arm=roarm:{wire.path}")
        arm.link.eavesdrop(9600)
        arm.link.open(guarded=False)
        assert not arm.wait_until_up(0.3)
        arm.close()
    assert wire.received == b""


def test_the_doctor_checks_other_drivers_too():
    assert [verdict for verdict, _ in findings("lidar=sim")] == ["ok"]
