"""Wheel kinematics, both ways, for differential, skid-steer, omni and mecanum bases."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field, model_validator

from missiontree.core.geometry import Twist
from missiontree.core.settings import Metres, Radians, Settings, TurnRate

MOST_WHEELS = 8
_CORNERS = ((1, 1), (1, -1), (-1, 1), (-1, -1))  # front left, front right, rear left, rear right


class Wheel(Settings):
    """One wheel, in the base frame."""

    x: Metres
    y: Metres
    drive_angle: Radians = 0.0
    """The direction in which the wheel rolls when it turns forwards."""
    roller_angle: Radians = Field(default=0.0, ge=-1.5, le=1.5)
    """0 for a plain or an omni wheel, 45 deg or -45 deg for a mecanum wheel."""

    def rim_speeds(self) -> tuple[float, float, float]:
        """What one unit of vx, of vy and of wz each adds to the speed of the rim."""
        cos, sin, tan = math.cos(self.drive_angle), math.sin(self.drive_angle), math.tan(self.roller_angle)
        along_x, along_y = cos - tan * sin, sin + tan * cos
        return along_x, along_y, self.x * along_y - self.y * along_x


class Wheels(Settings):
    """Wheels count left then right, front then rear."""

    layout: Literal["differential", "skid_steer", "omni", "mecanum", "custom"]
    """Omni wheels stand at the four corners and all roll anticlockwise round the centre."""
    radius: Metres = Field(gt=0)
    track: Metres | None = Field(default=None, gt=0)
    """From the left wheels to the right ones."""
    wheelbase: Metres | None = Field(default=None, gt=0)
    """From the front wheels to the rear ones."""
    placed: tuple[Wheel, ...] = Field(default=(), max_length=MOST_WHEELS)
    """The wheels of a custom layout."""
    max_speed: TurnRate | None = Field(default=None, gt=0)
    """A command that would turn any wheel faster is slowed down as a whole."""

    @model_validator(mode="after")
    def _complete(self) -> Wheels:
        needed = {"differential": ["track"], "custom": ["placed"]}.get(self.layout, ["track", "wheelbase"])
        if [name for name in ("track", "wheelbase", "placed") if getattr(self, name)] != needed:
            raise ValueError(f"besides 'radius', the {self.layout} layout takes just {' and '.join(needed)}")
        if np.linalg.matrix_rank(np.array(self._rows)[:, ::2], tol=1e-3) < 2:
            raise ValueError(
                "these wheels cannot both drive forwards and turn; check their places and angles"
            )
        return self

    @property
    def count(self) -> int:
        return len(self._rows)

    @property
    def holonomic(self) -> bool:
        return int(np.linalg.matrix_rank(self._rows, tol=1e-3)) == 3

    def speeds(self, twist: Twist) -> list[float]:
        """How fast each wheel turns, in rad/s."""
        return [x * twist.vx + y * twist.vy + z * twist.wz for x, y, z in self._rows]

    def twist(self, speeds: Sequence[float]) -> Twist:
        """The velocity that explains these wheel speeds best, in the least-squares sense."""
        return Twist(*np.linalg.lstsq(self._rows, speeds, rcond=1e-6)[0].tolist())

    def saturated(self, twist: Twist) -> Twist:
        """The fastest velocity on the same arc at which no wheel exceeds `max_speed`."""
        excess = max(map(abs, self.speeds(twist))) / self.max_speed if self.max_speed else 0.0
        return twist.scaled(1 / excess) if excess > 1 else twist

    @cached_property
    def _rows(self) -> list[tuple[float, ...]]:
        return [tuple(rim / self.radius for rim in wheel.rim_speeds()) for wheel in self.each()]

    def each(self) -> Sequence[Wheel]:
        x, y = (self.wheelbase or 0.0) / 2, (self.track or 0.0) / 2
        if self.layout == "differential":
            return [Wheel(x=0.0, y=y), Wheel(x=0.0, y=-y)]
        if self.layout == "skid_steer":
            return [Wheel(x=i * x, y=j * y) for i, j in _CORNERS]
        if self.layout == "omni":
            return [Wheel(x=i * x, y=j * y, drive_angle=math.atan2(i * x, -j * y)) for i, j in _CORNERS]
        if self.layout == "mecanum":
            return [Wheel(x=i * x, y=j * y, roller_angle=-i * j * math.pi / 4) for i, j in _CORNERS]
        return self.placed
