"""Every model's driver against its emulated firmware."""

import math
import os
import pickle
import termios
import time

import numpy as np
import pytest

from benchmarks._lidars import TURN, Pair
from missiontree.config.lidar_models import LIDAR_MODELS
from missiontree.core.errors import InputError
from missiontree.core.files import Files
from missiontree.language.load import Request, load_world
from missiontree.simulation.emulators import damage
from tests.drivers.rigging import Emulator, drivers, robot

# A wall 1 m to the left, a nearer one ahead on the left, and nothing at all to the right.
ROOM = """
bounds: [-5, -5, 5, 5]
start: [0, 0, 0]
obstacles:
  - box: {x: 0, y: 1.05, width: 6, height: 0.1}
  - box: {x: 0.65, y: 0.6, width: 0.1, height: 0.8}
"""
DECODERS = [
    *((name, {}) for name in ("a1", "s2", "ld19", "x4", "tmini", "n10", "n10p")),
    ("a1", {"lidar_scan": "standard"}),
]


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    path = tmp_path_factory.mktemp("room") / "room.yaml"
    path.write_text(ROOM)
    return load_world(Request("", world=path), Files(), [])


def on_the_walls(scan):
    """The share of the points that lie where the room's walls are."""
    x, y = scan.points.T
    near = 0.01 + 0.012 * np.hypot(x, y)
    return np.mean((abs(y - 1) < near) | ((abs(x - 0.62) < 0.03 + near) & (y > 0.17) & (y < 1.02)))


def is_good(scan):
    return on_the_walls(scan) > 0.98 and len(scan.points) > 0.36 * len(scan.ranges)


