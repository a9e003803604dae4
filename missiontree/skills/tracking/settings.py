"""`skills.tracking` in a robot file."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from missiontree.core.settings import Acceleration, Metres, Number, Radians, Seconds, Settings, Whole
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


class MpcSettings(Settings):
    steps: Whole = Field(default=12, ge=3, le=200)
    step: Seconds = Field(default=0.1, ge=0.01, le=1)
    """With `steps`, how far ahead each rollout looks."""
    samples: Whole = Field(default=48, ge=4, le=100_000)
    """Rollouts tried in a tick."""
    path_weight: Number = Field(default=30.0, ge=0)
    """The cost of a squared metre off the path; standing instead of driving costs 1."""
    smoothness_weight: Number = Field(default=0.05, ge=0)
    """The cost of accelerating at the base's limit."""
    clearance: Metres = Field(default=0.3, gt=0)
    """With less than this between the footprint and an obstacle, the robot slows and shies away."""
    detour: Metres = Field(default=2.0, ge=0, le=10)
    """How far the robot may leave its path to get round something; 0 keeps it on the path."""


class TrackingSettings(Settings):
    goal_tolerance: Metres = Field(default=0.04, gt=0)
    yaw_tolerance: Radians = Field(default=0.04, gt=0)
    lateral_acceleration: Acceleration = Field(default=0.6, gt=0)
    """Sets the speed in curves."""
    patience: Seconds = Field(default=6.0, gt=0)
    """Following fails with no_progress after this long without getting further."""
    pid: PidSettings = Field(default_factory=PidSettings)
    mpc: MpcSettings = Field(default_factory=MpcSettings)
    fuzzy_pd: FuzzyPdSettings = Field(default_factory=FuzzyPdSettings)
    plugins: dict[str, dict[str, Any] | None] = Field(default_factory=dict)
    """The settings of each controller from a plugin, under its name."""
