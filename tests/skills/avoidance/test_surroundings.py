import math

import numpy as np
import pytest

from missiontree.config.world import Layout, World
from missiontree.core.base import Base
from missiontree.core.geometry import STOP, Pose, Twist
from missiontree.core.scan import Scan
from missiontree.simulation.kinematic.scene import KinematicScene
from missiontree.skills.avoidance.blind_spot import BlindSpot
from missiontree.skills.avoidance.braking import can_stop, nearest_stoppable
from missiontree.skills.avoidance.movers import Movers
from tests.floors import OBLONG, arc_scan, disc, field, robot

ROUND, LONG = Base(**robot()["base"]), Base(**robot(footprint=OBLONG)["base"])
REACTION, MARGIN = 0.1, 0.02


def stops(base, twist, point):
    return can_stop(base, twist, np.array([point], float), REACTION, MARGIN)


@pytest.mark.parametrize("speed", [0.3, 1.0, -1.0])
def test_the_room_needed_is_reaction_braking_and_margin(speed):
    needed = math.copysign(0.2 + MARGIN + abs(speed) * REACTION + speed**2 / 2, speed)
    assert stops(ROUND, Twist(speed), (needed * 1.03, 0))
    assert not stops(ROUND, Twist(speed), (needed * 0.97, 0))


def test_only_a_corner_can_hit_something_by_turning():
    assert stops(ROUND, Twist(wz=2), (0.2, 0.25))
    assert not stops(LONG, Twist(wz=2), (0.2, 0.25))


def test_inside_the_margin_the_base_may_only_move_away():
    assert stops(ROUND, Twist(-0.1), (0.21, 0))
    assert not stops(ROUND, Twist(0.01), (0.21, 0))


def test_the_nearest_stoppable_velocity_is_safe_and_not_timid():
    twist = nearest_stoppable(ROUND, Twist(1.0), STOP, np.array([(0.5, 0.0)]), REACTION, MARGIN)
    assert stops(ROUND, twist, (0.5, 0))
    assert not stops(ROUND, Twist(twist.vx + 0.05), (0.5, 0))


def test_what_leaves_a_lidars_view_is_remembered_for_a_while():
    spot, turned = BlindSpot(), Pose(0, 0, math.pi)
    spot.update(arc_scan(1, 1.5 * math.pi), Pose())
    spot.update(arc_scan(math.inf, 1.5 * math.pi, stamp=1), turned)
    behind = spot.points(turned)
    assert len(behind) == pytest.approx(90, abs=2)
    assert behind[:, 0].max() < -0.69
    spot.update(arc_scan(math.inf, 1.5 * math.pi, stamp=30), turned)
    assert len(spot.points(turned)) == 0


def watch(obstacles, motion, velocity=(0.0, 0.0)):
    """What `Movers` makes of each scan for 1.5 s, while the first circle walks at `velocity`."""
    scene, movers, rng = (
        KinematicScene(World(Layout(**field(*obstacles)))),
        Movers(),
        np.random.default_rng(0),
    )
    pose, step, found = Pose(), math.radians(1), []
    for tick in range(16):
        ranges = scene.cast(pose, -math.pi, step, 360, 12.0) + rng.normal(0, 0.01, 360)
        movers.update(Scan(tick / 10, ranges, -math.pi, step), pose)
        found.append(movers.discs(pose, tick / 10))
        pose = pose.advanced(motion, 0.1)
        scene.circles[0, :2] += np.array(velocity) / 10
    return found


@pytest.mark.parametrize("velocity", [(-0.8, 0.0), (0.0, 0.6), (0.4, 0.0)])
def test_a_walker_is_found_with_its_velocity_in_the_base_frame(velocity):
    (walker,) = watch([disc(3, 0, 0.25), disc(2, -2, 0.25)], Twist(0.5, 0.0, 0.4), velocity)[-1]
    pose = Pose().advanced(Twist(0.5, 0.0, 0.4), 1.5)
    assert walker[:2] == pytest.approx(pose.to_local((3, 0) + 1.5 * np.array(velocity)), abs=0.15)
    assert walker[2] == pytest.approx(0.25, abs=0.06)
    assert walker[3:] == pytest.approx(Pose(yaw=pose.yaw).to_local(np.array(velocity)), abs=0.15)


def test_posts_that_hide_each_other_do_not_move_as_the_robot_passes():
    places = np.random.default_rng(1).uniform((0, 0.6), (5, 3), (25, 2)).tolist()
    assert not any(map(len, watch([disc(x, y, 0.15) for x, y in places], Twist(1.5, 0.0, -0.3))))
