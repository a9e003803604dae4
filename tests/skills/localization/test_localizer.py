"""Being lost and found, and the estimator round the localiser."""

import math
from dataclasses import replace

import numpy as np
import pytest

from missiontree.core.geometry import ORIGIN, STOP, Pose
from missiontree.core.observation import Observation, Odometry, PoseFix
from missiontree.skills.localization.amcl import Amcl
from missiontree.skills.localization.estimator import PoseEstimator
from missiontree.skills.localization.settings import LocalizationSettings
from tests.building import ROOM, WALLS, box, gap, grid_of, lap, scan_from

HERE, THERE = Pose(1.5, 2, 0.4), Pose(8, 5, -2)


class Robot:
    def __init__(self, walls=WALLS, devices=(), **settings):
        settings, rng = LocalizationSettings(**settings), np.random.default_rng(0)
        self.estimator = PoseEstimator(HERE, grid_of(walls), settings, rng, devices=devices)
        self.now, self.states = 0.0, set()

    def see(self, scan, ticks=1, odometry=ORIGIN, **readings):
        for _ in range(ticks):
            self.now += 0.1
            stamped = scan and replace(scan, stamp=self.now)
            wheels = Odometry(self.now, odometry, STOP)
            self.estimator.update(Observation(self.now, wheels, scan=stamped, **readings))
            self.states.add(self.estimator.state)
        return self.estimator


def test_a_start_pose_is_trusted_only_after_scans_have_agreed():
    robot, actual = Robot(), HERE.compose(Pose(0.2, 0.1, -0.1))
    assert not robot.see(None, 10).localized
    assert robot.see(scan_from(actual, mount=Pose(0.3, 0, 1)), 4).localized
    assert gap(robot.estimator.pose, actual) < 0.03


def test_a_wrong_start_is_never_trusted():
    robot = Robot()
    for _ in range(20):
        estimator = robot.see(scan_from(THERE))
        assert not estimator.localized or gap(estimator.pose, THERE) < 0.05
    assert estimator.localized


@pytest.mark.parametrize("place", lap(5))
def test_a_global_search_finds_the_place(place):
    robot = Robot()
    robot.estimator.start_anywhere()
    assert robot.see(scan_from(place), 6).localized
    assert gap(robot.estimator.pose, place) < 0.05


def test_a_kidnapping_shows_in_the_fit_while_the_spread_stays_small():
    robot = Robot()
    robot.see(scan_from(HERE), 10)
    while robot.estimator.settled:
        estimator = robot.see(scan_from(THERE))
        assert robot.now < 2
    assert estimator.fit < 0.5
    assert estimator.spread < 0.2
    robot.see(scan_from(THERE), 8)
    assert (estimator.localized, estimator.relocalizations) == (True, 1)
    assert gap(estimator.pose, THERE) < 0.05


def test_a_crowd_does_not_make_it_lost():
    robot = Robot()
    robot.see(scan_from(HERE), 5)
    robot.states.clear()
    people = [
        box(x - 0.2, y - 0.2, x + 0.2, y + 0.2) for x, y in ((2.1, 2), (0.9, 2), (1.5, 2.6), (1.5, 1.4))
    ]
    scan = scan_from(HERE, walls=WALLS + [side for person in people for side in person])
    assert np.mean(scan.ranges < 0.6) > 0.5
    assert gap(robot.see(scan, 40).pose, HERE) < 0.05
    assert robot.states == {"tracking"}


def test_a_crowd_in_line_does_not_drag_the_pose_onto_a_wall():
    robot = Robot()
    robot.see(scan_from(HERE), 5)
    along_the_wall = ((0.25, 1), (0.25, 3))
    others = [((0.25, 1), (2.2, 1)), ((2.2, 1), (2.2, 2.9)), ((0.25, 3), (2.2, 3))]
    scan = scan_from(HERE, walls=[*WALLS, along_the_wall, *others])
    assert gap(robot.see(scan, 40).pose, HERE) < 0.05


