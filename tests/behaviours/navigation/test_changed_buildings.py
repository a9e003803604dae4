"""The localiser where the map is wrong, the lidar sees little, or the robot has been carried off."""

import json
import math

import pytest

from missiontree.core.geometry import Pose
from missiontree.testing import FAILURE, SUCCESS

LONG = {"polygon": [[0.5, 0.2], [-0.3, 0.2], [-0.3, -0.2], [0.5, -0.2]]}
DEPTH_CAMERA = {"beams": 120, "field_of_view": "58 deg", "range_min": 0.3, "range_max": 4}


def box(left, bottom, right, top, **more):
    middle = {"x": (left + right) / 2, "y": (bottom + top) / 2}
    return {"box": {**middle, "width": right - left, "height": top - bottom, **more}}


def room(start, *things, width=8, depth=6, **more):
    walls = [box(-0.2, y, width + 0.2, y + 0.2) for y in (-0.2, depth)]
    walls += [box(x, 0, x + 0.2, depth) for x in (-0.2, width)]
    bounds = [-0.5, -0.5, width + 0.5, depth + 0.5]
    return {"bounds": bounds, "start": start, "obstacles": [*walls, *things], **more}


def robot(footprint=None, **lidar):
    base = {"footprint": footprint or {"radius": 0.2}, "limits": {"speed": 0.8, "turn_rate": 1.5}}
    return {"base": base, "lidar": {"range_max": 12, **lidar}, "imu": {}}


def play(harness, steps, world, bot=None, seed=0):
    text = json.dumps({"include": ["navigation"], "tree": {"sequence": steps}})
    return harness.tree(text, robot=bot or robot(), world=world, seed=seed)


def error(run):
    return math.dist(run.truth["pose"][:2], (run.context.pose.x, run.context.pose.y))


def arrives_unshaken(harness, world, goal, bot=None, seed=0):
    run = play(harness, ["localize", {"navigate": {"goal": goal}}], world, bot, seed)
    estimator = run.context.estimator
    assert run.run(until=lambda: estimator.state in ("lost", "ambiguous") or error(run) > 0.15) is SUCCESS
    assert math.dist(run.truth["pose"][:2], goal) < 0.2
    return run


CORNER = box(0, 4.8, 1, 6)


