"""The arm's recent joints by time, so that a wrist camera's picture is placed where it was taken."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from missiontree.core.observation import ArmState, Joints
from missiontree.skills.arm.kinematics import SERVO_STEP, as_joints

_READINGS_KEPT = 400
_LONGEST_GAP = 0.3  # s between two readings across which a moving arm's way is known
_LONGEST_GUESS = 0.03  # s beyond the last reading


class JointTrack:
    """The tick's thread adds, and any other may ask."""

    def __init__(self) -> None:
        self._states: deque[ArmState] = deque(maxlen=_READINGS_KEPT)

    @property
    def newest(self) -> float:
        return self._states[-1].stamp if self._states else -math.inf

    def add(self, state: ArmState) -> None:
        if state.stamp > self.newest:
            self._states.append(state)

    def at(self, stamp: float) -> Joints | None:
        """Interpolated. None where the readings do not tell."""
        states = self._states.copy()  # one step for the interpreter
        later = next((index for index, state in enumerate(states) if state.stamp >= stamp), len(states) - 1)
        if later < 1:
            return states[0].joints if states and abs(states[0].stamp - stamp) <= _LONGEST_GUESS else None
        first, second = states[later - 1], states[later]
        step, gap = np.subtract(second.joints, first.joints), second.stamp - first.stamp
        beyond = stamp - second.stamp
        if np.abs(step).max() <= 2.5 * SERVO_STEP and beyond > 0:
            return second.joints if beyond <= _LONGEST_GAP else None
        if beyond > _LONGEST_GUESS or (gap > _LONGEST_GAP and beyond):
            return None
        return as_joints(second.joints + step * beyond / gap)
