import cmath
import math

import numpy as np
import pytest

from missiontree.config.robot import Robot
from missiontree.config.world import Layout, World
from missiontree.core.geometry import Pose
from missiontree.robocon.strategy.approach import RUN_UP, Arena, plan_approach, stand_for
from tests.robocon.support import floor, robot

BASE = Robot.model_validate(robot()).base
REACH = 0.48
WALL = {"box": {"x": 0, "y": 2, "width": 16, "height": 0.1}}


def arena(fence=None):
    return Arena(World(Layout.model_validate(floor(obstacles=[WALL]))).known_map, BASE, fence)


def test_a_free_ball_is_taken_head_on():
    assert plan_approach(Pose(), 3 + 0j, [], [], arena(), REACH).heading == pytest.approx(0)


def test_the_robot_never_has_to_stand_in_a_wall_or_over_the_fence():
    fenced, rng = arena([-2, -2, 2, 5]), np.random.default_rng(0)
    plans = [
        plan_approach(Pose(), complex(*at), [], [], fenced, REACH) for at in rng.uniform(-3, 3, (200, 2))
    ]
    stands = [plan.ball - cmath.rect(REACH, plan.heading) for plan in plans if plan]
    assert 100 < len(stands) < 200
    assert all(abs(stand.real) <= 2 and -2 <= stand.imag <= 1.95 - BASE.footprint.radius for stand in stands)


def test_with_a_wrong_ball_dead_ahead_the_side_already_chosen_is_kept():
    def heading(y, chosen=None):
        return plan_approach(Pose(0, y), 2 + 0j, [], [1.8 + 0j], arena(), REACH, chosen).heading

    from_the_left = heading(0.1)
    assert from_the_left < 0 < heading(-0.1)
    assert heading(-0.1, from_the_left) == from_the_left
    assert heading(0.1, chosen=0.0) != 0


def test_the_robot_closes_in_only_once_it_is_lined_up():
    assert stand_for(Pose(), 2 + 0j, 0.0, REACH) == pytest.approx(2 - REACH)
    for askew in (Pose(0, 0.5), Pose(yaw=math.pi / 2)):
        assert stand_for(askew, 2 + 0j, 0.0, REACH) == pytest.approx(2 - REACH - RUN_UP)


@pytest.mark.parametrize("gap", [-0.1, 0.0, 0.05, 0.5])
def test_the_speed_towards_the_fence_can_be_braked_before_it(gap):
    velocity = arena([-5, -5, 1, 1]).confined(2 - 1j, complex(1 - gap, 0))
    assert velocity.real**2 <= 2 * BASE.limits.acceleration * max(gap, 0)
    assert velocity.imag == -1
