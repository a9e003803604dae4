"""`objects` and `surfaces` in a world file."""

from __future__ import annotations

import math
import re
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from missiontree.config.obstacles import Box
from missiontree.core.geometry import Pose
from missiontree.core.settings import Metres, Number, Radians, Settings

_DENSITY = 600.0  # kg/m^3, as of wood


def rgb_of(colour: str) -> tuple[float, ...]:
    """Each from 0 to 1. Raises ValueError."""
    from PIL import ImageColor

    try:
        return tuple(level / 255 for level in ImageColor.getrgb(colour)[:3])
    except ValueError:
        raise ValueError(
            f"'{colour}' is no colour; write a word such as red, or '#c82820' in quotes"
        ) from None


def _is_paint(colour: str) -> str:
    if not re.fullmatch("#[0-9a-fA-F]{6}", colour):  # spares `check` the import of Pillow
        rgb_of(colour)
    return colour


Paint = Annotated[str, AfterValidator(_is_paint)]


class WorldObject(Settings):
    """Something that an arm can pick up. It stands upright on whatever was listed before it at that spot."""

    x: Metres
    y: Metres
    shape: Literal["cylinder", "cube"] = "cylinder"
    diameter: Metres = Field(default=0.03, gt=0)
    """Of a cube, the length of a side."""
    height: Metres = Field(default=0.04, gt=0)
    """A cube is as high as it is wide, unless this says otherwise."""
    yaw: Radians = 0.0
    """Of a cube's faces."""
    mapped: bool = True
    """False: the robot is told neither its size nor where it was put."""
    scatter: Metres = Field(default=0.0, ge=0, le=1)
    """Standard deviation of where the simulator really puts it, in x and in y."""
    mass: Number | None = Field(default=None, ge=0.001, le=100)
    """In kg, for the physics simulator. By default that of wood."""
    friction: Number = Field(default=0.6, gt=0, le=2)
    """Against the jaws and whatever it stands on, for the physics simulator."""
    colour: Paint | None = None
    """In rendered pictures: a CSS name, or '#rrggbb'."""
    seen_as: str | None = None
    """What a camera calls it, where several things look alike. By default its own name."""

    @model_validator(mode="before")
    @classmethod
    def _as_high_as_wide(cls, written: Any) -> Any:
        if isinstance(written, dict) and written.get("shape") == "cube":
            return {"height": written.get("diameter", cls.model_fields["diameter"].default), **written}
        return written

    @model_validator(mode="after")
    def _only_a_cube_has_faces(self) -> WorldObject:
        if self.yaw and not self.is_cube:
            raise ValueError("a cylinder has no 'yaw'; add 'shape: cube' or leave it out")
        return self

    @property
    def is_cube(self) -> bool:
        return self.shape == "cube"

    @property
    def half_height(self) -> float:
        return self.height / 2

    @property
    def kilograms(self) -> float:
        area = self.diameter**2 * (1.0 if self.is_cube else math.pi / 4)
        return self.mass or _DENSITY * area * self.height


class Surface(Settings):
    """A level rectangle that objects stand on. The robot knows it in advance."""

    x: Metres
    y: Metres
    yaw: Radians = 0.0
    width: Metres = Field(gt=0)
    """Along the surface's own x axis."""
    depth: Metres = Field(gt=0)
    """Along the surface's own y axis."""
    top: Metres = Field(default=0.0, ge=0)
    """Above the floor. A raised surface is solid all the way down; at 0 it is a mark on the floor."""
    marker: bool = True
    """A camera reports its centre under its name. False: the robot goes by the map alone."""
    colour: Paint | None = None
    """In rendered pictures: a CSS name, or '#rrggbb'."""

    @property
    def pose(self) -> Pose:
        return Pose(self.x, self.y, self.yaw)

    @cached_property
    def outline(self) -> Box:
        return Box(x=self.x, y=self.y, width=self.width, height=self.depth, yaw=self.yaw)

    def covers(self, x: float, y: float) -> bool:
        local = Pose(x, y).relative_to(self.pose)
        return abs(local.x) <= self.width / 2 and abs(local.y) <= self.depth / 2
