"""What behaviours request of the actuators, and what the safety gate sends to them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from missiontree.core.geometry import STOP, Twist
from missiontree.core.observation import Joints

IntakeCommand = Literal["off", "take", "reverse", "release"]


@dataclass(frozen=True, slots=True)
class ArmCommand:
    """Where the arm should be now. In a request, None leaves that part as it is."""

    joints: Joints | None = None  # rad
    gripper: float | None = None  # rad open from closed


@dataclass(frozen=True, slots=True)
class Commands:
    """One tick's orders. `arm` is None while nothing may be sent to the arm."""

    base: Twist = STOP
    arm: ArmCommand | None = None
    intake: IntakeCommand = "off"
