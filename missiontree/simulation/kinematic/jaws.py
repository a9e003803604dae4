"""What the jaws do to objects: land on them, push them to the fixed jaw, and hold them there."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from missiontree.core.geometry import Floats
from missiontree.simulation.kinematic.objects import SimObjects
from missiontree.simulation.parts.servo import Servo
from missiontree.skills.arm import gripper
from missiontree.skills.arm.kinematics import Point

_OUTLINE = gripper.plate_outline(0.003)
_NEAR = 0.08  # m from the tip that a jaw reaches
_OFF_CENTRE = 0.01  # m along the hinge by which a round thing may be off, and not be squeezed out


class Jaws:
    def __init__(self, objects: Callable[[], SimObjects | None]) -> None:
        self.held = ""
        self.gap = (
            math.inf
        )  # m from a jaw down to the top of an object that it has landed on; negative inside
        self._find_objects = objects
        self._offset = [0.0, 0.0, 0.0]  # from the tip to the held object's centre, along the hand's axes
        self._contact = 0.0  # the opening at which it is held
        self._last: Floats | None = None  # the jaws' outlines in the map frame
        self._landed: set[str] = set()
        self._slipped = ""  # what the jaws pass through until they next open

    def move(self, tip: Point, axes: tuple[Point, ...], servo: Servo, before: float) -> None:
        """The hand is now here, in the map frame, and the gripper's servo has turned from `before`."""
        objects = self._find_objects()
        if objects is None:
            return
        if self.held and servo.angle > self._contact:
            self.let_go()
        if servo.angle > before:
            self._slipped = ""
        self._meet(objects, tip, axes, servo, before)
        if self.held:
            servo.block_at(self._contact)
            x, y, z = tip
            for along, (dx, dy, dz) in zip(self._offset, axes, strict=True):
                x, y, z = x + along * dx, y + along * dy, z + along * dz
            objects.centres[self.held] = (x, y, z)
            objects.yaws[self.held] = math.atan2(axes[0][1], axes[0][0])
            objects.settle(self.held)

    def let_go(self) -> bool:
        name, self.held, self._slipped = self.held, "", self.held
        if name and (objects := self._find_objects()):
            objects.drop(name)
        return bool(name)

    def save(self) -> dict[str, Any]:
        return {"held": self.held, "grasp": list(self._offset)}

    def load(self, saved: Any, opening: float) -> None:
        across, aside, depth = map(float, saved["grasp"])
        self.held, self._offset = str(saved["held"]), [across, aside, depth]
        self._contact = opening

    def _meet(
        self, objects: SimObjects, at: Point, rows: tuple[Point, ...], servo: Servo, before: float
    ) -> None:
        near = [
            name
            for name, shape in objects.shapes.items()
            if name not in (self.held, self._slipped)
            and math.dist(objects.centres[name], at) < _NEAR + shape.half_height + shape.diameter
        ]
        self.gap = math.inf
        if not near:
            self._last, self._landed = None, set()
            return
        tip, axes = np.array(at), np.array(rows)
        # The swing of the jaw is dealt with below, so it is taken where it was.
        points = tip + _outlines(before) @ axes
        for name in near:
            if not self._lands_on(objects, name, points) and not self.held:
                self._squeeze(objects, name, tip, axes, servo, before)
        self._last = tip + _outlines(self._contact if self.held else servo.angle) @ axes

    def _lands_on(self, objects: SimObjects, name: str, points: Floats) -> bool:
        solid = objects.solid(name)
        inside = (solid.side_gaps(points) < 0) & (points[:, 2] < solid.top)
        inside &= points[:, 2] > solid.top - 2 * objects.shapes[name].half_height
        from_above = self._last is not None and (self._last[inside, 2] >= solid.top).all()
        if inside.any() and (from_above or name in self._landed):
            self._landed.add(name)
            self.gap = min(self.gap, float(points[inside, 2].min()) - solid.top)
        else:
            self._landed.discard(name)
        return name in self._landed

    def _squeeze(
        self, objects: SimObjects, name: str, tip: Floats, axes: Floats, servo: Servo, before: float
    ) -> None:
        """Either jaw pushes what is between the two. With both on it, it is held."""
        shape, offset = objects.shapes[name], objects.centres[name] - tip
        half, across = shape.diameter / 2, float(axes[0] @ offset)
        # How far it is from the tip on the level, at right angles to the direction of closing.
        aside = math.sqrt(max(0.0, offset[0] ** 2 + offset[1] ** 2 - across**2))
        depth = float(offset[2] + shape.half_height) * max(0.0, -float(axes[2, 2]))
        if (
            abs(offset[2]) > shape.half_height
            or aside > (half if shape.is_cube else min(half, _OFF_CENTRE + half / 2))
            or not gripper.FIXED_FACE - gripper.width_at(before, depth) < across < gripper.FIXED_FACE
        ):
            return
        against = gripper.centre_offset(shape.diameter)
        pushed = gripper.FIXED_FACE - gripper.width_at(servo.angle, depth) + half
        place = min(against, max(across, pushed) if servo.angle < before else across)
        objects.push(name, (place - across) * axes[0])
        if pushed >= against and servo.angle < before:
            self.held, self._offset = name, (axes @ (objects.centres[name] - tip)).tolist()
            self._contact = min(before, gripper.opening_for(shape.diameter, depth))


@lru_cache(maxsize=2)
def _outlines(opening: float) -> Floats:
    return np.vstack((gripper.fixed_jaw(_OUTLINE), gripper.moving_jaw(opening, _OUTLINE)))
