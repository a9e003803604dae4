"""The world's cylinders and cubes, which slide, topple and roll."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import mujoco
import numpy as np

from missiontree.config.objects import WorldObject, rgb_of
from missiontree.config.world import Layout
from missiontree.core.errors import InputError
from missiontree.core.geometry import Floats, Pose, clamp
from missiontree.core.observation import Detection
from missiontree.drivers.interface import DriverSetup
from missiontree.simulation.interface import Simulator
from missiontree.simulation.parts.layout import markers, scattered
from missiontree.simulation.physics.blueprint import Blueprint, Layer, add, solid, yaw_quaternion
from missiontree.simulation.physics.part import PhysicalPart

_TWISTING, _ROLLING = 0.003, 0.0003  # m: the friction's torque for each newton that presses
_CONTACT = {"priority": 2, "condim": 6, "solref": (0.01, 1)}
# MuJoCo's contacts are stiff in proportion to the mass. This undoes that, so that the jaws sink about half a
# millimetre into anything: with less, their contacts come and go between timesteps and the object escapes.
_GIVE_PER_KG, _LEAST_GIVE, _MOST_GIVE = 0.25, 0.002, 0.02
_HITS = Layer.FLOOR | Layer.WALL | Layer.HULL | Layer.LOOSE | Layer.ARM
_WOOD = (0.8, 0.7, 0.55)
_SMALLEST = 0.001  # m
_LYING = math.cos(math.radians(45))


class PhysicalObjects(PhysicalPart):
    saved_as = "objects"

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator)
        self._shapes = simulator.world.layout.objects
        self._joints = {name: self.engine.data.joint(body_of(name)) for name in self._shapes}
        self.names = {self.engine.model.geom(body_of(name)).id: name for name in self._shapes}  # by geom
        for name, (x, y, z) in scattered(simulator).items():
            floor = self.engine.blueprint.floor_height(x, y)
            self._put(name, (x, y, z + floor, *yaw_quaternion(self._shapes[name].yaw)))
        self.engine.refresh()

    @classmethod
    def is_called_for(cls, setup: DriverSetup) -> bool:
        return bool(setup.world.layout.objects or setup.world.layout.surfaces)

    @classmethod
    def build(cls, blueprint: Blueprint) -> None:
        for name, shape in blueprint.layout.objects.items():
            _check(name, shape, blueprint.layout)
            # On one point of contact, a cylinder would rock on its end and swing between the jaws.
            blueprint.option.findall("flag")[0].set("multiccd", "enable")
            body = add(blueprint.world, "body", name=body_of(name), pos=(shape.x, shape.y, shape.half_height))
            add(body, "freejoint", name=body_of(name))
            half, give = shape.diameter / 2, clamp(_GIVE_PER_KG * shape.kilograms, _LEAST_GIVE, _MOST_GIVE)
            add(
                body,
                "geom",
                name=body_of(name),
                type="box" if shape.is_cube else "cylinder",
                size=(half, half, shape.half_height) if shape.is_cube else (half, shape.half_height),
                mass=shape.kilograms,
                friction=(shape.friction, _TWISTING, _ROLLING),
                rgba=(*(rgb_of(shape.colour) if shape.colour else _WOOD), 1),
                solimp=(1 - 3 * give, 1 - give, 0.001),
                **_CONTACT,
                **solid(Layer.LOOSE, _HITS),
            )

    def centre(self, name: str) -> Floats:
        """In the map frame."""
        return np.array(self._joints[name].qpos[:3])

    def take_along(self, name: str, before: Pose, after: Pose) -> None:
        """The robot that holds it was put down elsewhere."""
        x, y, z, *turned = self._joints[name].qpos.tolist()
        at, quaternion = after.compose(Pose(x, y).relative_to(before)), np.zeros(4)
        mujoco.mju_mulQuat(quaternion, np.array(yaw_quaternion(at.yaw)), np.array(turned))
        self._put(name, (at.x, at.y, z, *quaternion))
        self.engine.refresh()

    def visible(self) -> Iterable[Detection]:
        for name, shape in self._shapes.items():
            x, y, z = self.centre(name).tolist()
            yield Detection(shape.seen_as or name, x, y, z, width=shape.diameter, yaw=self._yaw(name))
        yield from markers(self.simulator)

    def report(self, truth: dict[str, Any]) -> None:
        truth["objects"] |= {name: self.centre(name).tolist() for name in self._shapes}
        if self._shapes:
            truth["tilts"] = {
                name: math.acos(np.clip(self._axes(name)[2, 2], -1, 1)) for name in self._shapes
            }

    def save(self) -> Any:
        """As the kinematic objects do, and after that the quaternion."""
        places = {name: joint.qpos.tolist() for name, joint in self._joints.items()}
        return {name: [*place[:3], self._yaw(name) or 0.0, *place[3:]] for name, place in places.items()}

    def load(self, saved: Any) -> None:
        for name, shape in self._shapes.items():
            x, y, z, *turned = map(float, saved[name])
            self._put(name, (x, y, z, *(turned[1:] or yaw_quaternion(next(iter(turned), shape.yaw)))))
        self.engine.refresh()

    def _put(self, name: str, place: tuple[float, ...]) -> None:
        self._joints[name].qpos[:], self._joints[name].qvel[:] = place, 0.0

    def _axes(self, name: str) -> Floats:
        """Columns: its own axes in the map frame."""
        matrix = np.zeros(9)
        mujoco.mju_quat2Mat(matrix, self._joints[name].qpos[3:])
        return matrix.reshape(3, 3)

    def _yaw(self, name: str) -> float | None:
        """The level direction in which it is as wide as its diameter; None for a cylinder that stands."""
        axes, cube = self._axes(name), self._shapes[name].is_cube
        if abs(axes[2, 2]) < _LYING:
            return math.atan2(axes[0, 2], -axes[1, 2])
        return math.atan2(axes[1, 0], axes[0, 0]) if cube else None


def _check(name: str, shape: WorldObject, layout: Layout) -> None:
    place, at = f"world '{layout.name}', object '{name}'", np.array([(shape.x, shape.y)])
    if min(shape.diameter, shape.height) < _SMALLEST:
        raise InputError.at(place, "physics needs a diameter and a height of 1 mm or more; check the unit")
    standing = (each for each in layout.solid_shapes if not getattr(each, "route", ()))
    if any(obstacle.gaps(at)[0] <= 0 for obstacle in standing):
        raise InputError.at(place, "it is inside an obstacle; list a table under 'surfaces' instead")


def body_of(name: str) -> str:
    return f"object {name}"