def test_a_jump_into_a_look_alike_place_is_checked_by_a_search():
    walls = ROOM + box(0, 0, 0.8, 1.0)
    robot, twin = Robot(walls), Pose(10, 7, math.pi).compose(HERE).compose(Pose(0.25, 0.1))
    robot.see(scan_from(HERE, walls=walls), 5)
    for tick in range(20):
        wobble = Pose(0.001 * tick)
        estimator = robot.see(scan_from(twin.compose(wobble), walls=walls), odometry=wobble)
    assert estimator.relocalizations == 1
    assert gap(estimator.pose, twin) < 0.08


def test_one_bad_scan_does_not_make_it_lost():
    robot = Robot(update_min_d=0)
    robot.see(scan_from(HERE), 5)
    assert robot.see(scan_from(THERE)).localized
    assert gap(robot.see(scan_from(HERE), 3).pose, HERE) < 0.03
    assert robot.estimator.relocalizations == 0


def test_lost_below_zero_never_gives_up():
    robot = Robot(lost_below=0)
    robot.see(scan_from(THERE), 30)
    assert robot.states == {"settling", "tracking"}


def test_a_symmetric_room_is_ambiguous_not_guessed():
    robot = Robot(ROOM)
    robot.estimator.start_anywhere()
    robot.see(scan_from(HERE, walls=ROOM), 15)
    assert robot.states == {"ambiguous"}


def test_another_building_stays_lost():
    robot = Robot()
    robot.estimator.start_anywhere()
    robot.see(scan_from(ORIGIN, walls=box(-9, -7, 8, 6)), 15)
    assert robot.states == {"lost"}


def test_without_obstacles_on_the_map_it_is_odometry_from_the_start():
    robot = Robot([])
    robot.see(scan_from(THERE))
    estimator = robot.see(scan_from(THERE), odometry=Pose(0.3))
    assert estimator.localized
    assert gap(estimator.pose, HERE.compose(Pose(0.3))) < 1e-9


def test_a_late_outside_pose_is_placed_at_its_own_time():
    robot = Robot(devices={"pose"})
    assert not robot.see(None).localized
    estimator = robot.see(None, odometry=Pose(0.3), pose_fix=PoseFix(0.1, THERE))
    assert estimator.localized
    assert gap(estimator.pose, THERE.compose(Pose(0.3))) < 1e-9


def test_a_map_that_arrives_later_is_waited_for():
    robot, actual = Robot([], devices={"map"}), HERE.compose(Pose(0.15))
    assert not robot.see(scan_from(actual), 10).localized
    assert robot.see(scan_from(actual), 5, map=grid_of()).localized
    assert gap(robot.estimator.pose, actual) < 0.03


def test_a_saved_pose_comes_back_but_must_be_confirmed():
    robot = Robot()
    robot.see(scan_from(HERE), 5)
    robot.estimator.load([THERE.x, THERE.y, THERE.yaw])
    assert robot.estimator.save() == pytest.approx([THERE.x, THERE.y, THERE.yaw])
    assert not robot.estimator.localized
    assert robot.see(scan_from(THERE), 4).localized


def drive_counting_weighings(monkeypatch, wheels_count):
    weighings, update = [], Amcl.update
    monkeypatch.setattr(Amcl, "update", lambda *arguments: weighings.append(1) or update(*arguments))
    robot = Robot()
    robot.see(scan_from(HERE), 4)
    for index in range(1, 7):
        step = Pose(0.21 * index)
        robot.see(scan_from(HERE.compose(step)), odometry=Pose(wheels_count * step.x))
    assert gap(robot.estimator.pose, HERE.compose(step)) < 0.03
    return robot.estimator, len(weighings)


def test_while_the_scans_are_as_expected_the_particles_are_carried_along_unweighed(monkeypatch):
    estimator, weighings = drive_counting_weighings(monkeypatch, 1.0)
    assert weighings <= 2
    assert gap(Pose(*estimator.particles.mean(axis=0)), estimator.pose) < 0.05


def test_while_the_wheels_slip_the_particles_are_weighed_with_every_update(monkeypatch):
    assert drive_counting_weighings(monkeypatch, 1.5)[1] >= 7
