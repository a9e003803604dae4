"""A live map on a pose graph: drawn scan by scan, and drawn anew when a closed loop has moved the scans."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from missiontree.core.footprint import Footprint
from missiontree.core.geometry import ORIGIN, Floats, Pose, wrap_angles
from missiontree.core.grid import Grid
from missiontree.core.scan import Scan
from missiontree.skills.mapping.grids import GrowingGrid, new_grid
from missiontree.skills.mapping.settings import MappingSettings
from missiontree.skills.slam.graph import PoseGraph
from missiontree.skills.slam.slam import Placement, Slam

_LEVER = 3.0  # m from a scan at which a turn of it is judged
_BENT, _BROKEN = 1.5, 4.0  # cells by which a scan has moved: drawn anew in a while, and at once
_WHILE = 20  # key scans
_RESTING = 2.0  # s without a key scan after which the drive so far is wound up


class GraphMapper:
    """Goes on from `graph`, of which `picture` is the map. Without a graph, `picture` is a floor to draw on.

    Unless the start is `trusted`, nothing is drawn until the scans have been found on the graph.
    """

    def __init__(
        self,
        settings: MappingSettings,
        picture: Grid | None = None,
        graph: PoseGraph | None = None,
        *,
        trusted: bool = True,
        body: Footprint | None = None,
    ) -> None:
        self.grid: GrowingGrid = new_grid(settings, picture, body=body)
        self._body = body
        self.slam = Slam(graph)
        self._settings, self._floor, self._trusted = self.grid.settings, None if graph else picture, trusted
        self._frame = picture.origin if picture else ORIGIN
        self._places = np.empty((0, 2))
        self._drawn: Floats = self.slam.graph.poses.copy() if picture else np.empty((0, 3))
        self._redrawn_at = len(self._drawn)
        self._latest: tuple[Placement, Pose] | None = None  # with the odometry
        self._moved_at: float | None = None

    @property
    def placed(self) -> bool:
        """Whether it is known where on the map the scans belong."""
        return self._trusted or self.slam.joined

    def cover(self, places: Floats) -> None:
        self._places = np.vstack((self._places, places))
        self.grid.cover(places)

    def start_again(self) -> None:
        """The robot was told that it is elsewhere: the next scan begins a drive of its own."""
        graph = self.slam.graph
        if not self.placed:
            count = self.slam.first
            graph = PoseGraph(
                graph.keys[:count], graph.poses[:count], graph.edges[graph.edges["end"] < count]
            )
        self._trusted = self.placed
        self.slam, self._latest = Slam(graph), None

    def add(self, scans: Iterable[tuple[Scan, Pose]], correction: Pose) -> Pose:
        """Each scan comes with its odometry. Takes, and returns improved, the odometry's frame on the map."""
        if not self.placed and len(self.slam.graph) == self.slam.first + 1:
            self.start_again()  # the robot stands; someone may have been in the way of its first scan
        slam, added = self.slam, []
        for scan, odometry in scans:
            count = len(slam.graph)
            self._latest = slam.add(scan, odometry, correction.compose(odometry)), odometry
            added.append((scan, self._latest[0]))
            if len(slam.graph) > count:
                self._moved_at = scan.stamp
            elif self._moved_at is not None and scan.stamp - self._moved_at > _RESTING:
                self._moved_at = None
                slam.finish()
        if self._latest is None or not self.placed:
            return correction
        self._draw(added)
        return slam.pose_of(self._latest[0]).compose(ORIGIN.relative_to(self._latest[1]))

    def _draw(self, added: list[tuple[Scan, Placement]]) -> None:
        graph, count = self.slam.graph, len(self._drawn)
        moves = graph.poses[:count] - self._drawn
        moved = np.hypot(*moves[:, :2].T) + _LEVER * np.abs(wrap_angles(moves[:, 2]))
        patient = len(graph) - self._redrawn_at < _WHILE and self._moved_at is not None
        if moved.max(initial=0.0) > (_BROKEN if patient else _BENT) * self._settings.resolution:
            self.grid = new_grid(self._settings, self._floor, self._frame, self._body)
            if len(self._places):
                self.grid.cover(self._places)
            self._drawn, self._redrawn_at, count = self._drawn[:0], len(graph), 0
        for index in range(count, len(graph)):
            self.grid.add(graph.keys[index].scan, graph.pose(index))
        for scan, placement in added:
            if placement.offset is not ORIGIN:  # else it is a key scan
                self.grid.add(scan, self.slam.pose_of(placement))
        self._drawn = np.vstack((self._drawn, graph.poses[count:]))
