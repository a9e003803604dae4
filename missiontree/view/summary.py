"""The few lines that end a run."""

from __future__ import annotations

from typing import Any

from missiontree.core.errors import printable
from missiontree.core.values import to_text
from missiontree.runtime.result import Result

_VERBS = {
    "success": "succeeded",
    "failure": "failed",
    "error": "ended with a fault",
    "interrupted": "was interrupted",
}
_MOST_OBJECTS = 4  # more would bury the rest; --json lists them all
_MOTION = ("pose", "distance", "collisions")


def summary(name: str, result: Result) -> str:
    lines = [
        f"{name} {_VERBS[result.status]} after {result.mission_time:.1f} s ({result.wall_time:.1f} s of wall time)"
    ]
    if failure := result.failure:
        where = f"{failure.place}: {failure.node}: " if failure.place else ""
        lines.append(f"{where}{failure.reason}{f': {failure.message}' if failure.message else ''}")
    if truth := result.truth:
        x, y, yaw = truth["pose"]
        collisions = f"{truth['collisions']} collision{'' if truth['collisions'] == 1 else 's'}"
        drive = f"drove {truth['distance']:.1f} m to ({x:.2f}, {y:.2f}, {yaw:.2f}), "
        lines.append(f"simulated: {drive if truth['distance'] or any(truth['pose']) else ''}{collisions}")
    extras = result.report | {key: value for key, value in (result.truth or {}).items() if key not in _MOTION}
    if len(extras.get("objects", ())) > _MOST_OBJECTS:
        del extras["objects"]
    lines += [
        f"{key}: {to_text(_rounded(value))}" for key, value in extras.items() if value not in (None, {})
    ]
    return "\n".join(map(printable, lines))


def _rounded(value: Any) -> Any:
    """To the millimetre; --json has every digit."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return round(value, 3) + 0.0 if isinstance(value, float) else value  # adding zero turns -0.0 into 0.0
