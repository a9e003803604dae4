"""Where on a surface there is room for one more thing."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from missiontree.config.objects import Surface
from missiontree.core.geometry import Pose

_STEP, _MOST_STEPS = 0.005, 100  # m between the spots that are tried, and how many each way from the wish
_EDGE = 0.008  # m beside the thing, for the camera's error
_GAPS = (0.04, 0.025, 0.015)  # m to the neighbours: room for open jaws, or else what will just do
_MARKER = 0.055  # m round a surface's centre that stay free, so that its tag can still be seen


def free_spots(
    surface: Surface, wish: Pose, width: float, taken: Sequence[tuple[float, float, float]], marked: bool
) -> Iterator[Pose]:
    """On the map, the best first: roomy, and near `wish`. `taken` has x, y and width for each thing in view."""
    near = wish.relative_to(surface.pose)
    steps = np.arange(-_MOST_STEPS, _MOST_STEPS + 1) * _STEP
    xs, ys = (
        (middle + steps)[np.abs(middle + steps) <= max(side / 2 - width / 2 - _EDGE, _STEP / 2)]
        for middle, side in ((near.x, surface.width), (near.y, surface.depth))
    )
    spots = surface.pose.to_parent(np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2))
    spots = spots[np.argsort(np.hypot(*(spots - (wish.x, wish.y)).T), kind="stable")]
    gaps = np.full(len(spots), math.inf)
    for x, y, other in taken:
        gaps = np.minimum(gaps, np.hypot(*(spots - (x, y)).T) - (width + other) / 2)
    beside_marker = np.abs(surface.pose.to_local(spots)).max(axis=1, initial=0.0) >= _MARKER * marked - 1e-9
    left = np.ones(len(spots), bool)
    for allowed in (beside_marker, left):
        for gap in _GAPS:
            chosen = left & allowed & (gaps >= gap)
            left &= ~chosen
            yield from (Pose(x, y) for x, y in spots[chosen].tolist())