@pytest.mark.parametrize("model", LIDAR_MODELS)
def test_left_is_left_and_the_model_is_found(model, room):
    pair = Pair(model, room, **({"lidar_model": model} if model == "ld14p" else {})).started()
    scans = pair.scans(1, most=3)
    assert all(map(is_good, scans)), [on_the_walls(scan) for scan in scans]
    scan, period = scans[-1], 1 / pair.model.turns
    assert np.isnan(scan.ranges[: len(scan.ranges) // 2]).all()  # a distance of 0 is no reading
    assert (scan.sweep, scan.stamp - scans[-2].stamp) == pytest.approx((-period, period), abs=0.015)
    assert pair.now - 0.04 < scan.stamp < pair.now
    assert pair.model.driver == "ldrobot" or model.startswith(pair.dialect.model.name)
    assert (pair.dialect.complaint, pair.dialect.caveat) == ("", "")

    for frame in pair.dialect.parting():
        pair.firmware.turn(frame, pair.now)
    can_stop = model not in ("ld06", "ld19", "stl19p", "ms200", "x2", "x4pro")
    assert pair.firmware.scanning != can_stop
    assert pair.dialect.dtr == {"rplidar": True, "ydlidar": model == "x4pro"}.get(pair.model.driver)
    assert model not in ("a2", "a2m12", "s2") or not pair.firmware.motor_runs


class OnDtr(Pair):
    """Its motor runs at the level that the maker's settings give, and takes a second to start or to stop."""

    speed = 0.0

    def exchange(self):
        is_driven = bool(self.dialect.dtr) != (self.model.name == "x4pro")
        self.speed = min(max(self.speed + (TURN if is_driven else -TURN), 0), 1)
        self.firmware.body.powered = self.speed > (0 if self.firmware.body.powered else 0.99)
        return super().exchange()


@pytest.mark.parametrize(
    ("model", "named", "left_running"),
    [("x2", None, False), ("x4", "x4", True), ("x4pro", None, False), ("x4pro", "x4", True)],
)
def test_a_ydlidars_motor_is_run_and_stopped_by_its_own_level_of_dtr(model, named, left_running, room):
    pair = OnDtr(model, room, lidar_model=named)
    if left_running:
        pair.speed, pair.firmware.scanning, pair.firmware.spin_up = 1.0, True, 0.0
    pair.started().scans(1.1)
    assert (pair.speed, pair.dialect.model.name) == (1, model)
    pair.dialect.parting()
    assert pair.dialect.dtr == (model == "x4pro")


@pytest.mark.parametrize(("model", "hardware"), DECODERS)
def test_no_damage_or_split_upsets_a_decoder_for_more_than_two_turns(model, hardware, room):
    pair, rng = Pair(model, room, lidar_model=model, **hardware).started(), np.random.default_rng(7)
    for harm in (
        damage.at_random(0.002, rng),
        damage.at_random(0.1, rng),
        lambda data: rng.bytes(len(data)),
        lambda data: data[: rng.integers(len(data) + 1)],
        lambda data: b"",
        lambda data: bytes.fromhex("A55A6C AA550050010001 542C A050") * 20,
    ):
        pair.damage = harm
        for _ in range(rng.integers(5, 30)):
            data = pair.exchange()
            for piece in np.split(
                np.frombuffer(data, np.uint8), np.sort(rng.integers(len(data) + 1, size=3))
            ):
                pair.dialect.hear(piece.tobytes(), pair.now)
                assert len(pair.dialect.decoder.pending) < 256
        pair.damage = bytes
        assert is_good(pair.scans(2 / pair.model.turns + 0.05)[-1])


@pytest.mark.parametrize(("model", "hardware"), DECODERS)
def test_a_stream_decodes_alike_however_it_is_split(model, hardware, room):
    pair = Pair(model, room, lidar_model=model, **hardware).started()
    stream = b"".join(pair.exchange() for _ in range(5))
    whole, bytewise = (pickle.loads(pickle.dumps(pair.dialect.decoder)) for _ in range(2))
    pieces = filter(None, (bytewise.feed(stream[at : at + 1]) for at in range(len(stream))))
    assert np.concatenate([piece.angles for piece in pieces]).tolist() == whole.feed(stream).angles.tolist()


def test_a_rotor_that_stands_is_named_and_fills_no_memory(room):
    pair = Pair("ld19", room).started()
    pair.firmware.model = pair.model._replace(turns=0.0)
    pair.scans(0.1)
    packets, sizes = pair.exchange() * 50, []
    for _ in range(100):
        pair.now += 0.05
        assert not pair.dialect.hear(packets, pair.now)
        sizes.append(len(pickle.dumps(pair.dialect._turns)))
    assert max(sizes[50:]) < 1.1 * max(sizes[:50])
    assert "does not turn" in pair.dialect.complaint


@pytest.mark.parametrize("model", ["a1", "ld19", "x2", "tmini", "n10"])
def test_a_stalled_or_covered_lidar_is_named_and_recovers(model, room):
    pair = Pair(model, room, lidar_model=model).started()
    pair.firmware.covered = True
    pair.scans(0.5)
    assert "covered" in pair.dialect.complaint
    pair.firmware.covered = pair.firmware.body.powered = False
    assert not pair.scans(6)
    assert "does not turn" in pair.dialect.complaint
    pair.firmware.body.powered = True
    assert is_good(pair.started().scans(0.5)[-1])
    assert not pair.dialect.complaint


def test_old_firmware_gets_a_standard_scan(room):
    pair = Pair("a1", room)
    pair.firmware.knows_express = False
    assert is_good(pair.started().scans(0.5)[-1])


@pytest.mark.parametrize("model", ["ld14p", "ms200", "n10"])
def test_a_lidar_in_standby_is_woken(model, room):
    pair = Pair(model, room)
    pair.firmware.scanning = False
    assert ("ld14p" in pair.started().dialect.caveat) == (model == "ld14p")


def test_the_mount_and_the_ranges_are_the_robot_files(room):
    scan = Pair("n10", room, {"mount": [0.1, 0, "90 deg"], "range_max": 2}).started().scans(0.2)[-1]
    assert on_the_walls(scan) > 0.98
    assert math.inf in scan.ranges


def test_a_model_of_another_family_is_refused():
    with pytest.raises(InputError, match="needs the driver ldrobot"):
        drivers(robot("rover", hardware={"lidar_model": "STL-19P"}), "lidar=rplidar:port")


def test_over_a_port_it_finds_the_rate_survives_a_replug_and_stops_the_motor(room, tmp_path):
    machine, port = robot("rover"), tmp_path / "lidar"
    [driver] = drivers(machine, f"lidar=rplidar:{port}")

    def until(state):
        deadline = time.monotonic() + 30
        while (readings := driver.read(time.monotonic()))["links"]["lidar"] != state:
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return readings

    for first in (True, False):
        with Emulator("rplidar", machine, room, lidar="a2m12") as bench:
            terminal = bench.terminals["lidar"]
            terminal.firmware.spin_up = 0.0
            port.symlink_to(terminal.path)
            if first:
                driver.open()
            assert on_the_walls(until("up")["scan"]) > 0.7  # with noise
            if not first:
                driver.close()
                deadline = time.monotonic() + 30
                while terminal.firmware.motor_runs and time.monotonic() < deadline:
                    time.sleep(0.02)
                assert not terminal.firmware.motor_runs
                descriptor = os.open(port, os.O_RDWR | os.O_NOCTTY)
                assert not termios.tcgetattr(descriptor)[2] & termios.HUPCL  # so DTR stays set
                os.close(descriptor)
            port.unlink()
        if first:
            until("reconnecting")
