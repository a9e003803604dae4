"""What every planner is given, and what it must answer."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import Grid
from missiontree.core.path import Path
from missiontree.skills.planning.costmap import Costmap, slowness_of
from missiontree.skills.planning.kept import kept
from missiontree.skills.planning.planner import cell_of
from missiontree.skills.planning.settings import PlanningSettings
from missiontree.skills.zones import Zones


@dataclass(frozen=True, eq=False)
class PlanRequest:
    """What was known at one tick, in the map frame. `tolerance` is how far an occupied goal may be moved."""

    start: Pose
    goal: Pose
    tolerance: float
    map: Grid
    obstacles: Floats  # sensed, and not on the map: N x 2
    footprint: Footprint
    settings: PlanningSettings
    _: KW_ONLY
    floor: Grid | None = None  # `map` without the keep-out zones
    zones: Zones = field(default_factory=Zones)
    speed: float = 1.0  # m/s outside the slow zones
    holonomic: bool = False
    view: tuple[float, float] = (
        0.0,
        math.tau,
    )  # the middle and the width of what the lidar sees, in the base frame
    nearby: Floats = field(
        default_factory=lambda: np.empty((0, 2))
    )  # all that it sees close by, mapped or not

    @cached_property
    def slowness(self) -> NDArray[np.float32] | None:
        return kept(slowness_of, self.map, self.zones, self.speed, self.footprint.outer_radius)

    @cached_property
    def costmap(self) -> Costmap:
        costmap = Costmap.of(
            self.map, self.obstacles, self.footprint.inner_radius, self.settings.with_unknown()
        )
        return replace(
            costmap.on_known_floor(self.settings, self.start, self.footprint), slowness=self.slowness
        )

    @cached_property
    def free(self) -> NDArray[np.bool_]:
        """[row, column]: where the robot's centre may be. A start or a goal in the margin has a way out."""
        costs = self.costmap.costs()
        column, row = cell_of(self.map, self.goal, "goal_outside_map")
        if self.costmap.room[row, column] >= self.costmap.radius:
            self.costmap.open_margin(costs, (column, row))
        self.costmap.open_margin(costs, cell_of(self.map, self.start, "start_outside_map"))
        free: NDArray[np.bool_] = np.isfinite(costs)
        return free


class Planner(ABC):
    """One is made for each plan, which runs on a thread beside the tick."""

    takes: ClassVar[float] = 0.1
    """Seconds that a plan takes in the simulator."""

    @abstractmethod
    def plan(self, request: PlanRequest) -> Path:
        """A path from the start to the goal. Raise `SkillFailure("no_path", ...)` if there is none."""
