"""What a beam that did not come back says. A cheap lidar reports a failed return as it does open space."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.core.scan import Scan

_WIDEST_FAILURE = 1.5  # m across the beams
_SHORTEST_WALL = 1.5  # m; a shorter thing may have been a person, or a trolley
_JOINED = 0.3  # m between neighbouring points of one thing


class Reach(NamedTuple):
    """Metres along each beam."""

    believed: Floats  # that it has gone
    chord: Floats  # for one without a return: to the line between the hits on either side; else NaN


def reach_of(scan: Scan) -> Reach:
    """Between two hits that lie close together the wall more likely goes on, so the beams there end before it."""
    ranges, count, step = scan.ranges, len(scan.ranges), abs(scan.angle_step)
    reach = Reach(np.where(ranges >= scan.range_max, math.inf, ranges), np.full(count, math.nan))
    hits = np.flatnonzero((ranges >= scan.range_min) & (ranges < scan.range_max))
    if len(hits) < 2 or not (missed := np.flatnonzero(ranges >= scan.range_max)).size:
        return reach
    following = hits.searchsorted(missed)
    before, after = hits[following - 1], hits[following % len(hits)]
    angle, gone = (after - before) % count * step, (missed - before) % count * step
    flanked = angle < math.pi
    if step * count < math.tau - 0.1:  # else the first beam is the last one's neighbour
        flanked &= before < after
    missed, angle, gone = missed[flanked], angle[flanked], gone[flanked]
    first, last = ranges[before[flanked]], ranges[after[flanked]]
    reach.chord[missed] = first * last * np.sin(angle) / (first * np.sin(gone) + last * np.sin(angle - gone))
    nearer = np.minimum(first, last)
    bridged = (nearer * angle < _WIDEST_FAILURE) & (angle < math.pi / 2)
    reach.believed[missed[bridged]] = (nearer * np.cos(angle / 2))[bridged]
    return reach


def are_walls(x: Floats, y: Floats) -> NDArray[np.bool_]:
    """Which points round a lidar belong to something too long to have left without a trace."""
    order = np.arctan2(y, x).argsort()
    points = np.column_stack((x, y))[order]
    begins = np.append(True, np.hypot(*np.diff(points, axis=0).T) > _JOINED)
    first = np.flatnonzero(begins)
    sizes = np.hypot(*(np.maximum.reduceat(points, first) - np.minimum.reduceat(points, first)).T)
    walls = np.empty(len(x), np.bool_)
    walls[order] = sizes[begins.cumsum() - 1] > _SHORTEST_WALL
    return walls
