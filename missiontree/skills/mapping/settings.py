"""`skills.mapping` in a robot file."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from missiontree.core.settings import Metres, Seconds, Settings, Whole

Method = Literal["log_odds", "voting"]


class MappingSettings(Settings):
    """How scans become a map."""

    method: Method = "log_odds"
    resolution: Metres = Field(default=0.05, ge=0.005, le=10)
    max_range: Metres = Field(default=25.0, gt=0)
    """What the lidar sees further away is not drawn."""
    clear_range: Metres = Field(default=5.0, ge=0)
    """How far a beam that hits nothing marks the floor as free."""
    votes: Whole = Field(default=3, ge=1, le=60_000)
    """The end points that make a cell of the voting grid an obstacle."""
    period: Seconds = Field(default=0.5, gt=0)
    """Between two updates of a live map."""
