"""`skills.tracking.fuzzy_pd` in a robot file."""

from __future__ import annotations

from pydantic import Field

from missiontree.core.settings import Metres, Number, Seconds, Settings, Speed


class FuzzyPdSettings(Settings):
    """The holonomic follower."""

    kp: Number = Field(default=2.5, gt=0)
    """m/s towards the path for each metre off it."""
    kd: Number = Field(default=0.1, ge=0)
    """The share of the sideways speed that is countered."""
    kp_boost: Number = Field(default=4.5, ge=0)
    """The most that the rules add to kp. With both boosts 0 this is a fixed-gain PD."""
    kd_boost: Number = Field(default=0.3, ge=0)
    """The most that the rules add to kd."""
    error_step: Metres = Field(default=0.02, gt=0)
    """From one fuzzy set of the error to the next; three steps are a big error."""
    rate_step: Speed = Field(default=0.1, gt=0)
    """The same for the error's rate."""
    lead_time: Seconds = Field(default=0.05, ge=0, le=1)
    """How long the base takes to reach a commanded velocity; the profile is fed forward by this much."""
