import dataclasses
import math

import numpy as np
import pytest

from missiontree.core.geometry import Pose
from missiontree.core.path import Path
from missiontree.skills.planning.settings import PlanningSettings
from missiontree.skills.tracking.controller import LazySituation, Situation
from missiontree.skills.tracking.course import Leg, split_at_corners
from missiontree.skills.tracking.detour import plan_detour
from tests.floors import box, field, gaps_to, grid_of

TOP_SPEED, BRAKING, LATERAL = 2.0, 0.5, 0.6


def leg_of(points):
    return Leg(Path(np.array(points, float)), TOP_SPEED, BRAKING, LATERAL)


def arc(radius, turn):
    angles = np.linspace(0, turn, 600)
    return radius * np.column_stack((np.sin(angles), 1 - np.cos(angles)))


@pytest.mark.parametrize("radius", [0.5, 1.0, 2.0])
def test_the_speed_in_a_curve_holds_the_lateral_acceleration(radius):
    speeds = leg_of(arc(radius, 6)).speeds
    assert speeds[len(speeds) // 2] == pytest.approx(math.sqrt(LATERAL * radius), rel=0.02)


def test_the_profile_brakes_in_time_for_a_curve_and_for_the_end():
    leg = leg_of([(-8, 0), *arc(0.5, 2)])
    assert (leg.speeds[0], leg.speeds[-1]) == (pytest.approx(TOP_SPEED), 0)
    assert (-np.diff(leg.speeds**2) / 2 / np.diff(leg.path.stations)).max() < BRAKING + 1e-6


def test_progress_never_goes_back_nor_jumps_to_where_the_path_returns():
    leg = leg_of(arc(1, math.tau))
    leg.advance(Pose(-0.05, 0))
    assert leg.index == 0
    leg.advance(Pose(0.3, 0.05))
    leg.advance(Pose(0, 0))
    assert leg.path.length - leg.remaining == pytest.approx(0.3, abs=0.03)


def test_a_path_is_split_at_sharp_corners_but_not_at_bends_or_repeated_points():
    points = np.array([(0, 0), (1, 0), (1, 0), (2, 0.5), (0, 0.5), (0, 2)], float)
    ends = [part.points[-1].tolist() for part in split_at_corners(Path(points))]
    assert ends == [[2, 0.5], [0, 0.5], [0, 2]]


def detour(world, half_width, width):
    sensed = np.column_stack((np.full(60, 2.0), np.linspace(-half_width, half_width, 60)))
    return plan_detour(
        leg_of([(0, 0), (6, 0)]), Pose(), grid_of(world), sensed, 0.2, PlanningSettings(), width
    )


def test_a_detour_keeps_to_the_map_and_rejoins_behind_the_obstacle():
    world = field(box(2, -1.5, 3, 1.8))
    leg, shared = detour(world, 0.4, 2.0)
    points = leg.path.points
    assert points[:, 1].max() > 0.6
    assert gaps_to(world, points).min() > 0.2
    assert 2 < shared < 3.5
    assert np.abs(points[points[:, 0] > 6 - shared, 1]).max() < 1e-6


def test_a_detour_strays_no_further_than_allowed():
    assert detour(field(), 1.2, 2.0) is not None
    assert detour(field(), 1.2, 1.0) is None


def test_points_that_are_moved_on_demand_are_those_of_the_base_frame():
    base = Pose(1.0, 2.0, math.pi / 2)
    fields = dict.fromkeys(each.name for each in dataclasses.fields(Situation) if each.name != "points")
    now = LazySituation.of((np.array([(1.0, 5.0), (-1.0, 2.0)]), base), fields)
    assert now.nearest == pytest.approx(2.0)
    assert now.points == pytest.approx(np.array([(3.0, 0.0), (0.0, 2.0)]))
    assert dataclasses.replace(now, points=now.points[:1]).nearest == pytest.approx(3.0)
    assert dataclasses.replace(now, points=now.points[:0]).nearest == math.inf
