"""What the check can tell about an arm's target before the run."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

from missiontree.behaviours.beliefs.hand import as_point
from missiontree.config.arm_surroundings import at_the_start, surroundings
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import SkillFailure
from missiontree.core.observation import Joints
from missiontree.skills.arm.planner import ArmPlanner

_SUGGESTED = range(-90, 121, 15)  # deg


def try_out(
    port: str, robot: Robot, world: World, attempt: Callable[[ArmPlanner, Joints], object]
) -> Iterator[tuple[str, str]]:
    """The complaint, if `attempt` fails from home. Where a mobile robot will stand is not known yet."""
    if robot.arm is None:
        return
    around = surroundings(robot, {}) if robot.base else at_the_start(robot, world)
    try:
        attempt(ArmPlanner(robot.arm.limits, around), robot.arm.home)
    except SkillFailure as failure:
        yield port, failure.message


def try_reaching(
    port: str,
    robot: Robot,
    world: World,
    numbers: list[float],
    pitches: Sequence[float] = (),
    approach: float = 0.0,
) -> Iterator[tuple[str, str]]:
    """For a point at one of `pitches`, or at any if there are none, and from `approach` above it if that is given.

    The complaint names a pitch that would work.
    """

    def complaints(pitches: Sequence[float]) -> list[tuple[str, str]]:
        def attempt(planner: ArmPlanner, home: Joints) -> object:
            point = as_point(numbers)
            if approach and pitches:
                return planner.first_from_above(point, pitches, approach, home)
            return planner.poses(point, pitches[0] if len(pitches) == 1 else None, home)

        return list(try_out(port, robot, world, attempt))

    for _, complaint in complaints(pitches):
        others = sorted(_SUGGESTED, key=lambda each: abs(math.radians(each) - pitches[0])) if pitches else []
        works = next((each for each in others if not complaints([math.radians(each)])), None)
        yield port, complaint if works is None else f"{complaint}; 'pitch: {works} deg' would work"
