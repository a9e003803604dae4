"""Timing a way through joint space: all joints start and stop together, and no limit is exceeded."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from missiontree.core.geometry import Floats
from missiontree.core.observation import Joints
from missiontree.skills.arm.kinematics import JOINT_NAMES, as_joints, forward, skeleton
from missiontree.skills.arm.limits import ArmLimits

_PHASE = np.linspace(0.0, 1.0, 201)
EASE: Floats = _PHASE**3 * (10 - 15 * _PHASE + 6 * _PHASE**2)
"""The share of a leg that is done at each of its evenly timed samples: the curve of least jerk."""
_HEADROOM = 1.03  # for reading between the samples
_SHORTEST_LEG = 0.05  # s


@dataclass(frozen=True, eq=False)
class Trajectory:
    times: Floats  # s from the start, rising
    joints: Floats  # N x 5

    @classmethod
    def timed(cls, way: Floats, limits: ArmLimits, at_least: float = 0.0) -> Trajectory:
        """One leg from rest to rest, sampled along `EASE`, as fast as the limits allow."""
        step = _PHASE[1]
        for_speed = np.abs(np.diff(way, axis=0)).max() / step / limits.speed
        for_acceleration = math.sqrt(np.abs(np.diff(way, 2, axis=0)).max() / step**2 / limits.acceleration)
        return cls(_PHASE * max(_SHORTEST_LEG, _HEADROOM * max(for_speed, for_acceleration, at_least)), way)

    @classmethod
    def between(cls, start: Joints, goal: Joints, limits: ArmLimits) -> Trajectory:
        return cls.timed(start + EASE[:, None] * np.subtract(goal, start), limits)

    @classmethod
    def chain(cls, legs: Sequence[Trajectory]) -> Trajectory:
        times, joints = [legs[0].times], [legs[0].joints]
        for leg in legs[1:]:
            times.append(leg.times[1:] + times[-1][-1])
            joints.append(leg.joints[1:])
        return cls(np.concatenate(times), np.vstack(joints))

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    @property
    def end(self) -> Joints:
        return as_joints(self.joints[-1])

    @property
    def tips(self) -> Floats:
        """N x 3: the tip's path."""
        return skeleton(self.joints)[:, 3]

    def at(self, time: float) -> Joints:
        after = min(max(int(self.times.searchsorted(time)), 1), len(self.times) - 1)
        share = (time - self.times[after - 1]) / (self.times[after] - self.times[after - 1])
        first, second = self.joints[after - 1], self.joints[after]
        return as_joints(first + min(max(share, 0.0), 1.0) * (second - first))

    def to_plain(self, period: float) -> dict[str, Any]:
        """Data for JSON, with a point every `period` seconds and one at the end."""
        times = [*np.arange(0.0, self.duration, period).tolist(), self.duration]
        points = []
        for time in times:
            joints = self.at(time)
            tip = forward(joints)
            point = {"t": time, "joints": joints, "tip": tip.point, "pitch": tip.pitch}
            points.append({key: np.round(value, 6).tolist() for key, value in point.items()})
        return {"version": 1, "joint_names": list(JOINT_NAMES), "points": points}
