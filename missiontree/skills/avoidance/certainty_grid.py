"""How sure the robot is of an obstacle in each cell near it."""

from __future__ import annotations

import numpy as np

from missiontree.core.geometry import Floats, Pose
from missiontree.core.scan import Scan
from missiontree.skills.mapping.obstacle_memory import passing_beams

_HIT, _MISS = 0.5, 0.25  # certainty, from 0 to 1, that one scan adds and takes away
_SILENCE = 0.125  # that beams without a return take away; they may have failed


class CertaintyGrid:
    """Only cells with some certainty are stored, so the grid has no edge to run into.

    A row of `cells` is x, y and certainty. The place is that of the cell's latest hit rather than its centre,
    because half a cell on either side would close a doorway that the robot fits through.
    """

    def __init__(self, cell: float, window: float) -> None:
        self._seen: Floats = np.empty((0, 3))
        self._touched: Floats = np.empty((0, 3))
        self._size, self._reach = cell, window / 2

    @property
    def cells(self) -> Floats:
        return np.vstack((self._seen, self._touched))

    def add(self, scan: Scan, pose: Pose) -> None:
        """Take in a scan made at `pose`, and forget what is outside the window round it."""
        hits = pose.to_parent(scan.points)
        hits = hits[np.unique(self._keys(hits), return_index=True)[1]]
        old = self._seen.copy()
        passed, surely = passing_beams(scan, pose, old[:, :2])
        old[:, 2] -= np.where(surely, _MISS, _SILENCE * passed)
        cells = np.vstack((np.column_stack((hits, np.full(len(hits), _HIT))), old[old[:, 2] > 0]))
        cells = cells[np.maximum(np.abs(cells[:, 0] - pose.x), np.abs(cells[:, 1] - pose.y)) < self._reach]
        _, newest, owners = np.unique(self._keys(cells[:, :2]), return_index=True, return_inverse=True)
        self._seen = cells[newest]
        self._seen[:, 2] = np.minimum(np.bincount(owners, cells[:, 2]), 1.0)

    def move(self, shift: Pose) -> None:
        """Go along with the map frame."""
        self._seen, self._touched = (
            np.column_stack((shift.to_parent(cells[:, :2]), cells[:, 2]))
            for cells in (self._seen, self._touched)
        )

    def mark(self, point: Floats) -> None:
        """Be certain of an obstacle that the robot has touched. Scans do not clear it: they missed it before."""
        self._touched = np.vstack((self._touched, (*point, 1.0)))

    def _keys(self, points: Floats) -> Floats:
        keys: Floats = np.floor(points / self._size) @ (2.0**26, 1.0)
        return keys
