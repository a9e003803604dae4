"""The robot's body and the world's surfaces, as the arm meets them."""

from __future__ import annotations

from collections.abc import Mapping

from missiontree.config.arm import PEDESTAL_HEIGHT
from missiontree.config.objects import Surface
from missiontree.config.robot import Robot
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.skills.arm.clearance import Block, Surroundings
from missiontree.skills.arm.kinematics import REACH

BODY = "the robot's body"
_NEARBY = REACH + 0.1  # m


def surroundings(robot: Robot, surfaces: Mapping[str, Surface], base: Pose = ORIGIN) -> Surroundings:
    """What is within the arm's reach when the robot stands at `base` on the map."""
    arm = robot.arm
    assert arm is not None
    shoulder = base.compose(arm.mount)
    blocks = [
        Block(f"'{name}'", s.pose.relative_to(shoulder), s.top - arm.shoulder_height, s.width, s.depth)
        for name, s in surfaces.items()
        if s.top > 0 and shoulder.distance_to(s.pose) < _NEARBY + s.outline.reach
    ]
    if robot.base:
        # The body is the box round the footprint, or the footprint's circle, up to the arm's plate.
        footprint = robot.base.footprint
        low, high = footprint.corners.min(axis=0), footprint.corners.max(axis=0)
        centre = Pose(*((low + high) / 2).tolist()).relative_to(arm.mount)
        width, depth = (high - low).tolist()
        blocks.append(Block(BODY, centre, -PEDESTAL_HEIGHT, width, depth, footprint.rounding))
    return Surroundings(-arm.shoulder_height, tuple(blocks))
