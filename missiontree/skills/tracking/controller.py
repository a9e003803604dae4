"""What every path controller is given, and what it must answer."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from missiontree.core.base import Base
from missiontree.core.geometry import Floats, Pose, Twist
from missiontree.skills.tracking.course import Leg
from missiontree.skills.tracking.settings import TrackingSettings


@dataclass(frozen=True, slots=True)
class Situation:
    """One tick's view. Settings travel with it, so gains can change while a path is being followed."""

    time: float
    period: float
    pose: Pose
    velocity: Twist
    points: Floats  # what the lidar sees, or lately saw in its blind sector: N x 2, base frame
    base: Base
    settings: TrackingSettings
    movers: Floats = field(default_factory=lambda: np.empty((0, 5)))  # x, y, radius, vx, vy in the base frame


class Controller(Protocol):
    def steer(self, leg: Leg, now: Situation) -> Twist:
        """The velocity that takes the robot along `leg` and to rest at its end."""
