"""Where the tip is for given joints, and the joints for a given tip.

Lengths and frame are the firmware's: metres from the shoulder axis, x forward, y left, z up. The joints are base,
shoulder, elbow, wrist and roll; with all at zero the arm points straight up.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from missiontree.core.geometry import Floats, clamp, wrap_angle
from missiontree.core.observation import Joints

Point = tuple[float, float, float]
Ranges = Sequence[tuple[float, float]]

JOINT_NAMES = ("base", "shoulder", "elbow", "wrist", "roll")
QUARTER_TURN = math.pi / 2
HOME: Joints = (0.0, 0.0, QUARTER_TURN, 0.0, 0.0)  # where the firmware goes when it boots
# What both the firmware's clamps and the maker's URDF allow.
JOINT_RANGES: Ranges = (
    (-math.pi, math.pi),
    (-QUARTER_TURN, QUARTER_TURN),
    (-0.785, 2.95),
    (-QUARTER_TURN, QUARTER_TURN),
    (-math.pi, math.pi),
)
GRIPPER_WIDEST = 1.57  # rad open from closed
SERVO_STEP = math.tau / 4096  # rad

# Each link's metres along its own direction, and across it (forward when the link points up).
LINKS = np.array([(0.23682, 0.03), (0.14449, 0.0), (0.17167, 0.01369)])
_UPPER_ARM, _FOREARM, _HAND = (math.hypot(*link) for link in LINKS.tolist())
_UPPER_SKEW, _, _HAND_SKEW = (math.atan2(across, along) for along, across in LINKS.tolist())
REACH = _UPPER_ARM + _FOREARM + _HAND
_ROUNDING = 1e-7  # so that a pose on the very edge of the workspace is not lost to rounding


class Tip(NamedTuple):
    x: float
    y: float
    z: float
    pitch: float  # rad: 0 is level, positive is down

    @property
    def point(self) -> Point:
        return self.x, self.y, self.z


def as_joints(angles: Iterable[float]) -> Joints:
    base, shoulder, elbow, wrist, roll = map(float, angles)
    return base, shoulder, elbow, wrist, roll


def forward(joints: Sequence[float]) -> Tip:
    base, shoulder, elbow, wrist = joints[:4]
    upper, fore, hand = shoulder + _UPPER_SKEW, shoulder + elbow, shoulder + elbow + wrist + _HAND_SKEW
    out = _UPPER_ARM * math.sin(upper) + _FOREARM * math.sin(fore) + _HAND * math.sin(hand)
    up = _UPPER_ARM * math.cos(upper) + _FOREARM * math.cos(fore) + _HAND * math.cos(hand)
    return Tip(out * math.cos(base), out * math.sin(base), up, shoulder + elbow + wrist - QUARTER_TURN)


def skeleton(joints: Floats) -> Floats:
    """For N x 5 joints, the N x 4 x 3 positions of the shoulder, the elbow, the wrist and the tip."""
    lean = np.cumsum(joints[:, 1:4], axis=1)
    sin, cos = np.sin(lean), np.cos(lean)
    out = np.cumsum(LINKS[:, 0] * sin + LINKS[:, 1] * cos, axis=1)
    points = np.zeros((len(joints), 4, 3))
    points[:, 1:, 0] = out * np.cos(joints[:, :1])
    points[:, 1:, 1] = out * np.sin(joints[:, :1])
    points[:, 1:, 2] = np.cumsum(LINKS[:, 0] * cos - LINKS[:, 1] * sin, axis=1)
    return points


def hand_axes(joints: Sequence[float]) -> Floats:
    """Rows: towards the fixed jaw, which at roll 0 is on the left; along the jaws' hinge; where the gripper points."""
    return np.array(hand_rows(joints))


def hand_rows(joints: Sequence[float]) -> tuple[Point, ...]:
    """`hand_axes` as plain numbers."""
    base, lean, roll = joints[0], joints[1] + joints[2] + joints[3], joints[4]
    cos, sin = math.cos, math.sin
    return _hand_rows(cos(base), cos(lean), cos(roll), sin(base), sin(lean), sin(roll))


def hand_frames(joints: Floats) -> Floats:
    """For N x 5 joints, the N x 3 x 3 `hand_axes`."""
    angles = np.array((joints[:, 0], joints[:, 1:4].sum(axis=1), joints[:, 4]))
    return np.array(_hand_rows(*np.cos(angles), *np.sin(angles))).transpose(2, 0, 1)


