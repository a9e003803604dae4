"""`skills.planning` in a robot file."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from missiontree.core.settings import Metres, Number, Settings, Whole


class HybridSettings(Settings):
    turning_radius: Metres = Field(default=0.5, ge=0.05, le=100)
    """The tightest turn, unless the mission gives another."""
    margin: Metres = Field(default=0.05, ge=0.01)
    """The least gap between the footprint and an obstacle."""
    max_poses: Whole = Field(default=1_000_000, ge=100, le=20_000_000)
    """The search gives up after reaching this many."""


class PlanningSettings(Settings):
    margin: Metres = Field(default=0.06, ge=0)
    """Obstacles are inflated by the footprint's half width and this much more."""
    clearance: Metres = Field(default=0.4, gt=0)
    """The further room that a path keeps where it costs little."""
    clearance_cost: Number = Field(default=3.0, ge=0)
    """The extra cost of a metre driven at the edge of the margin; 0 gives the shortest path."""
    occupied_threshold: Whole = Field(default=50, ge=1, le=100)
    allow_unknown: bool = False
    hybrid: HybridSettings = Field(default_factory=HybridSettings)
    plugins: dict[str, dict[str, Any] | None] = Field(default_factory=dict)
    """The settings of each planner from a plugin, under its name."""

    def with_unknown(self, allowed: bool = True) -> PlanningSettings:
        return self.model_copy(update={"allow_unknown": allowed})
