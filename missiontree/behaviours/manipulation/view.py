"""A steady look through the camera, and what follows from it for the arm."""

from __future__ import annotations

import math
from collections.abc import Generator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf
from missiontree.behaviours.navigation.manoeuvres import come_to_rest
from missiontree.config.arm_surroundings import surroundings
from missiontree.core.geometry import Pose
from missiontree.skills.arm.clearance import OBJECT_RADIUS, Block
from missiontree.skills.arm.kinematics import Point
from missiontree.skills.arm.planner import ArmPlanner

_FRAMES = 8
_LEAST_SIGHTINGS = 3
_SAME_STACK = 0.02  # m


@dataclass(frozen=True)
class View:
    """Positions are on the map as seen from `pose`: the estimate, shifted to agree with the nearest marker."""

    context: Context
    pose: Pose
    seen: Mapping[str, Point]

    @classmethod
    def of(cls, context: Context, sightings: Mapping[str, Point]) -> View:
        """`sightings` are in the base frame."""
        pose = context.pose
        markers = [name for name in sightings if name in context.surfaces]
        if markers:
            nearest = min(markers, key=lambda name: math.hypot(*sightings[name][:2]))
            found, known = pose.compose(Pose(*sightings[nearest][:2])), context.surfaces[nearest]
            pose = Pose(pose.x + known.x - found.x, pose.y + known.y - found.y, pose.yaw)
        placed = {name: (pose.compose(Pose(x, y)), z) for name, (x, y, z) in sightings.items()}
        return cls(context, pose, {name: (at.x, at.y, z) for name, (at, z) in placed.items()})

    def without(self, name: str) -> View:
        return replace(self, seen={other: at for other, at in self.seen.items() if other != name})

    def support(self, x: float, y: float, below: float = math.inf) -> float:
        """The top of the floor, the surface or the stack at this spot, counting objects centred `below`."""
        surfaces = self.context.surfaces.values()
        top = max((each.top for each in surfaces if each.covers(x, y) and each.top <= below), default=0.0)
        for z in sorted(at[2] for at in self._objects.values() if math.dist(at[:2], (x, y)) < _SAME_STACK):
            if top < z < below:
                top = 2 * z - top  # its centre is half-way up
        return top

    def half_height(self, name: str) -> float:
        """Of an object in view, from its centre down to what it stands on; 0 for anything else."""
        centre = self._objects.get(name)
        return centre[2] - self.support(*centre) if centre else 0.0

    def planner(self, avoid_objects: bool = False) -> ArmPlanner:
        robot = self.context.robot
        assert robot.arm is not None
        around = surroundings(robot, self.context.surfaces, self.pose)
        columns = []
        for name, (x, y, z) in self._objects.items() if avoid_objects else ():
            *spot, top = robot.arm.to_shoulder((x, y, z + self.half_height(name)), self.pose)
            columns.append(Block(f"'{name}'", Pose(spot[0], spot[1]), top, rounding=OBJECT_RADIUS))
        return ArmPlanner(robot.arm.limits, replace(around, blocks=(*around.blocks, *columns)))

    @property
    def _objects(self) -> dict[str, Point]:
        return {name: at for name, at in self.seen.items() if name not in self.context.surfaces}


def look(leaf: Leaf) -> Generator[None, None, View]:
    """Stand, and take the median of several frames. Of two things with one name, the nearer counts."""
    context, camera = leaf.context, leaf.context.robot.camera
    yield from come_to_rest(leaf)
    sightings: dict[str, list[Point]] = {}
    frames, last_stamp = 0, context.now
    for _ in leaf.pause(1.0 + 2 * _FRAMES / camera.rate if camera and "camera" in context.devices else 0.0):
        frame = context.observation.detections
        if frame and frame.stamp > last_stamp:
            frames, last_stamp = frames + 1, frame.stamp
            usable = [each for each in frame.seen if math.isfinite(each.x + each.y + each.z)]
            usable.sort(key=lambda each: math.hypot(each.x, each.y), reverse=True)
            for name, each in {each.name: each for each in usable}.items():
                sightings.setdefault(name, []).append((each.x, each.y, each.z))
        if frames == _FRAMES:
            break
        yield
    steady = {
        name: np.median(each, axis=0).tolist()
        for name, each in sightings.items()
        if len(each) >= _LEAST_SIGHTINGS
    }
    return View.of(context, {name: (x, y, z) for name, (x, y, z) in steady.items()}).without(context.holding)
