"""What every path controller is given, and what it must answer."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from missiontree.core.base import Base
from missiontree.core.geometry import Floats, Pose, Twist
from missiontree.skills.tracking.course import Leg
from missiontree.skills.tracking.settings import TrackingSettings


@dataclass(frozen=True, slots=True)
class Situation:
    """One tick's view. Settings travel with it, so gains can change while a path is being followed.

    The pose, the velocity and what is seen are forecast for when this tick's command takes effect, so a
    controller may steer as if the base obeyed at once.
    """

    time: float
    period: float
    pose: Pose
    velocity: Twist
    points: Floats  # what the lidar sees, or lately saw in its blind sector: N x 2, base frame
    base: Base
    settings: TrackingSettings
    movers: Floats = field(default_factory=lambda: np.empty((0, 5)))  # x, y, radius, vx, vy in the base frame
    heading: float | None = None  # the way to face while travelling, if the mission or the path gives one
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))  # by the run's seed


class Controller(ABC):
    """A steering law. One is made each time that following starts, so it may keep state."""

    holonomic: ClassVar[bool] = False
    """It drives sideways, which a differential base cannot, and so can hold `Situation.heading`."""
    foresees_movers: ClassVar[bool] = False
    """It reads `Situation.movers`, which are tracked only on demand."""
    trails: Floats | None = None
    """For the live view: the last tick's rollouts, samples x steps x 2 in the base frame."""

    @abstractmethod
    def steer(self, leg: Leg, now: Situation) -> Twist:
        """The velocity that takes the robot along `leg` and to rest at its end."""

    def detour_width(self, settings: TrackingSettings) -> float:
        """Metres by which it may be led off a blocked path."""
        return 0.0