def _hand_rows(
    cos_base: Any, cos_lean: Any, cos_roll: Any, sin_base: Any, sin_lean: Any, sin_roll: Any
) -> tuple[tuple[Any, Any, Any], ...]:
    """Of numbers, or of arrays."""
    up_x, up_y = -cos_base * cos_lean, -sin_base * cos_lean
    return (
        (sin_roll * up_x - cos_roll * sin_base, sin_roll * up_y + cos_roll * cos_base, sin_roll * sin_lean),
        (cos_roll * up_x + sin_roll * sin_base, cos_roll * up_y - sin_roll * cos_base, cos_roll * sin_lean),
        (cos_base * sin_lean, sin_base * sin_lean, cos_lean),
    )


def solutions(tip: Tip, near: Sequence[float] = HOME, ranges: Ranges = JOINT_RANGES) -> list[Joints]:
    """Every way to put the tip there within `ranges`, nearest to `near` first. The roll stays `near`'s.

    The base faces the point or turns its back on it, and the elbow bends either way.
    """
    radius = math.hypot(tip.x, tip.y)
    facing = math.atan2(tip.y, tip.x) if radius > _ROUNDING else near[0]
    lean = tip.pitch + QUARTER_TURN
    roll = clamp(near[4], *ranges[4])
    found = []
    for half_turns in (0, 1, -1, 2, -2):
        base = facing + half_turns * math.pi
        if not ranges[0][0] - _ROUNDING <= base <= ranges[0][1] + _ROUNDING:
            continue
        out = (-radius if half_turns % 2 else radius) - _HAND * math.sin(lean + _HAND_SKEW)
        up = tip.z - _HAND * math.cos(lean + _HAND_SKEW)
        for shoulder, elbow in _to_wrist(out, up):
            joints = (base, shoulder, elbow, wrap_angle(lean - shoulder - elbow), roll)
            limited = within(joints, ranges)
            if math.dist(joints, limited) <= _ROUNDING:
                found.append(limited)
    return sorted(found, key=lambda joints: math.dist(joints, near))


def inverse(tip: Tip, near: Sequence[float] = HOME, ranges: Ranges = JOINT_RANGES) -> Joints | None:
    """The solution nearest to `near`; None if the tip is out of reach."""
    return next(iter(solutions(tip, near, ranges)), None)


def within(joints: Sequence[float], ranges: Ranges = JOINT_RANGES) -> Joints:
    return as_joints(clamp(angle, low, high) for angle, (low, high) in zip(joints, ranges, strict=True))


def jacobian(joints: Sequence[float]) -> Floats:
    """6 x 5: the tip's velocity (m/s) and the hand's rotation (rad/s) for 1 rad/s of each joint."""
    points = skeleton(np.array([joints], dtype=np.float64))[0]
    hinge = _pitch_axis(joints[0])
    axes = np.array(((0.0, 0.0, 1.0), hinge, hinge, hinge, hand_axes(joints)[2]))
    # The tip lies on the roll axis, so its lever about that one is zero.
    levers = points[3] - points[[0, 0, 1, 2, 3]]
    return np.vstack((np.cross(axes, levers).T, axes.T))


def singularity_distance(joints: Sequence[float]) -> float:
    """Metres that the tip, at this pitch, is from the base's axis or from a straight or folded elbow."""
    tip, bend = forward(joints), joints[2] - _UPPER_SKEW
    span = math.sqrt(_UPPER_ARM**2 + _FOREARM**2 + 2 * _UPPER_ARM * _FOREARM * math.cos(bend))
    return max(0.0, min(math.hypot(tip.x, tip.y), _UPPER_ARM + _FOREARM - span, span - _UPPER_ARM + _FOREARM))


def _pitch_axis(base: float) -> Floats:
    return np.array((-math.sin(base), math.cos(base), 0.0))


def _to_wrist(out: float, up: float) -> list[tuple[float, float]]:
    """Shoulder and elbow for a wrist at this place in the arm's plane."""
    cos = (out * out + up * up - _UPPER_ARM**2 - _FOREARM**2) / (2 * _UPPER_ARM * _FOREARM)
    if abs(cos) > 1 + _ROUNDING:
        return []
    bend = math.acos(clamp(cos, -1.0, 1.0))
    inner = math.atan2(_FOREARM * math.sin(bend), _UPPER_ARM + _FOREARM * math.cos(bend))
    direction = math.atan2(out, up) - _UPPER_SKEW
    sides = (1, -1) if bend else (1,)
    return [(wrap_angle(direction - side * inner), _UPPER_SKEW + side * bend) for side in sides]
