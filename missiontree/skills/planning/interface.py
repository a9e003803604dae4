"""What every planner is given, and what it must answer."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from missiontree.core.errors import RunFault, SkillFailure
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import Grid
from missiontree.core.path import Path
from missiontree.core.units import describe
from missiontree.skills.planning.costmap import Costmap, slowness_of
from missiontree.skills.planning.obstruction import what_is_at_the_goal, what_shuts_the_way
from missiontree.skills.planning.planner import cell_of, place_of
from missiontree.skills.planning.settings import PlanningSettings
from missiontree.skills.zones import Zones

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
        return slowness_of(self.map, self.zones, self.speed, self.footprint.outer_radius)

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


def checked_plan(planner: Planner, request: PlanRequest) -> Path:
    """The planner's path, once it is known to end at the goal: following any other would be a false success."""
    try:
        path, goal, name = planner.plan(request), request.goal, type(planner).__name__
    except SkillFailure as failure:
        raise _explained(failure, request) from None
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


def _explained(failure: SkillFailure, request: PlanRequest) -> SkillFailure:
    """With what was in the way, unless the planner has given advice of its own after a semicolon."""
    causes = {"no_path": what_shuts_the_way, "goal_occupied": what_is_at_the_goal}
    if ";" not in failure.message and failure.reason in causes and (cause := causes[failure.reason](request)):
        return SkillFailure(failure.reason, f"{failure.message}: {cause}")
    return failure


def _with_float_arrays(path: Path) -> Path | None:
    try:
        points = np.ascontiguousarray(path.points, float)
        headings = None if path.headings is None else np.ascontiguousarray(path.headings, float)
        gaps = None if path.gaps is None else np.ascontiguousarray(path.gaps, float)
        final_yaw = None if path.final_yaw is None else float(path.final_yaw)
    except (TypeError, ValueError):
        return None
    if (
        points.shape[1:] != (2,)
        or not len(points)
        or any(part is not None and part.shape != (len(points),) for part in (headings, gaps))
    ):
        return None
    finite = all(np.isfinite(part).all() for part in (points, headings, final_yaw) if part is not None)
    return Path(points, final_yaw, headings, gaps=gaps) if finite else None
