"""What the robot has seen lately, with each patch of surface counted once."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from missiontree.core.geometry import Floats, Pose
from missiontree.core.kernels import kernel
from missiontree.core.scan import Scan, thinned
from missiontree.skills.localization.scan_matching import is_near

PATCH = 0.2  # m of surface; the unit of evidence
_SPACING = 0.05  # m between the points that are matched
_VIEWS = 24  # a whole turn, and a few metres before it
_VIEW_SPACING = 0.4  # m or rad
_FEWEST_FRESH = 3  # patches for which an older view is worth tracing


class View(NamedTuple):
    """A scan's points in the base frame, and where the odometry had the robot when it was taken."""

    odometry: Pose
    points: Floats
    patches: Floats  # one point for each patch
    mount: Pose

    @classmethod
    def of(cls, scan: Scan, odometry: Pose, reach: float) -> View:
        points = thinned(scan.points, _SPACING, reach)
        return cls(odometry, points, thinned(points, PATCH, reach), scan.mount)


class Sight(NamedTuple):
    view: View
    fresh: Floats  # those of its patches that no newer view shows


class History:
    def __init__(self) -> None:
        self.changes = 0
        """Goes up with each view from a new place, and when all are dropped."""
        self._kept: deque[View] = deque(maxlen=_VIEWS)
        self._latest: list[View] = []  # the newest, unless it is kept

    @property
    def views(self) -> list[View]:
        """Oldest first."""
        return [*self._kept, *self._latest]

    def add(self, view: View) -> None:
        if self._kept and is_near(view.odometry, self._kept[-1].odometry, _VIEW_SPACING, _VIEW_SPACING):
            self._latest = [view]
        else:
            self._kept.append(view)
            self._latest = []
            self.changes += 1

    def clear(self) -> None:
        self._kept.clear()
        self._latest = []
        self.changes += 1


def without_repeats(views: Sequence[View], enough: int) -> list[Sight]:
    """Newest first, until `enough` patches have come together."""
    sights: list[Sight] = []
    seen = np.empty((0, 2))
    for view in reversed(views):
        fresh = _away_from(view.patches, view.odometry.to_local(seen), PATCH)
        if len(fresh) >= _FEWEST_FRESH or not sights:
            sights.append(Sight(view, fresh))
            seen = np.vstack((seen, view.odometry.to_parent(fresh)))
        if len(seen) >= enough:
            break
    return sights


def joined(sights: Sequence[Sight], enough: int) -> tuple[Floats, Floats]:
    """The leading sights' patches, and where the lidar was for each, in the base frame of the first."""
    points, lidars, count = [], [], 0
    for view, fresh in sights:
        then = view.odometry.relative_to(sights[0].view.odometry)
        lidar = then.compose(view.mount)
        points.append(then.to_parent(fresh))
        lidars.append(np.tile((lidar.x, lidar.y), (len(fresh), 1)))
        if (count := count + len(fresh)) >= enough:
            break
    return np.vstack(points), np.vstack(lidars)


@kernel("f8[:, ::1](f8[:, :], f8[:, :], f8)")
def _away_from(points: Floats, others: Floats, gap: float) -> Floats:
    kept, count = np.empty((len(points), 2)), 0
    for index in range(len(points)):
        x, y = points[index, 0], points[index, 1]
        for other in range(len(others)):
            if (others[other, 0] - x) ** 2 + (others[other, 1] - y) ** 2 < gap * gap:
                break
        else:
            kept[count, 0], kept[count, 1] = x, y
            count += 1
    return kept[:count]
