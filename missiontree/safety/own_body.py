"""The beams that the robot's own body blocks: its posts, its cables, and sectors that its file names.

Beams that end more than 4 cm inside the footprint are dropped. Nearer the edge they could be an obstacle, so
they are dropped only on bearings that have been like that since the start.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from missiontree.core.footprint import Footprint
from missiontree.core.scan import Scan, beam_directions
from missiontree.skills.avoidance.braking import OWN_BODY
from missiontree.skills.zones import polygon_gaps

_BEARINGS = 360
_NOISE = 0.03  # m outside the footprint up to which a part near its edge may be measured
_INSIDE = 0.005  # m by which such a part lies inside, on average
_SEEN_PAST = 3.0  # more scans beyond the body than on it, from which a bearing is known to be open
_NO_RETURN = 0.34  # of a scan beyond the body; it may be a failed return


class OwnBody:
    """Turns the beams that end on the robot into no reading.

    A point deep inside the footprint is the robot. One near the edge could be an obstacle that is almost
    touched, so it is dropped only on a bearing that has been like that from the start.
    """

    def __init__(self, footprint: Footprint | None, blocked: Sequence[tuple[float, float]]) -> None:
        self._footprint, self._blocked = footprint, blocked
        self._gaps = np.zeros(_BEARINGS)  # the sum of those on each bearing, each plus _INSIDE
        self._beyond = np.zeros(_BEARINGS)  # scans beyond the body, less those on it
        self._open = np.zeros(_BEARINGS, np.bool_)
        self._all_open: tuple[float, float, int] | None = None  # beams that are all known to pass the body

    def removed_from(self, scan: Scan) -> Scan:
        """The same object if nothing is dropped."""
        beams = scan.angle_min, scan.angle_step, len(scan.ranges)
        if beams == self._all_open and scan.shortest >= self._reach(scan):
            return scan
        bearings = scan.angle_min + scan.angle_step * np.arange(len(scan.ranges))
        dropped = np.zeros(len(bearings), np.bool_)
        for start, end in self._blocked:  # anticlockwise
            dropped |= (bearings - start) % math.tau <= (end - start) % math.tau
        if self._footprint:
            bins = np.rint(bearings * (_BEARINGS / math.tau)).astype(np.intp) % _BEARINGS
            dropped |= self._on_body(scan, self._footprint, bins)
            self._all_open = beams if not self._blocked and self._open[bins].all() else None
        return replace(scan, ranges=np.where(dropped, math.nan, scan.ranges)) if dropped.any() else scan

    def _reach(self, scan: Scan) -> float:
        """The range below which a beam may end on the robot."""
        assert self._footprint is not None
        return self._footprint.outer_radius + math.hypot(scan.mount.x, scan.mount.y) + _NOISE

    def _on_body(self, scan: Scan, footprint: Footprint, bins: NDArray[np.intp]) -> NDArray[np.bool_]:
        ranges, mount = scan.ranges, scan.mount
        gaps = np.full(len(ranges), math.inf)
        if (close := ranges < self._reach(scan)).any():
            directions = beam_directions(scan.angle_min, scan.angle_step, len(ranges))[close]
            points = mount.to_parent(directions * ranges[close, np.newaxis])
            gaps[close] = polygon_gaps(footprint.corners, points) - footprint.rounding
        near, silent = gaps < _NOISE, ranges == math.inf
        evidence = np.zeros(_BEARINGS)
        evidence[bins[silent]] = _NO_RETURN
        evidence[bins[np.isfinite(ranges)]] = 1.0
        evidence[bins[near]] = -1.0
        self._beyond += evidence
        self._open |= self._beyond >= _SEEN_PAST
        self._gaps += np.bincount(bins[near], gaps[near] + _INSIDE, _BEARINGS)
        deep = gaps < -OWN_BODY
        if not (own := (self._gaps < 0) & ~self._open).any():
            return deep
        beside = np.roll(own, 1) | own | np.roll(own, -1)  # beams that graze a part hit it only at times
        dropped: NDArray[np.bool_] = deep | (near & beside[bins]) | (silent & own[bins])
        return dropped
