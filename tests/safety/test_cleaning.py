import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

from benchmarks._plant import BAD_NUMBERS, number_paths, spoilt
from missiontree import Pose, Twist
from missiontree.config.robot import Safety
from missiontree.core.geometry import STOP
from missiontree.core.grid import Grid
from missiontree.core.observation import (
    ArmState,
    Battery,
    Bumper,
    Detection,
    Detections,
    Imu,
    IntakeState,
    Joystick,
    Observation,
    Odometry,
    PoseFix,
)
from missiontree.core.scan import Scan
from missiontree.safety.cleaning import Channel, Cleaner

NAN, INF = math.nan, math.inf
SCAN = Scan(0.0, np.array([1.0, 2.0, 3.0]), 0.0, 0.1, 0.1, 12.0)
READINGS = {
    "odometry": Odometry(0.0, Pose(1.0, 2.0, 3.0), Twist(0.1)),
    "imu": Imu(0.0, 0.1, 0.2, (0.0, 0.0, 9.8)),
    "scan": SCAN,
    "bumper": Bumper(0.0, True, 1.0),
    "battery": Battery(0.0, 0.5, 12.0),
    "pose_fix": PoseFix(0.0, Pose(1.0, 2.0, 3.0)),
    "joystick": Joystick(0.0, Twist(0.3)),
    "arm": ArmState(0.0, (0.0, 0.1, 0.2, 0.3, 0.4), 0.5, 0.1),
    "intake": IntakeState(0.0, "none"),
    "detections": Detections(0.0, (Detection("can", 1.0, 2.0), Detection("cup", 3.0, 4.0))),
}


@dataclass
class Lift:
    stamp: float
    height: float
    loads: dict
    profile: np.ndarray


@pytest.fixture
def channel():
    return Channel(Safety())


def number_at(value, path):
    for key in path:
        value = value[key] if isinstance(key, int) else getattr(value, key)
    return value


def test_sound_readings_pass_untouched():
    raw = Observation(0.0, map=Grid(np.zeros((2, 2), np.int8), 0.05), **READINGS)
    assert Cleaner(Safety()).clean(raw) is raw


@pytest.mark.parametrize("name", READINGS)
@pytest.mark.parametrize("error", BAD_NUMBERS)
def test_no_field_of_any_reading_gets_through_unless_it_is_finite(name, error):
    for path in number_paths(READINGS[name]):
        if (path, error) == (("ranges",), INF):
            continue  # that is how a scan says "nothing there"
        cleaner = Cleaner(Safety())
        for now in (0.0, 1.0, 2.0):
            good = replace(READINGS[name], stamp=now)
            seen = cleaner.clean(Observation(now, **{name: spoilt(good, path, error) if now == 1 else good}))
            reading = getattr(seen, name)
            assert all(np.isfinite(number_at(reading, found)).all() for found in number_paths(reading)), path
        assert (reading, seen.flaws) == (good, {})


@pytest.mark.parametrize(
    ("stamp", "complaint"),
    [(1.7e9, "future"), (NAN, "no finite"), (None, "no finite"), (-1.7e9, "past"), (4.0, "backwards")],
)
def test_a_wrong_stamp_leaves_the_last_good_reading_and_hides_no_later_one(channel, stamp, complaint):
    good = channel.clean(Battery(5.0, 0.9), 5.0)
    assert channel.clean(Battery(stamp, 0.8), 5.1) is good
    assert complaint in channel.flaw.text
    assert channel.flaw.grave is (complaint != "backwards")
    assert (channel.clean(Battery(5.2, 0.7), 5.2).charge, channel.flaw) == (0.7, None)


def test_a_stamp_from_the_future_does_not_turn_good_with_time(channel):
    assert [channel.clean(Battery(2.0, 0.9), now) for now in (0.0, 2.0)] == [None, None]


def test_a_stamp_just_ahead_becomes_now_and_then_ages(channel):
    reading = Battery(1.2, 0.9)
    cleaned = channel.clean(reading, 1.0)
    assert cleaned.stamp == channel.clean(replace(reading), 1.3).stamp == 1.0
    assert not channel.flaw.grave


def test_a_pose_may_be_old(channel):
    assert Cleaner(Safety()).clean(Observation(0.0, pose_fix=PoseFix(-60.0, Pose()))).pose_fix


def test_readings_follow_a_clock_that_was_set_back(channel):
    channel.clean(Battery(9.0, 0.9), 9.0)
    assert channel.clean(Battery(1.0, 0.8), 1.0).stamp == 1.0


@pytest.mark.parametrize(
    ("raw", "cleaned"),
    [
        (Bumper(1.0, True, NAN), Bumper(1.0, True)),
        (Bumper(1.0, NAN), Bumper(1.0, True)),
        (Bumper(1.7e9, True, 2.0), Bumper(1.0, True, 2.0)),
        (Bumper(1.0, False, NAN), Bumper(1.0, False)),
        (Joystick(1.0, Twist(NAN)), Joystick(1.0, STOP)),
        (Joystick(NAN, Twist(1.0)), Joystick(1.0, STOP)),
        (Imu(1.0, 0.1, NAN, (0.0, 0.0, 9.8)), Imu(1.0, 0.1, None, (0.0, 0.0, 9.8))),
        (
            Detections(1.0, (Detection("can", NAN, 0), Detection("cup", 1, 0))),
            Detections(1.0, (Detection("cup", 1, 0),)),
        ),
    ],
)
def test_doubt_falls_on_the_safe_side_and_spares_what_is_sound(channel, raw, cleaned):
    assert channel.clean(raw, 1.0) == cleaned


def test_ranges_that_are_no_distance_get_their_meaning(channel):
    raw = replace(SCAN, ranges=np.array([0, -1, 0.05, -INF, INF, NAN, 40], np.float32), range_max=INF)
    scan = channel.clean(raw, 0.0)
    np.testing.assert_equal(scan.ranges, [NAN, NAN, NAN, 0.1, INF, NAN, 40])
    assert (len(scan.points), raw.ranges[0]) == (2, 0)


@pytest.mark.parametrize("change", [{"angle_step": 0.0}, {"range_max": 0.0}, {"ranges": np.empty(0)}])
def test_a_scan_without_a_shape_is_refused(channel, change):
    assert channel.clean(replace(SCAN, **change), 0.0) is None


def test_a_map_without_a_place_is_refused(channel):
    good = Grid(np.zeros((2, 2), np.int8), 0.05)
    assert channel.clean(good, 0.0) is channel.clean(replace(good, origin=Pose(NAN)), 99.0) is good


@pytest.mark.parametrize("change", [{"height": INF}, {"loads": {"a": NAN}}, {"profile": np.array([NAN])}])
def test_a_users_own_data_class_is_cleaned_too(channel, change):
    good = channel.clean(Lift(0.0, 0.2, {"a": 1.0}, np.ones(1)), 0.0)
    assert channel.clean(replace(good, stamp=1.0, **change), 1.0) is good
    assert next(iter(change)) in channel.flaw.text


def test_a_drivers_own_kind_of_scan_is_cleaned_like_any_other():
    class Bright(Scan):
        pass

    good, bad = Bright(0.0, SCAN.ranges, 0.0, 0.1), Bright(0.0, SCAN.ranges, NAN, 0.1)
    assert Cleaner(Safety()).clean(Observation(0.0, scan=good)).scan is good
    assert Cleaner(Safety()).clean(Observation(0.0, scan=bad)).scan is None
