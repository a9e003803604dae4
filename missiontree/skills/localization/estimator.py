"""The robot's belief about its pose: odometry every tick, corrected by AMCL when it has moved enough."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.geometry import ORIGIN, STOP, Floats, Pose
from missiontree.core.grid import Grid
from missiontree.core.observation import Observation
from missiontree.core.scan import Scan
from missiontree.skills.localization.amcl import Amcl
from missiontree.skills.localization.settings import LocalizationSettings

_SETTLING_UPDATES = 5
_LOCALIZED_SPREAD = 0.25  # m
_LOCALIZED_FIT = 0.4


class PoseEstimator:
    """Without a map that shows obstacles, or without scans, this is odometry counted from `start`."""

    def __init__(
        self, start: Pose, grid: Grid | None, settings: LocalizationSettings, rng: np.random.Generator
    ) -> None:
        self.pose = Pose(start.x, start.y, start.yaw)
        self.velocity = STOP
        self.fit = 1.0
        self._settings = settings
        self._amcl = Amcl(grid, settings, rng) if grid is not None and grid.occupied.any() else None
        self._odometry: Pose | None = None
        self._odometry_at_update: Pose | None = None
        self._scan_stamp = -math.inf
        self._fix_stamp = -math.inf
        self.start_near(self.pose)

    @property
    def settled(self) -> bool:
        """Whether enough scans were weighed since the last start for `localized` to mean something."""
        return self._amcl is None or self._updates_owed == 0

    @property
    def localized(self) -> bool:
        if self._amcl is None:
            return True
        return self.settled and self._amcl.spread < _LOCALIZED_SPREAD and self.fit > _LOCALIZED_FIT

    @property
    def particles(self) -> Floats:
        """N x 3, as of the last update."""
        return self._amcl.particles if self._amcl else np.empty((0, 3))

    def start_near(self, pose: Pose) -> None:
        self.pose = Pose(pose.x, pose.y, pose.yaw)
        self._odometry_at_update = self._odometry
        self._updates_owed = _SETTLING_UPDATES
        if self._amcl:
            self._amcl.start_near(pose)

    def start_anywhere(self) -> None:
        self._updates_owed = 4 * _SETTLING_UPDATES
        if self._amcl:
            self._amcl.start_anywhere()

    def update(self, observation: Observation) -> None:
        if observation.odometry is not None:
            odometry = observation.odometry.pose
            if self._odometry is not None and odometry != self._odometry:
                self.pose = self.pose.compose(odometry.relative_to(self._odometry))
            self._odometry, self.velocity = odometry, observation.odometry.twist
        if observation.pose_fix is not None and observation.pose_fix.stamp > self._fix_stamp:
            self._fix_stamp = observation.pose_fix.stamp
            self.start_near(observation.pose_fix.pose)
        if self._amcl and observation.scan is not None and observation.scan.stamp > self._scan_stamp:
            self._scan_stamp = observation.scan.stamp
            self._correct(self._amcl, observation.scan)

    def _correct(self, amcl: Amcl, scan: Scan) -> None:
        odometry = self._odometry or ORIGIN
        step = odometry.relative_to(self._odometry_at_update or odometry)
        moved = math.hypot(step.x, step.y) >= self._settings.update_min_d
        turned = abs(step.yaw) >= self._settings.update_min_a
        if not (moved or turned or self._updates_owed):
            return
        self._updates_owed = max(0, self._updates_owed - 1)
        if len(scan.points):
            self.pose = amcl.update(step, scan.points)
            self.fit = amcl.field.fit(self.pose, scan.points)
            self._odometry_at_update = self._odometry
