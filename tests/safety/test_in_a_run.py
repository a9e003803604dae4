"""The cleaning and the gate as a whole run meets them."""

import math
from dataclasses import replace

import numpy as np
import pytest

import missiontree
from benchmarks._plant import number_paths, spoilt
from missiontree import Twist
from missiontree.core.errors import RunFault
from missiontree.core.geometry import STOP
from missiontree.drivers import Bumper
from missiontree.runtime.recording.reader import Recording
from missiontree.runtime.replay.comparison import compare
from missiontree.runtime.replay.player import Player
from missiontree.simulation.driver import SimDriver


@pytest.fixture
def alter_readings(monkeypatch):
    def install(alter):
        read = SimDriver.read
        monkeypatch.setattr(SimDriver, "read", lambda self, now: alter(dict(read(self, now)), now))

    return install


@pytest.fixture
def driving(harness):
    leaf = harness("drive", {"seconds": 60, "vx": 0.5})
    leaf.tick(15)
    return leaf


def test_a_run_rides_out_spoilt_readings_and_replays_exactly(alter_readings, tmp_path):
    rng = np.random.default_rng(0)

    def now_and_then(readings, now):
        if round(now * 20) % 30 < 2:
            name = rng.choice(["scan", "odometry", "imu", "battery", "bumper"])
            paths = number_paths(readings[name])
            readings[name] = spoilt(readings[name], paths[rng.integers(len(paths))], math.nan)
        if now == 1:
            readings["scan"] = replace(readings["scan"], stamp=1.7e9)
        return readings

    alter_readings(now_and_then)
    result = missiontree.run("goto", seed=1, record=tmp_path / "run.mcap")
    assert (result.status, result.truth["collisions"]) == ("success", 0)
    assert math.dist(result.truth["pose"][:2], (16.5, 10.5)) < 0.2
    recording = Recording(tmp_path / "run.mcap")
    assert any(seen.scan.stamp == 1.7e9 for seen, _ in recording.ticks())
    with Player(recording) as player:
        comparison = compare(player)
    assert (comparison.matches, comparison.ticks) == (True, result.ticks)


def test_beliefs_never_see_a_scan_from_the_future(harness, alter_readings):
    run = harness.mission("goto", seed=1)
    run.tick(10)
    alter_readings(lambda readings, now: readings | {"scan": replace(readings["scan"], stamp=1.7e9)})
    run.tick()
    assert run.context.observation.scan.stamp <= run.time


@pytest.mark.parametrize(("mapped", "speed"), [(True, 1.0), (False, 0.1)])
def test_only_a_real_map_vouches_for_a_long_corridor(harness, alter_readings, mapped, speed):
    def far_is_no_reading(readings, now):
        ranges = readings["scan"].ranges
        return readings | {"scan": replace(readings["scan"], ranges=np.where(ranges < 4, ranges, math.nan))}

    alter_readings(far_is_no_reading)
    walls = [(10, 2, 24, 0.2), (10, -2, 24, 0.2), (-1.5, 0, 0.2, 4)]
    boxes = [{"box": {"x": x, "y": y, "width": w, "height": h, "mapped": mapped}} for x, y, w, h in walls]
    robot = {"base": {"footprint": {"radius": 0.2}, "limits": {"speed": 1}}, "lidar": {"range_max": 5}}
    world = {"bounds": [-2, -3, 22, 3], "obstacles": boxes}
    leaf = harness("drive", {"seconds": 60, "vx": 1}, robot=robot, world=world)
    leaf.tick(60)
    assert leaf.commands.base.vx == pytest.approx(speed, rel=0.03)  # odometry may read a little fast


@pytest.mark.parametrize(("reading", "device"), [("scan", "lidar"), ("odometry", "odometry")])
def test_after_a_pause_the_base_waits_for_a_new_reading(driving, reading, device):
    driving.session.pause()
    driving.tick(2)
    driving.silence(reading)
    driving.session.resume()
    driving.tick()
    assert driving.commands.base == STOP
    assert driving.frames[-1].objection == f"the {device} has not reported since the pause"
    driving.feed(**{reading: getattr(driving.context.observation, reading)})
    driving.tick()
    assert driving.commands.base == Twist(0.05)


def test_a_contact_of_unknown_bearing_holds_the_base_and_at_last_ends_the_run(driving):
    driving.feed(bumper=Bumper(0, True, math.nan))
    driving.tick()
    assert (driving.commands.base, driving.context.observation.bumper.pressed) == (STOP, True)
    with pytest.raises(RunFault, match="the bumper reports no finite numbers as its bearing"):
        driving.run()
