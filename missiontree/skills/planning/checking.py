"""Runs any planner, checks its path, and explains its failure."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from missiontree.core.errors import RunFault, SkillFailure
from missiontree.core.path import Path
from missiontree.core.units import describe
from missiontree.skills.planning.interface import Planner, PlanRequest
from missiontree.skills.planning.obstruction import what_is_at_the_goal, what_shuts_the_way
from missiontree.skills.planning.planner import place_of

_ROUNDING = 1e-6  # m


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
