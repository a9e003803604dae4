"""Correcting a scan for the motion of the base during its sweep."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from missiontree.core.footprint import Footprint, gap_to_point
from missiontree.core.geometry import Floats
from missiontree.core.scan import Scan, beam_directions

_SAME_SURFACE = 0.05  # share of the range by which neighbouring beams on one surface may differ
_REACH = 1.0  # angle steps from a direction within which a beam still tells what lies there


def beam_ages(scan: Scan) -> Floats:
    """Seconds from each beam to the newest."""
    return _ages(scan.sweep, len(scan.ranges))


@lru_cache(maxsize=4)
def _ages(sweep: float, count: int) -> Floats:
    ages = np.linspace(max(sweep, 0.0), max(-sweep, 0.0), count)
    ages.flags.writeable = False
    return ages


def deskewed(scan: Scan, x: Floats, y: Floats, yaw: Floats, body: Footprint | None = None) -> Scan:
    """The scan as if taken at once from the origin, when each beam was taken with the base at `x`, `y`, `yaw`.

    The beams keep their directions. One in which nothing was looked at has no reading, and where two things
    fall on one beam the nearer counts. What lies within `body` is the robot itself, which travels along.
    """
    ranges, count, mount = scan.ranges, len(scan.ranges), scan.mount
    directions = beam_directions(scan.angle_min + mount.yaw, scan.angle_step, count)
    hit = (ranges >= scan.range_min) & (ranges < scan.range_max)
    along = np.where(hit, ranges, scan.range_max)
    beams = directions[:, 0] + 1j * directions[:, 1]
    lidar = complex(mount.x, mount.y)
    taken = lidar + along * beams
    # Each point as seen along its own beam, so that its phase is the small change of bearing.
    seen = (taken * np.exp(1j * yaw) + x + 1j * y - lidar) * beams.conj()
    own = _within(body, taken, hit)
    seen[own] = along[own]
    moved = np.where(hit, np.minimum(np.maximum(np.abs(seen), scan.range_min), scan.range_max), ranges)
    places = np.arange(count) + np.angle(seen) / scan.angle_step  # in beams
    turn = math.tau / abs(scan.angle_step)
    if count > turn - 1.5:
        places = (places + 0.5) % turn - 0.5
    result = _resampled(places, moved, hit)
    result[result >= scan.range_max] = math.inf
    return replace(scan, ranges=result, sweep=0.0)


def _within(body: Footprint | None, points: np.ndarray, hit: np.ndarray) -> list[int]:
    if body is None:
        return []
    near = np.flatnonzero(hit & (np.abs(points) < body.outer_radius)).tolist()
    return [i for i in near if gap_to_point(body.corners, body.rounding, points[i].real, points[i].imag) < 0]


def _resampled(places: Floats, ranges: Floats, hit: np.ndarray) -> Floats:
    """The range at each whole place: interpolated along a surface, and never across an edge."""
    count, order = len(ranges), places.argsort(kind="stable")
    places, ranges, hit = places[order], ranges[order], hit[order]
    wanted = np.arange(count)
    after = places[1:-1].searchsorted(wanted) + 1
    before = after - 1
    back, forth = wanted - places[before], places[after] - wanted
    result: Floats = ranges[after - (back < forth)]
    result[np.minimum(np.abs(back), np.abs(forth)) > _REACH] = math.nan
    finite = np.where(hit, ranges, math.nan)
    steps = finite[1:] - finite[:-1]
    joined = (np.abs(steps) < _SAME_SURFACE * finite[1:]) & (places[1:] - places[:-1] < 3 * _REACH)
    smooth = joined[before] & (back >= 0) & (forth >= 0)
    result[smooth] = (finite[before] + steps[before] * back / (back + forth + 1e-12))[smooth]
    # An edge, or a pole that one beam found, must not fall between two beams.
    beams = np.rint(places).astype(np.intp)
    edges = hit & (beams >= 0) & (beams < count)
    edges[1:-1] &= ~(joined[1:] & joined[:-1])
    np.fmin.at(result, beams[edges], ranges[edges])
    return result
