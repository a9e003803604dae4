"""Which of a lidar's beams never get past the robot's own body."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.scan import Scan

Sector = tuple[float, float]  # rad from the lidar's zero, anticlockwise from the first to the second
_MOST_SLOTS = 360
_HITS_BODY = 0.2  # share of a slot's beams
_DARK = 0.1  # of the share of beams with which a usual slot sees the room


class BlockedBeams:
    """`reach` is the farthest that the body extends from the lidar."""

    def __init__(self, reach: float) -> None:
        self._reach = reach
        self._counts = np.zeros((3, 0))  # for each slot of bearings: beams, hits on the body, views past it

    def add(self, scan: Scan) -> None:
        if not self._counts.size:
            self._counts = np.zeros((3, min(_MOST_SLOTS, round(math.tau / abs(scan.angle_step)))))
        slots, ranges = self._counts.shape[1], np.asarray(scan.ranges)
        bearings = scan.angle_min + scan.angle_step * np.arange(len(ranges))
        index = np.rint(bearings * slots / math.tau).astype(np.intp) % slots
        kinds = (None, (ranges > 0) & (ranges <= self._reach), ranges > self._reach)
        self._counts += [np.bincount(index, weights, slots) for weights in kinds]

    def sectors(self, *, turned_round: bool) -> list[Sector]:
        """A part too near to measure gives no reading, as open space does until the robot has `turned_round`."""
        beams, hits, views = self._counts
        blocked = hits > _HITS_BODY * beams
        if turned_round:
            shares = views / np.maximum(beams, 1)
            blocked |= (beams > 0) & (shares < _DARK * np.percentile(shares[beams > 0], 75))
        # A beam that grazes a part gives a point between it and the wall.
        blocked |= np.roll(blocked, 1) | np.roll(blocked, -1)
        width = math.tau / len(blocked)
        sectors = []
        for first in np.flatnonzero(blocked & ~np.roll(blocked, 1)).tolist():
            edges = (first - 0.5, first + int(np.roll(blocked, -first).argmin()) - 0.5)
            start, end = (math.remainder(edge * width, math.tau) for edge in edges)
            sectors.append((start, end))
        return sorted(sectors)
