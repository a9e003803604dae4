"""What can go wrong in the last moments of `navigate`, and in its recoveries."""

import json
import math

import numpy as np
import pytest

import missiontree
from missiontree.core.geometry import Pose
from missiontree.testing import FAILURE, RUNNING, SUCCESS
from tests.behaviours.navigation.test_changed_buildings import CORNER, box, robot, room
from tests.floors import track_of

ROBOT = robot(beams=180) | {"tick_rate": 10}
ROOM = room([1, 3, 0], CORNER, box(5, 0.8, 5.6, 1.4))
GOAL = [1.8, 3, 0]


def navigate(harness, world=ROOM, **inputs):
    steps = ["localize", {"navigate": {"goal": "$goal", **inputs}}]
    mission = {"include": ["navigation"], "params": {"goal": GOAL}, "tree": {"sequence": steps}}
    return harness.tree(json.dumps(mission), robot=ROBOT, world=world)


def resumed(folder, world, steps, ticks, machine=ROBOT):
    """Where the robot was when the run was cut off, and the result of going on."""
    mission = {"robot": "robot.yaml", "world": "world.yaml", "include": ["navigation"]}
    files = {"robot": machine, "world": world, "mission": mission | {"tree": {"sequence": steps}}}
    for name, content in files.items():
        (folder / f"{name}.yaml").write_text(json.dumps(content))
    with missiontree.load(folder / "mission.yaml", state=folder / "state.json") as run:
        for _ in range(ticks):
            run.tree.tick()
    result = missiontree.run(folder / "mission.yaml", state=folder / "state.json", resume=True)
    return run.result.truth["pose"], result


@pytest.mark.parametrize("place", [Pose(3, 4, 1), Pose(1.8, 2.5, 0)], ids=["far", "near"])
def test_a_kidnapping_before_the_last_scan_is_noticed(harness, place):
    undisturbed, run = navigate(harness), navigate(harness)
    assert undisturbed.run() is SUCCESS
    run.tick(len(undisturbed.frames) - 1)
    run.session.rig.simulator.carry_to(place)
    assert run.run(30) is SUCCESS
    assert math.dist(run.truth["pose"][:2], GOAL[:2]) < 0.1


@pytest.mark.parametrize("new", [[2.5, 3.5, 0], [1.8, 3, 1]], ids=["moved", "turned"])
def test_a_goal_that_changes_while_the_pose_is_confirmed_is_followed(harness, new):
    run = navigate(harness)
    run.context.estimator.start_near(Pose(1, 3, 0), firm=False)  # so that confirming takes a search
    assert run.run(until=lambda: run.node("confirm_pose").status is RUNNING) is RUNNING
    run.write(goal=new)
    assert run.run(20) is SUCCESS
    assert run.truth["pose"] == pytest.approx(new, abs=0.1)


def test_a_run_that_is_resumed_while_it_looks_round_drives_back(tmp_path):
    machine, goal = robot(beams=120, range_max=3.5) | {"tick_rate": 10}, [13.5, 6]
    world = room([1, 6, 0], width=18, depth=12)
    cut_at, result = resumed(tmp_path, world, ["localize", {"navigate": goal}], 230, machine)
    assert cut_at[0] > 13
    assert math.dist(cut_at[:2], goal) > 0.5
    assert result.status == "success"
    assert math.dist(result.truth["pose"][:2], goal) < 0.2


def test_a_robot_that_was_lost_is_still_lost_when_it_resumes(tmp_path):
    search = {"always_succeed": {"localize": {"global": True, "timeout": 1}}}
    steps = [search, {"wait": 1}, {"localize": {"timeout": 2}}]
    _, result = resumed(tmp_path, room([2, 2, 0]), steps, 15)
    assert result.status == "failure"


def top_speed(run):
    return 10 * np.hypot(*np.diff(track_of(run)[:, :2], axis=0).T).max()


def test_speed_holds_on_the_way_out_of_a_zone(harness):
    zones = [{"keep_out": True, "polygon": [[0, 2], [1.3, 2], [1.3, 4], [0, 4]]}]
    run = navigate(harness, ROOM | {"zones": zones}, speed=0.1)
    assert 0.09 < top_speed(run) < 0.11
    assert run.status is SUCCESS


def test_speed_holds_while_backing_off(harness):
    world = room([0.25, 3, 0], CORNER)
    assert 0.04 < top_speed(harness("back_off", {"speed": 0.05}, robot=ROBOT, world=world)) < 0.06


def test_speed_holds_while_looking_round(harness):
    run = harness("relocalize", {"speed": 0.1, "timeout": 4}, robot=ROBOT, world=room([2, 2, 0]))
    run.context.estimator.start_anywhere()
    assert 0.09 < top_speed(run) < 0.11
    assert run.status is FAILURE
