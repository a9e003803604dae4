"""`skills.avoidance` in a robot file."""

from __future__ import annotations

from pydantic import Field, model_validator

from missiontree.core.settings import Metres, Number, Radians, Seconds, Settings, Speed, Whole


class AvoidanceSettings(Settings):
    """The vector field histogram."""

    cell: Metres = Field(default=0.1, ge=0.02, le=1)
    """The cell size of the certainty grid."""
    window: Metres = Field(default=7.0, ge=1, le=50)
    """The side of the square round the robot that counts."""
    sectors: Whole = Field(default=72, ge=16, le=720)
    margin: Metres = Field(default=0.05, ge=0)
    """Obstacles are widened by the footprint's outer radius and this much more."""
    lookahead: Metres = Field(default=1.2, gt=0)
    """A sector closes when a certain obstacle leaves less free way than this."""
    hysteresis: Number = Field(default=0.2, ge=0, le=1)
    """The share of `lookahead` by which the free way must be longer for a closed sector to open."""
    wide_valley: Radians = Field(default=0.7, gt=0)
    """A narrower valley is passed in the middle, a wider one half this far from its edge."""
    goal_weight: Number = Field(default=5.0, gt=0)
    heading_weight: Number = Field(default=2.0, ge=0)
    last_choice_weight: Number = Field(default=2.0, ge=0)
    slow_within: Metres = Field(default=1.5, gt=0)
    """Speed falls in proportion once the free way ahead is shorter than this."""
    min_speed: Speed = Field(default=0.05, gt=0)
    patience: Seconds = Field(default=12.0, gt=0)
    """`vfh_explore` fails with no_progress after this long without getting nearer."""

    @model_validator(mode="after")
    def _sees_far_enough(self) -> AvoidanceSettings:
        if max(self.lookahead * (1 + self.hysteresis), self.slow_within) > self.window / 2:
            raise ValueError("lookahead, with its hysteresis, and slow_within must be within half the window")
        return self
