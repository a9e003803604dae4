"""What every path controller is given, and what it must answer."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from missiontree.core.base import Base
from missiontree.core.geometry import Floats, Pose, Twist
from missiontree.skills.tracking.course import Leg, nearest_point
from missiontree.skills.tracking.settings import TrackingSettings


@dataclass(frozen=True)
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

    @property
    def nearest(self) -> float:
        """Metres to the nearest of `points`; infinite if there is none."""
        points = np.array(self.points, np.float64).reshape(-1, 2)
        return nearest_point(points, 0, len(points), 0.0, 0.0)[1]


class LazySituation(Situation):
    """Its `points` are brought into the base frame only if the controller reads them."""

    _sighting: tuple[Floats, Pose] | None = None  # the points in some frame, and the base's pose in that

    @classmethod
    def of(cls, sighting: tuple[Floats, Pose], fields: dict[str, Any]) -> Situation:
        """`fields` are all but `points`."""
        made = object.__new__(cls)  # on every tick; the constructor would set each field by itself
        made.__dict__.update(fields, _sighting=sighting)
        return made

    @cached_property
    def points(self) -> Floats:
        assert self._sighting is not None
        points, base = self._sighting
        return base.to_local(points)

    @property
    def nearest(self) -> float:
        if self._sighting is None:  # a copy by `dataclasses.replace`
            return super().nearest
        points, base = self._sighting
        return nearest_point(points, 0, len(points), base.x, base.y)[1]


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
