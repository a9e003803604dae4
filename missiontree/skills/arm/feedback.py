"""What the arm's feedback says."""

from __future__ import annotations

import math

from missiontree.core.observation import ArmState, Observation

LONGEST_TICK = 2  # periods; after a later tick the arm moves no further, so that a hiccup causes no jump
_SQUEEZING = 0.1  # share of stall torque


def why_silent(observation: Observation, stale_after: float) -> str:
    """Why the arm's feedback cannot be acted on; empty if it can."""
    state = observation.arm
    if not observation.link_is_up("arm"):
        return "the link to the arm is down"
    if state is None or observation.time - state.stamp > stale_after:
        return "the arm is silent"
    return "" if math.isfinite(sum(state.joints) + state.gripper) else "the arm's feedback is not a number"


def is_squeezing(state: ArmState) -> bool:
    """False also where the firmware reports no load."""
    return abs(state.gripper_load or 0.0) >= _SQUEEZING
