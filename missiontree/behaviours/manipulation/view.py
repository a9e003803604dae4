"""A steady look through the camera, and what follows from it for the arm."""

from __future__ import annotations

import cmath
import math
from collections.abc import Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from missiontree.behaviours.beliefs.hand import Hand
from missiontree.behaviours.beliefs.obstacles import SensedObstacles
from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf
from missiontree.behaviours.manipulation.items import SAME_STACK, Item, remembered, sighted, support
from missiontree.behaviours.navigation.manoeuvres import come_to_rest
from missiontree.config.arm import PEDESTAL_HEIGHT
from missiontree.config.arm_surroundings import ITS_OWN, posts, surroundings, walls_near
from missiontree.core.geometry import Pose
from missiontree.core.observation import Detection
from missiontree.skills.arm.clearance import Block, Wall
from missiontree.skills.arm.kinematics import Point, forward
from missiontree.skills.arm.planner import ArmPlanner

_FRAMES = 8
_LEAST_SIGHTINGS = 3
_LIDAR_POINT = 0.005  # m; half the distance between two beams at the arm's reach


@dataclass(frozen=True)
class View:
    """Positions are on the map as seen from `pose`: the estimate, shifted to agree with the nearest marker."""

    context: Context
    pose: Pose
    seen: Mapping[str, Point]  # objects and markers
    items: Mapping[str, Item]  # the objects seen; with no look through a camera, those remembered
    walls: tuple[Wall, ...]  # in the arm's frame

    @classmethod
    def of(
        cls, context: Context, sightings: Sequence[Detection] | None = None, target: Point | None = None
    ) -> View:
        """`sightings` are in the base frame. What the lidar shows at `target`, in the arm's frame, is no wall."""
        pose = context.pose
        markers = [each for each in sightings or () if each.name in context.surfaces]
        if markers:
            nearest = min(markers, key=lambda each: math.hypot(each.x, each.y))
            found, known = pose.compose(Pose(nearest.x, nearest.y)), context.surfaces[nearest.name]
            pose = Pose(pose.x + known.x - found.x, pose.y + known.y - found.y, pose.yaw)
        placed = [_on_map(each, pose) for each in sightings or ()]
        objects = (item for item in placed if item.name not in context.surfaces)
        items = remembered(context) if sightings is None else sighted(context, objects)
        seen = {item.name: item.centre for item in placed}
        return cls(context, pose, seen, items, _walls(context, pose, items.values(), target))

    def without(self, name: str) -> View:
        seen = {other: at for other, at in self.seen.items() if other != name}
        return replace(
            self, seen=seen, items={other: at for other, at in self.items.items() if other != name}
        )

    def support(self, x: float, y: float, below: float = math.inf) -> float:
        """The top of the floor, the surface or the stack in view at this spot, counting objects centred `below`."""
        return support(self.context, (item for item in self.items.values() if item.seen), x, y, below)

    def neighbours(self, point: Point) -> list[Block]:
        """In the arm's frame: the objects that are not in one stack with this point of the map."""
        return self._blocks(
            i for i in self.items.values() if math.dist(i.centre[:2], point[:2]) >= SAME_STACK
        )

    def planner(self, avoid_objects: bool = False) -> ArmPlanner:
        robot, state = self.context.robot, self.context.observation.arm
        assert robot.arm is not None
        around = surroundings(robot, self.context.surfaces, self.pose)
        columns = self._blocks(item for item in self.items.values() if item.seen and avoid_objects)
        opening = state.gripper if state and math.isfinite(state.gripper) else 0.0
        blocks = (*around.blocks, *columns)
        return ArmPlanner(robot.arm.limits, replace(around, blocks=blocks, walls=self.walls, opening=opening))

    def _blocks(self, items: Iterable[Item]) -> list[Block]:
        assert self.context.robot.arm is not None
        return [item.block(self.context.robot.arm, self.pose) for item in items]


def look(leaf: Leaf, target: Point | None = None) -> Generator[None, None, View]:
    """Stand, and take the median of several frames. Of two things with one name, the nearer counts."""
    context, camera = leaf.context, leaf.context.robot.camera
    yield from come_to_rest(leaf)
    if camera is None or "camera" not in context.devices:
        return View.of(context, None, target)
    sightings: dict[str, list[Detection]] = {}
    frames, last_stamp = 0, context.now
    for _ in leaf.pause(1.0 + 2 * _FRAMES / camera.rate):
        frame = context.observation.detections
        if frame and frame.stamp > last_stamp:
            frames, last_stamp = frames + 1, frame.stamp
            usable = [each for each in frame.seen if math.isfinite(each.x + each.y + each.z)]
            usable.sort(key=lambda each: math.hypot(each.x, each.y), reverse=True)
            for name, each in {each.name: each for each in usable}.items():
                sightings.setdefault(name, []).append(each)
        if frames == _FRAMES:
            break
        yield
    grasp = context.belief(Hand).grasp
    held = (grasp.name, grasp.listed_as) if grasp else ()
    steady = [_median(s) for name, s in sightings.items() if len(s) >= _LEAST_SIGHTINGS and name not in held]
    return View.of(context, steady, target)


def _median(sightings: Sequence[Detection]) -> Detection:
    x, y, z = np.median([(each.x, each.y, each.z) for each in sightings], axis=0).tolist()
    widths = [each.width for each in sightings if each.width and 0 < each.width < math.inf]
    yaws = [each.yaw for each in sightings if each.yaw is not None and math.isfinite(each.yaw)]
    width, yaw = float(np.median(widths)) if widths else None, None
    if yaws:
        # A detector may name another face of a cube in each frame.
        yaw = yaws[0] + cmath.phase(sum(cmath.exp(4j * (each - yaws[0])) for each in yaws)) / 4
    return Detection(sightings[0].name, x, y, z, width=width, yaw=yaw)


def _on_map(sighting: Detection, base: Pose) -> Item:
    at = base.compose(Pose(sighting.x, sighting.y, sighting.yaw or 0.0))
    yaw = None if sighting.yaw is None else at.yaw
    return Item(sighting.name, (at.x, at.y, sighting.z), width=sighting.width, yaw=yaw, seen=True)


def _walls(context: Context, pose: Pose, items: Iterable[Item], target: Point | None) -> tuple[Wall, ...]:
    arm, state = context.robot.arm, context.observation.arm
    assert arm is not None
    shoulder = pose.compose(arm.mount)
    mapped = walls_near(shoulder, context.obstacles, context.map, context.surfaces)
    if context.observation.scan is None:
        return mapped
    if context.robot.base and not context.estimator.settled:
        mapped = ()  # they would be in the wrong place
    # A low lidar also sees the objects, and the gripper when that reaches down past it.
    known = [item.centre for item in items] + ([arm.from_shoulder(target, pose)] if target else [])
    if state and (tip := forward(state.joints)).z < -PEDESTAL_HEIGHT:
        known.append(arm.from_shoulder(tip.point, pose))
    points = pose.to_parent(context.belief(SensedObstacles).around())
    for x, y, _ in known:
        points = points[np.hypot(*(points - (x, y)).T) > ITS_OWN]
    return *mapped, *posts("something that the lidar sees", shoulder, points, _LIDAR_POINT, context.surfaces)
