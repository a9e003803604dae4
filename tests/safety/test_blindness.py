import math
from dataclasses import replace

import numpy as np
import pytest

from missiontree import Pose, Twist
from missiontree.config.robot import Robot
from missiontree.core.grid import Grid
from missiontree.drivers import Observation, Scan
from missiontree.safety.blindness import OnMap, blind_sectors
from missiontree.safety.gate import SafetyGate

BASE = {"kinematics": "omnidirectional", "footprint": {"radius": 0.2}, "limits": {"speed": 1}}


def scan_without(*sectors, first=-180, beams=360, mount=0):
    """Sectors in degrees of the lidar's own frame."""
    degrees, ranges = first + np.arange(beams), np.full(beams, 8.0)
    for low, high in sectors:
        ranges[(degrees - low) % 360 <= high - low] = math.nan
    return Scan(0.0, ranges, math.radians(first), math.radians(1), 0.1, 12.0, Pose(yaw=math.radians(mount)))


def speeds(scans, request=Twist(1.0), place=None, **safety):  # noqa: B008
    gate = SafetyGate(Robot.model_validate({"base": BASE, "safety": safety}), {"base", "lidar"})
    seen = (
        Observation(0.05 * tick, scan=replace(scan, stamp=0.05 * tick)) for tick, scan in enumerate(scans)
    )
    return [gate.admit({"base": request}, one, place).base.speed for one in seen], gate.objection


@pytest.mark.parametrize(
    ("scan", "velocity", "creeps"),
    [
        (scan_without((-179, 179)), Twist(1.0), True),
        (scan_without((-20, 20)), Twist(1.0, 0, 0.5), True),
        (scan_without((-20, 20), first=0), Twist(1.0), True),
        (scan_without((160, 200), mount=180), Twist(1.0), True),
        (scan_without((160, 200)), Twist(-1.0), True),
        (scan_without((60, 120)), Twist(0, 1.0), True),
        (scan_without((-20, 20), first=-135, beams=270), Twist(1.0), True),
        (scan_without((-5, 5)), Twist(1.0), False),
        (scan_without((40, 320)), Twist(1.0), False),
        (scan_without((-20, 20), first=-135, beams=270), Twist(-1.0), False),
    ],
)
def test_the_base_creeps_only_towards_a_wide_blind_sector(scan, velocity, creeps):
    found, objection = speeds([scan] * 30, velocity)
    assert max(found) == pytest.approx(0.1 if creeps else 1.0)
    assert max(found) <= 0.1 or not creeps
    assert ("creeps" in objection) is creeps


def test_sudden_blindness_slows_the_base_with_the_second_scan_and_sight_frees_it():
    found, _ = speeds([scan_without()] * 30 + [scan_without((-60, 60))] * 5 + [scan_without()] * 30)
    assert (found[30], found[31], found[-1]) == pytest.approx((1.0, 0.1, 1.0))


def test_turning_on_the_spot_and_slow_driving_meet_no_objection():
    for request in (Twist(wz=1.0), Twist(0.05)):
        assert speeds([scan_without((-60, 60))] * 9, request)[1] == ""


@pytest.mark.parametrize("beams", [90, 360, 1440])
def test_scattered_dropouts_do_not_slow_the_base(beams):
    rng = np.random.default_rng(beams)
    ranges = np.where(rng.random((500, beams)) < 0.8, math.nan, 8.0)
    found, _ = speeds([Scan(0.0, row, -math.pi, math.tau / beams) for row in ranges])
    assert set(found[25:]) == {1.0}


def test_a_blind_sector_shows_among_scattered_dropouts():
    scan = scan_without((-25, 25))
    scan.ranges[np.random.default_rng(0).random(360) < 0.8] = math.nan
    assert [abs(sector.middle) < 0.2 for sector in blind_sectors(scan)] == [True]


def test_a_setting_vouches_for_open_space():
    assert speeds([scan_without((-60, 60))] * 30, no_reading_is_open=True)[0][-1] == 1.0


@pytest.mark.parametrize(
    ("columns", "cell", "speed"),
    [(slice(0, 0), 0, 1.0), (slice(60, 61), 100, 0.1), (slice(20, 30), -1, 0.1), (slice(None), 0, 0.1)],
    ids=["open", "a wall that should show", "unknown floor", "an empty map"],
)
def test_a_map_vouches_for_open_space(columns, cell, speed):
    cells = np.zeros((100, 200), np.int8)
    cells[:, [0, -1]] = 100
    cells[:, columns] = cell
    place = OnMap(Grid(cells, 0.1), Pose(1, 5))
    assert speeds([scan_without((-60, 60))] * 30, place=place)[0][-1] == pytest.approx(speed)
