"""Finding out whether a lidar's driver lists the beams in the order in which they were taken."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from missiontree.core.geometry import Pose
from missiontree.core.scan import Scan

_SCANS_KEPT = 8
_OLDEST = 1.0  # s between two scans that are compared
_TELLING = 0.05  # rad by which the turns during their sweeps must differ
_AGREES = 0.04  # m
_YAW_ERRORS = np.radians(np.arange(-5.0, 5.1, 0.5))  # that the odometry may make from one to the other
_FITS = 0.5  # share of the points; with fewer under both orders, something else is wrong
_CLEARLY = 0.05  # share of the points by which one order must beat the other
_ENOUGH = 4  # votes more for one order than for the other


class _View(NamedTuple):
    scan: Scan
    pose: Pose
    turn: float  # rad during the sweep


class SweepOrder:
    """Corrected in the wrong order, a scan is bent by twice its turn, and fits none with another turn."""

    def __init__(self) -> None:
        self._votes = 0  # for the order as reported
        self._views: deque[_View] = deque(maxlen=_SCANS_KEPT)

    @property
    def reversed(self) -> bool:
        return self._votes < -1

    def add(self, scan: Scan, pose: Pose, turn_rate: float, deskew: Callable[[Scan], Scan]) -> None:
        """`pose` is by odometry, at the scan's stamp. `deskew` must still know the motion of a second ago."""
        if abs(self._votes) >= _ENOUGH:
            return
        new = _View(scan, pose, turn_rate * abs(scan.sweep))
        recent = (view for view in reversed(self._views) if scan.stamp - view.scan.stamp <= _OLDEST)
        if old := next((view for view in recent if abs(view.turn - new.turn) >= _TELLING), None):
            step = old.pose.relative_to(pose)
            reported = _overlap(deskew(old.scan), deskew(scan), step)
            opposite = _overlap(deskew(turned_round(old.scan)), deskew(turned_round(scan)), step)
            if max(reported, opposite) >= _FITS:
                self._votes += (reported > opposite + _CLEARLY) - (opposite > reported + _CLEARLY)
            self._views.clear()
        self._views.append(new)


def turned_round(scan: Scan) -> Scan:
    """The same beams, taken in the opposite order."""
    return replace(scan, sweep=-scan.sweep)


def _overlap(old: Scan, new: Scan, step: Pose) -> float:
    """The share of the points of `old`, taken from `step`, that `new` sees too."""
    x, y = new.mount.to_local(step.to_parent(old.points)).T
    bearings = np.arctan2(y, x) + _YAW_ERRORS[:, None] - new.angle_min
    beams = np.rint(bearings * math.copysign(1.0, new.angle_step) % math.tau / abs(new.angle_step))
    ranges = np.append(new.ranges, math.nan)[np.minimum(beams, len(new.ranges)).astype(np.intp)]
    return float((np.abs(ranges - np.hypot(x, y)) < _AGREES).sum(axis=1).max() / max(len(x), 1))
