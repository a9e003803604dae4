"""`skills.tracking` in a robot file."""

from __future__ import annotations

from pydantic import Field

from missiontree.core.settings import Acceleration, Metres, Number, Radians, Seconds, Settings
from missiontree.skills.tracking.fuzzy_settings import FuzzyPdSettings


class PidSettings(Settings):
    kp: Number = Field(default=3.0, gt=0)
    ki: Number = Field(default=0.0, ge=0)
    kd: Number = Field(default=0.1, ge=0)
    integral_limit: Number = Field(default=1.0, ge=0)
    lookahead: Metres = Field(default=0.6, gt=0)
    """How far ahead the robot aims at 1 m/s; about a third of it when standing."""
    stop_angle: Radians = Field(default=0.8, gt=0)
    """Speed falls with the heading error and is zero from here on."""


class TrackingSettings(Settings):
    goal_tolerance: Metres = Field(default=0.04, gt=0)
    yaw_tolerance: Radians = Field(default=0.04, gt=0)
    lateral_acceleration: Acceleration = Field(default=0.6, gt=0)
    """Sets the speed in curves."""
    patience: Seconds = Field(default=6.0, gt=0)
    """Following fails with no_progress after this long without getting further."""
    pid: PidSettings = Field(default_factory=PidSettings)
    fuzzy_pd: FuzzyPdSettings = Field(default_factory=FuzzyPdSettings)
