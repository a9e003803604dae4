"""The model before it is compiled: MJCF, which MuJoCo 3 and 4 read alike."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntFlag
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from missiontree.config.obstacles import Box
from missiontree.core.geometry import Pose
from missiontree.drivers.interface import DriverSetup

CHASSIS = "chassis"  # the body whose frame is the base frame
WALLS = "walls"  # the class of the floor plan's geoms
_UNSEEN = 3  # a group of geoms that pictures leave out


class Layer(IntFlag):
    """What kind of thing a geom is. Two geoms collide if either is on a layer that the other hits."""

    NONE = 0
    FLOOR = 1
    WALL = 2  # obstacles, the map's cells and raised surfaces
    HULL = 4
    WHEEL = 8
    LOOSE = 16  # whatever can be pushed about
    ARM = 32


def solid(layer: Layer, hits: Layer = Layer.NONE) -> dict[str, int]:
    """A geom's attributes for that. A geom without them is only seen."""
    return {"contype": int(layer), "conaffinity": int(hits)}


def add(parent: Element, tag: str, /, **attributes: Any) -> Element:
    """Append an MJCF element. A value is text, a number or a sequence of numbers."""
    return ElementTree.SubElement(parent, tag, {key: _text(value) for key, value in attributes.items()})


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    return " ".join(map(_text, value)) if isinstance(value, Iterable) else f"{value:.12g}"


def yaw_quaternion(yaw: float) -> tuple[float, float, float, float]:
    return math.cos(yaw / 2), 0.0, 0.0, math.sin(yaw / 2)


@dataclass(frozen=True)
class Slab:
    """A raised piece of floor, whose top goes from `begins` to `ends` metres along its outline's x axis."""

    outline: Box
    begins: float
    ends: float

    def height_at(self, x: float, y: float) -> float:
        box = self.outline
        at = Pose(x, y).relative_to(Pose(box.x, box.y, box.yaw))
        if abs(at.x) > box.width / 2 or abs(at.y) > box.height / 2:
            return 0.0
        return self.begins + (self.ends - self.begins) * (at.x / box.width + 0.5)


class Blueprint:
    """In metres, kilograms and radians. Add to `world` (the map frame), to `chassis`, or to any `section`."""

    def __init__(self, setup: DriverSetup, *, rendered: bool = False) -> None:
        self.rendered = rendered  # if no camera takes pictures, what is only seen may be left out
        self.setup, self.robot, self.layout = setup, setup.robot, setup.world.layout
        self.timestep = 0.01  # s at most; a part may lower it, and the whole model pays
        self.root = Element("mujoco", model="missiontree")
        add(self.root, "compiler", angle="radian", autolimits=True)
        # Friction in an elliptic cone is the same in every direction, and `impratio` keeps it from creeping.
        self.option = add(self.root, "option", integrator="implicitfast", cone="elliptic", impratio=10)
        self.option.set("tolerance", "1e-6")
        add(self.option, "flag", midphase="disable")  # its tree would not follow the walls that we move
        add(self.section("default"), "geom", **solid(Layer.NONE))
        walls = add(self.section("default"), "default", **{"class": WALLS})
        self._walls = add(walls, "geom", rgba=(0.5, 0.5, 0.52, 1))
        self.world = self.section("worldbody")
        add(self.world, "light", directional=True, dir=(0.2, 0.3, -1), castshadow=False)
        floor = {"size": (0, 0, 1), "rgba": (0.75, 0.75, 0.72, 1), **solid(Layer.FLOOR)}
        add(self.world, "geom", name="floor", type="plane", **floor)
        start = self.layout.start
        placed = {"pos": (start.x, start.y, 0), "quat": yaw_quaternion(start.yaw)}
        self.chassis = add(self.world, "body", name=CHASSIS, mocap=self.robot.base is None, **placed)
        self._slabs: list[Slab] = []

    def section(self, tag: str) -> Element:
        """A top-level element, such as `actuator`, `asset`, `contact` or `equality`."""
        found = self.root.find(tag)
        return add(self.root, tag) if found is None else found

    def body(self, name: str) -> Element:
        """One that has been added."""
        return next(body for body in self.world.iter("body") if body.get("name") == name)

    def raise_floor(self, slab: Slab, rgba: tuple[float, ...] = (0.7, 0.7, 0.66, 1)) -> None:
        """Add a terrace or a ramp."""
        self._slabs.append(slab)
        box, rise = slab.outline, slab.ends - slab.begins
        pitch, half = -math.atan2(rise, box.width), max(slab.begins, slab.ends, 0.02) / 2
        centre = Pose(box.x, box.y, box.yaw).compose(Pose(-half * math.sin(pitch)))
        add(
            self.world,
            "geom",
            type="box",
            size=(math.hypot(box.width, rise) / 2, box.height / 2, half),
            pos=(centre.x, centre.y, (slab.begins + slab.ends) / 2 - half * math.cos(pitch)),
            xyaxes=(
                *(box.width * math.cos(box.yaw), box.width * math.sin(box.yaw), rise),
                *(-math.sin(box.yaw), math.cos(box.yaw), 0),
            ),
            rgba=rgba,
            **solid(Layer.FLOOR),
        )

    def hide_walls(self) -> None:
        """Leave the obstacles out of pictures, for a part that draws them as they look. They stay solid."""
        self._walls.set("group", _text(_UNSEEN))

    def floor_height(self, x: float, y: float) -> float:
        return max((slab.height_at(x, y) for slab in self._slabs), default=0.0)

    def xml(self) -> str:
        self.option.set("timestep", _text(self.timestep))
        return ElementTree.tostring(self.root, encoding="unicode")
