"""Scans and odometry in, poses on a map that closes its loops out."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from missiontree.core.geometry import ORIGIN, Pose
from missiontree.core.kernels import compile_kernels
from missiontree.core.scan import Scan
from missiontree.skills.slam.closures import LoopCloser
from missiontree.skills.slam.graph import GUESS, NEIGHBOUR, Key, PoseGraph
from missiontree.skills.slam.matching import Submap
from missiontree.skills.slam.search import search
from missiontree.skills.slam.solver import solve
from missiontree.skills.slam.surfaces import surfaces_of
from missiontree.skills.slam.tracker import Tracker
from missiontree.skills.slam.uncertainty import covariances_from

ROUGHLY = (0.4, 0.15)
"""Metres and radians by which a start that the user names may be off, as a standard deviation."""
ANYWHERE = (1000.0, 10.0)


def prepare_slam() -> None:
    """Do the slow one-off work ahead of the first scan."""
    compile_kernels(surfaces_of, Submap, covariances_from, search)
    solve(PoseGraph())  # imports SciPy


class Placement(NamedTuple):
    """Where a scan was taken. It hangs on a key scan, and so follows every later correction."""

    key: int
    offset: Pose


class Slam:
    """One drive. With a `graph` of earlier ones it adds to that, from a start that is `doubt` off."""

    def __init__(self, graph: PoseGraph | None = None, doubt: tuple[float, float] = ROUGHLY) -> None:
        self.graph = graph.copy() if graph else PoseGraph()
        self.first = len(self.graph)
        """The index of this drive's first key scan."""
        self._doubt = np.diag((doubt[0], doubt[0], doubt[1])) ** 2
        self._tracker = Tracker()
        self._closer = LoopCloser(self.graph, self.first)

    @property
    def joined(self) -> bool:
        """Whether this drive's place on the earlier ones is known."""
        return self._closer.joined

    def add(self, scan: Scan, odometry: Pose, start: Pose = ORIGIN) -> Placement:
        """`start` counts only for the first scan: it is where on the map that is taken."""
        graph, key = self.graph, Key(replace(scan))  # without the points that others have cached on it
        step, covariance = self._tracker.add(key.surfaces, odometry)
        newest = len(graph) - 1
        if covariance is None:
            return Placement(newest, step)
        if newest >= self.first:
            graph.add_key(key, graph.pose(newest).compose(step))
            graph.add_edge(newest, newest + 1, NEIGHBOUR, step, covariance)
        else:
            if self.first:
                nearest = int(np.hypot(*(graph.poses[:, :2] - (start.x, start.y)).T).argmin())
                graph.add_edge(
                    nearest, newest + 1, GUESS, start.relative_to(graph.pose(nearest)), self._doubt
                )
            graph.add_key(key, start)
        self._closer.update(math.hypot(step.x, step.y))
        return Placement(newest + 1, ORIGIN)

    def finish(self) -> None:
        """At the end of a drive: a last look for a closure, and a solution of the whole graph."""
        if len(self.graph) > self.first:
            self._closer.update(0.0, last=True)
            self._closer.settle()

    def pose_of(self, placement: Placement) -> Pose:
        return self.graph.pose(placement.key).compose(placement.offset)
