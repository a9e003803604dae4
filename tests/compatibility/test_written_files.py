"""Missions, robots, worlds and maps of format version 1 must mean the same in every release."""

import math
from pathlib import Path

import numpy as np
import pytest

import missiontree
from missiontree.language.any_file import problems_in
from missiontree.language.load import Request, load_mission

KEPT = Path(__file__).parent / "formats" / "1"


@pytest.mark.parametrize("name", ["mission", "library", "robot", "world", "map"])
def test_each_passes_the_check(name):
    assert [str(problem) for problem in problems_in(Request(KEPT / f"{name}.yaml"))] == []


def test_the_mission_runs_as_it_did():
    result = missiontree.run(KEPT / "mission.yaml")
    assert result.failure is None
    assert (result.blackboard["visits"], result.blackboard["fell_back"]) == (2, True)
    assert result.truth["pose"] == pytest.approx([2, 1.5, math.pi / 2 + 0.1], abs=0.15)
    assert result.truth["objects"]["block"] == pytest.approx([1.2, 2.5, 0.12])


def test_the_robot_keeps_its_values():
    robot = load_mission(Request(KEPT / "mission.yaml")).robot
    assert robot.devices == {"base", "odometry", "lidar", "imu", "bumper", "battery", "arm", "camera"}
    assert robot.base.limits.turn_rate == pytest.approx(math.pi / 2)
    assert (robot.base.wheels.radius, robot.battery.runtime, robot.safety.margin) == (0.04, 5400, 0.03)
    assert (robot.skills.tracking.pid.kp, robot.skills.localization.max_particles) == (2.5, 1000)
    assert (robot.hardware.stm32.base.command[0].scale, robot.ros.base_frame) == (1000, "body")


def test_the_saved_map_keeps_its_cells():
    grid = missiontree.read_map(KEPT / "map.yaml")
    values, counts = np.unique(grid.cells, return_counts=True)
    assert (values.tolist(), counts.tolist()) == ([-1, 0, 100], [24, 4232, 544])
    assert (grid.cells[2, 2], grid.resolution) == (-1, 0.05)