def test_a_cabinet_that_is_gone_does_not_send_the_robot_to_the_opposite_corner(harness):
    world = room([1, 1, 0], box(1.3, 0.6, 1.9, 1.4, present=False), box(0, 4, 0.6, 4.6))
    assert arrives_unshaken(harness, world, [3, 2]).truth["absent_entries"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_lidar_keeps_its_pose_in_front_of_a_new_box(harness, seed):
    world = room([1, 3, 0], CORNER, box(5, 0.8, 5.6, 1.4), box(3, 2.7, 3.6, 3.3, mapped=False))
    arrives_unshaken(harness, world, [5.5, 3], robot(**DEPTH_CAMERA), seed)


def test_a_narrow_lidar_does_not_follow_a_cabinet_that_was_moved(harness):
    world = room([1, 3, 0], box(3, 2.4, 3.5, 3.6, present=False), box(3.35, 2.4, 3.85, 3.6, mapped=False))
    arrives_unshaken(harness, world, [2.4, 3], robot(**DEPTH_CAMERA))


def test_a_narrow_lidar_notices_wheels_that_slip(harness):
    steps = ["localize", {"drive": {"vx": 0.6, "seconds": 3}}]
    run = play(harness, steps, room([4.2, 3, 0], CORNER), robot(**DEPTH_CAMERA))
    run.session.rig.simulator.body.wheel_slip = 1.5
    run.run(until=lambda: error(run) > 0.2)
    assert run.truth["distance"] > 1.5
    assert error(run) < 0.1


def test_painted_blocks_are_named_once_and_never_entered(harness):
    painted = box(2, 3.6, 6, 6, present=False), box(2, 0.6, 6, 2.4, present=False)
    run = arrives_unshaken(harness, room([1, 3, 0], CORNER, *painted), [7, 3])
    assert run.truth["absent_entries"] == 0
    (warning,) = run.messages
    assert "`zones` or `keep_out_mask`" in warning
    x, y = map(float, warning.split("(")[1].split(")")[0].split(","))
    assert 1.8 < x < 6.2
    assert not 2.6 < y < 3.4


def test_declared_zones_mean_nothing_to_the_localiser(harness):
    zones = [{"keep_out": True, "polygon": [[2, 3.6], [6, 3.6], [6, 6], [2, 6]]}]
    run = arrives_unshaken(harness, room([1, 3, 0], CORNER, zones=zones), [3, 3])
    assert (run.messages, run.context.estimator.fit) == ([], 1.0)


def test_a_pose_beyond_doubt_is_confirmed_in_one_tick(harness):
    run = play(harness, ["confirm_pose"], room([2, 2, 0], CORNER))
    assert (run.tick(), run.reason) == (FAILURE, "lost")
    run.tick(10)
    assert run.tick() is SUCCESS
    assert run.truth["distance"] == 0


def test_a_robot_set_down_in_a_look_alike_corner_does_not_confirm_its_old_pose(harness):
    run = play(harness, ["localize", {"wait": 0.6}, "confirm_pose"], room([2, 2, 0], CORNER))
    run.run(until=lambda: run.context.estimator.localized)
    run.session.rig.simulator.carry_to(Pose(5.75, 3.8, math.pi))
    assert (run.run(), run.reason) == (FAILURE, "lost")


@pytest.mark.parametrize("ticks", [8, 30], ids=["standing", "driving"])
def test_a_robot_set_down_at_its_twin_pose_misses_the_one_thing_that_differs(harness, ticks):
    steps = ["localize", {"wait": 0.7}, {"navigate": [3, 3.3]}]
    run = play(harness, steps, room([1, 3, 0], CORNER), robot(beams=240) | {"tick_rate": 10})
    run.tick(ticks)
    x, y, yaw = run.truth["pose"]
    run.session.rig.simulator.carry_to(Pose(8 - x, 6 - y, yaw + math.pi))
    assert run.run(40) is SUCCESS
    assert math.dist(run.truth["pose"][:2], [3, 3.3]) < 0.1


def test_after_a_long_way_with_nothing_in_sight_it_looks_for_a_wall_before_it_confirms(harness):
    steps = ["localize", {"drive": {"vx": 0.8, "seconds": 16}}, "confirm_pose"]
    run = play(harness, steps, room([1, 6, 0], width=18, depth=12), robot(range_max=3.5))
    assert (run.run(), run.reason) == (FAILURE, "off_goal")
    assert run.context.estimator.uncertainty[0] < 0.1


def wanders(harness, world, bot=None):
    """The room is symmetric, so the robot never finds out which of two places it is in."""
    run = play(harness, [{"relocalize": {"timeout": 12}}], world, bot)
    run.context.estimator.start_anywhere()
    assert (run.run(), run.reason, run.truth["collisions"]) == (FAILURE, "lost", 0)
    return run.truth


@pytest.mark.parametrize("start", [[1, 1.5, 0], [5, 2.5, math.pi]])
def test_relocalize_keeps_out_of_a_zone_from_either_pose_that_it_may_have(harness, start):
    zones = [{"keep_out": True, "polygon": [[1.8, 0], [2.6, 0], [2.6, 4], [1.8, 4]]}]
    truth = wanders(harness, room(start, width=6, depth=4, zones=zones))
    assert (truth["zone_entries"], truth["distance"] > 0.5) == (0, True)


def test_relocalize_keeps_out_of_painted_blocks(harness):
    painted = box(1.8, 0.6, 2.4, 3.4, present=False), box(3.6, 0.6, 4.2, 3.4, present=False)
    truth = wanders(harness, room([1, 2, 0], *painted, width=6, depth=4))
    assert (truth["absent_entries"], truth["distance"] > 0.5) == (0, True)


def test_relocalize_does_not_turn_a_long_body_in_an_aisle(harness):
    truth = wanders(harness, room([4, 0.35, 0], width=6, depth=0.7), robot(LONG, field_of_view="120 deg"))
    assert truth["distance"] > 0.5
    assert abs(truth["pose"][2]) < 0.3
