"""How far and how fast the arm may move."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from pydantic import Field, ValidationInfo, field_validator

from missiontree.core.geometry import clamp
from missiontree.core.observation import Joints
from missiontree.core.settings import Radians, Settings, Speed, TurnAcceleration, TurnRate
from missiontree.skills.arm.kinematics import JOINT_NAMES, JOINT_RANGES, Ranges, as_joints, forward, within

_Range = tuple[Radians, Radians]
_LAST_SAFE_ANGLE = 3.13  # rad; at half a turn the firmware's count of servo steps wraps round
_SLACK = 1e-3  # rad, so that 1.571 and -45 deg count as the limits that they stand for


class ArmLimits(Settings):
    speed: TurnRate = Field(default=1.2, gt=0, le=4)
    """Of each joint."""
    acceleration: TurnAcceleration = Field(default=3.0, gt=0)
    tip_speed: Speed = Field(default=0.15, gt=0)
    """On a straight line."""
    gripper_speed: TurnRate = Field(default=2.0, gt=0, le=4)
    base: _Range = JOINT_RANGES[0]
    """[lowest, highest]. This and the next four may only narrow what the arm can do."""
    shoulder: _Range = JOINT_RANGES[1]
    elbow: _Range = JOINT_RANGES[2]
    wrist: _Range = JOINT_RANGES[3]
    roll: _Range = JOINT_RANGES[4]

    @field_validator(*JOINT_NAMES)
    @classmethod
    def _only_narrows(cls, given: _Range, info: ValidationInfo) -> _Range:
        low, high = JOINT_RANGES[JOINT_NAMES.index(str(info.field_name))]
        if not low - _SLACK <= given[0] < given[1] <= high + _SLACK:
            raise ValueError(f"give [lowest, highest] within {low:.3f} to {high:.3f} rad")
        return max(low, given[0]), min(high, given[1])

    @cached_property
    def ranges(self) -> Ranges:
        return self.base, self.shoulder, self.elbow, self.wrist, self.roll

    def complaint(self, joints: Sequence[float]) -> str:
        """Why these are not five angles within the limits; empty if they are."""
        if len(joints) != len(JOINT_NAMES):
            return f"give five angles ({', '.join(JOINT_NAMES)}), not {len(joints)}"
        for name, angle, (low, high) in zip(JOINT_NAMES, joints, self.ranges, strict=True):
            if not low - _SLACK <= angle <= high + _SLACK:
                return f"the {name} turns from {low:.3f} to {high:.3f} rad, not to {angle:.3f}"
        return ""

    def sendable_range(self, joint: int) -> tuple[float, float]:
        low, high = self.ranges[joint]
        return max(low, -_LAST_SAFE_ANGLE), min(high, _LAST_SAFE_ANGLE)

    def sendable(self, joints: Sequence[float]) -> Joints:
        """The nearest set-point that a servo may be given."""
        return as_joints(clamp(a, -_LAST_SAFE_ANGLE, _LAST_SAFE_ANGLE) for a in within(joints, self.ranges))


def holding_set_point(sent: Joints | None, measured: Joints, tolerance: float) -> Joints:
    """The set-point that keeps the arm where it is.

    A joint that has arrived keeps its own: a servo hangs a little below what it is told, so telling it its
    measured angle would lower it once more each time. Only sag, which is downwards, gets the whole tolerance.
    """
    height, holding = forward(measured).z, list(measured)
    for index, told in enumerate(sent or ()):
        hangs = forward((*measured[:index], told, *measured[index + 1 :])).z > height
        if abs(told - measured[index]) <= (tolerance if hangs else tolerance / 2):
            holding[index] = told
    return as_joints(holding)
