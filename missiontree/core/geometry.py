"""Poses and velocities in the plane (REP 103: x forward, y left, yaw anticlockwise)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def wrap_angle(angle: float) -> float:
    """The same direction in [-pi, pi)."""
    return (angle + math.pi) % math.tau - math.pi


def wrap_angles(angles: Floats) -> Floats:
    """`wrap_angle` for an array."""
    return (angles + math.pi) % math.tau - math.pi


def as_complex(points: Floats) -> NDArray[np.complex128]:
    """N x 2 points as N x 1 numbers x + iy, in the same memory where that can be.

    NumPy turns, shifts and measures those several times as fast as rows of two.
    """
    return np.ascontiguousarray(points, np.float64).view(np.complex128)


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@dataclass(frozen=True, slots=True, init=False)
class Twist:
    """A velocity in the body frame: m/s, m/s and rad/s."""

    vx: float = 0.0
    vy: float = 0.0
    wz: float = 0.0

    def __init__(self, vx: float = 0.0, vy: float = 0.0, wz: float = 0.0) -> None:
        _set_vx(self, vx)
        _set_vy(self, vy)
        _set_wz(self, wz)

    @property
    def speed(self) -> float:
        return math.hypot(self.vx, self.vy)

    def scaled(self, factor: float) -> Twist:
        """The same arc, driven slower or faster."""
        return self if factor == 1 else Twist(self.vx * factor, self.vy * factor, self.wz * factor)

    def seen_from(self, yaw: float) -> Twist:
        """This velocity, given along the field's axes, in the frame of a body that heads towards `yaw`."""
        cos, sin = math.cos(yaw), math.sin(yaw)
        return Twist(cos * self.vx + sin * self.vy, cos * self.vy - sin * self.vx, self.wz)


# A tick makes dozens of twists and poses, and a frozen data class's own constructor takes twice as long.
_set_vx, _set_vy, _set_wz = (vars(Twist)[name].__set__ for name in ("vx", "vy", "wz"))
STOP = Twist()


@dataclass(frozen=True, slots=True, init=False)
class Pose:
    """Metres and radians. A goal written as `[x, y]` has `any_yaw` set: its heading does not matter."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    any_yaw: bool = False

    def __init__(self, x: float = 0.0, y: float = 0.0, yaw: float = 0.0, any_yaw: bool = False) -> None:
        _set_x(self, x)
        _set_y(self, y)
        _set_yaw(self, yaw)
        _set_any_yaw(self, any_yaw)

    def distance_to(self, other: Pose) -> float:
        return math.hypot(other.x - self.x, other.y - self.y)

    def compose(self, local: Pose) -> Pose:
        """`local`, given in this pose's frame, expressed in the parent frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        x, y = local.x, local.y
        return _pose(self.x + cos * x - sin * y, self.y + sin * x + cos * y, self.yaw + local.yaw)

    def relative_to(self, frame: Pose) -> Pose:
        """This pose as seen from `frame`; the inverse of `frame.compose`."""
        cos, sin = math.cos(frame.yaw), math.sin(frame.yaw)
        dx, dy = self.x - frame.x, self.y - frame.y
        return _pose(cos * dx + sin * dy, cos * dy - sin * dx, self.yaw - frame.yaw)

    def advanced(self, twist: Twist, seconds: float) -> Pose:
        """Where a constant `twist` leads, along its exact arc."""
        half_turn = twist.wz * seconds / 2
        chord = seconds * (math.sin(half_turn) / half_turn if half_turn else 1.0)
        cos, sin = math.cos(self.yaw + half_turn), math.sin(self.yaw + half_turn)
        return _pose(
            self.x + chord * (cos * twist.vx - sin * twist.vy),
            self.y + chord * (sin * twist.vx + cos * twist.vy),
            self.yaw + 2 * half_turn,
        )

    def to_parent(self, points: Floats) -> Floats:
        """N x 2 points given in this pose's frame, expressed in the parent frame."""
        moved = as_complex(points) * complex(math.cos(self.yaw), math.sin(self.yaw))
        moved += complex(self.x, self.y)
        return moved.view(np.float64)

    def to_local(self, points: Floats) -> Floats:
        """N x 2 points given in the parent frame, as seen from this pose."""
        moved = as_complex(points) - complex(self.x, self.y)
        moved *= complex(math.cos(self.yaw), -math.sin(self.yaw))
        return moved.view(np.float64)


_set_x, _set_y, _set_yaw, _set_any_yaw = (vars(Pose)[name].__set__ for name in ("x", "y", "yaw", "any_yaw"))
ORIGIN = Pose()


class _Unfrozen:
    __slots__ = Pose.__slots__


def _pose(x: float, y: float, yaw: float) -> Pose:
    """`Pose(x, y, wrap_angle(yaw))` in a third of the time: it is filled in first, and then frozen."""
    made: Any = _Unfrozen()
    made.x, made.y, made.yaw = x, y, (yaw + math.pi) % math.tau - math.pi
    made.any_yaw, made.__class__ = False, Pose
    return made  # type: ignore[no-any-return]
