"""The few lines that end a run."""

from __future__ import annotations

from typing import Any

from missiontree.behaviours.framework.events import Failure
from missiontree.core.errors import printable
from missiontree.core.values import to_plain, to_text
from missiontree.runtime.result import Result
from missiontree.simulation.truth import Truth, collisions_in, distance_in, objects_in, pose_in

_VERBS = {
    "success": "succeeded",
    "failure": "failed",
    "error": "ended with a fault",
    "interrupted": "was interrupted",
}
_MOST_OBJECTS = 4  # more would bury the rest; --json lists them all


def summary(name: str, result: Result) -> str:
    lines = [
        f"{name} {_VERBS[result.status]} after {result.mission_time:.1f} s ({result.wall_time:.1f} s of wall time)"
    ]
    if result.failure:
        lines += _failure_lines(result.failure)
    truth = dict(result.truth or {})
    if motion := _take_motion(truth):
        lines.append(f"simulated: {motion}")
    if len(objects_in(truth) or ()) > _MOST_OBJECTS:
        del truth["objects"]
    extras = dict(to_plain(result.report))
    for key, value in to_plain(truth).items():
        extras[key if extras.get(key, value) == value else f"true {key}"] = value
    lines += [
        f"{key}: {to_text(_rounded(value))}" for key, value in extras.items() if value not in (None, {})
    ]
    return "\n".join(map(printable, lines))


def _failure_lines(failure: Failure) -> list[str]:
    """The last line of the mission's own file leads. The chain of calls follows, outermost first."""
    why = f"{failure.reason}{f': {failure.message}' if failure.message else ''}"
    chain, own = failure.chain, failure.own_step
    if own is None:
        return [why]
    calls = [f"  {'in' if step is chain[0] else 'to'} {step.node} at {step.place}" for step in chain]
    return [f"{own.place}: {own.node}: {why}", *(calls if failure.calls else ())]


def _take_motion(truth: Truth) -> str:
    """Words for the drive and the collisions. The keys that they stand for are taken out of `truth`."""
    pose, distance, collisions = pose_in(truth), distance_in(truth), collisions_in(truth)
    words = []
    if pose is not None and distance is not None:
        del truth["pose"], truth["distance"]
        if distance or pose.x or pose.y or pose.yaw:
            words.append(f"drove {distance:.1f} m to ({pose.x:.2f}, {pose.y:.2f}, {pose.yaw:.2f})")
    if collisions is not None:
        del truth["collisions"]
        words.append(f"{collisions} collision{'' if collisions == 1 else 's'}")
    return ", ".join(words)


def _rounded(value: Any) -> Any:
    """To the millimetre; --json has every digit."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return round(value, 3) + 0.0 if isinstance(value, float) else value  # adding zero turns -0.0 into 0.0
