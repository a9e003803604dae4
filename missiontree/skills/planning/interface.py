"""What every planner is given, and what it must answer."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from missiontree.core.errors import RunFault
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import Grid
from missiontree.core.path import Path
from missiontree.core.units import describe
from missiontree.skills.planning.costmap import Costmap
from missiontree.skills.planning.planner import cell_of, place_of
from missiontree.skills.planning.settings import PlanningSettings

_ROUNDING = 1e-6  # m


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

    @cached_property
    def costmap(self) -> Costmap:
        return Costmap.of(self.map, self.obstacles, self.footprint.inner_radius, self.settings)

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


def checked_plan(planner: Planner, request: PlanRequest) -> Path:
    """The planner's path, once it is known to end at the goal: following any other would be a false success."""
    path, goal, name = planner.plan(request), request.goal, type(planner).__name__
    if not isinstance(path, Path):
        fix = "return a Path, or raise SkillFailure('no_path', ...)"
        raise RunFault("bad_value", f"{name}.plan() returned {describe(path)}; {fix}")
    if (sound := _with_float_arrays(path)) is None:
        fix = "it needs N x 2 finite points, N at least 1, and a finite heading for each point or for none"
        raise RunFault("bad_value", f"{name}.plan() returned a malformed path; {fix}")
    shift = sound.end.distance_to(goal)
    if shift > request.tolerance + request.map.resolution:
        where = f"{place_of(sound.end)}, {shift:.2f} m from the goal"
        raise RunFault("bad_value", f"{name}.plan() returned a path that ends at {where}")
    if shift > request.tolerance + _ROUNDING and shift <= request.map.resolution:  # the centre of its cell
        sound = replace(sound, points=np.vstack((sound.points[:-1], (goal.x, goal.y))))
    return sound if goal.any_yaw or sound.final_yaw is not None else replace(sound, final_yaw=goal.yaw)


def _with_float_arrays(path: Path) -> Path | None:
    try:
        points = np.ascontiguousarray(path.points, float)
        headings = None if path.headings is None else np.ascontiguousarray(path.headings, float)
        final_yaw = None if path.final_yaw is None else float(path.final_yaw)
    except (TypeError, ValueError):
        return None
    if (
        points.shape[1:] != (2,)
        or not len(points)
        or (headings is not None and headings.shape != (len(points),))
    ):
        return None
    finite = all(np.isfinite(part).all() for part in (points, headings, final_yaw) if part is not None)
    return Path(points, final_yaw, headings) if finite else None
