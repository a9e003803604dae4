"""What the check can tell about an arm's target before the run."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from missiontree.config.arm_surroundings import surroundings
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import SkillFailure
from missiontree.core.observation import Joints
from missiontree.skills.arm.planner import ArmPlanner


def try_out(
    port: str, robot: Robot, world: World, attempt: Callable[[ArmPlanner, Joints], object]
) -> Iterator[tuple[str, str]]:
    """The complaint, if `attempt` fails from home. Where a mobile robot will stand is not known yet."""
    if robot.arm is None:
        return
    around = surroundings(robot, {} if robot.base else world.layout.surfaces, world.layout.start)
    try:
        attempt(ArmPlanner(robot.arm.limits, around), robot.arm.home)
    except SkillFailure as failure:
        yield port, failure.message
