"""A route through the map frame."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from missiontree.core.geometry import Floats, Pose


@dataclass(frozen=True, eq=False)
class Path:
    """`points` is N x 2 with N at least 1. `final_yaw` is None where any heading will do at the end.

    `headings` holds the robot's yaw at each point, if the planner chose it; where that opposes the
    direction of travel the robot reverses. `gaps` is the metres beside the body at each point, if the planner
    went by the footprint: infinite where the body can turn freely. Elsewhere the heading must be kept.
    """

    points: Floats
    final_yaw: float | None = None
    headings: Floats | None = None
    gaps: Floats | None = field(default=None, kw_only=True)

    @cached_property
    def stations(self) -> Floats:
        """Metres along the path at each point."""
        steps = np.diff(self.points, axis=0)
        return np.concatenate(([0.0], np.cumsum(np.hypot(steps[:, 0], steps[:, 1]))))

    @property
    def length(self) -> float:
        return float(self.stations[-1])

    @property
    def end(self) -> Pose:
        x, y = self.points[-1].tolist()
        return Pose(x, y, self.final_yaw or 0.0, any_yaw=self.final_yaw is None)

    def resampled(self, spacing: float) -> Path:
        """The same line with evenly spaced points, at most `spacing` metres apart."""
        stations = np.linspace(0.0, self.length, max(2, math.ceil(self.length / spacing) + 1))
        points = np.column_stack([np.interp(stations, self.stations, axis) for axis in self.points.T])
        if self.headings is None:
            return Path(points, self.final_yaw)
        return Path(points, self.final_yaw, np.interp(stations, self.stations, np.unwrap(self.headings)))
