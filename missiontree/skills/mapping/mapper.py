"""Adding scans to a map that has no pose graph. It cannot bend, so each scan is matched to all of it."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.footprint import Footprint
from missiontree.core.geometry import ORIGIN, Floats, Pose
from missiontree.core.grid import Grid
from missiontree.core.kernels import compile_kernels
from missiontree.core.scan import Scan, thinned
from missiontree.skills.localization.likelihood_field import LikelihoodField
from missiontree.skills.localization.motion_model import MotionModel
from missiontree.skills.localization.scan_matching import evenly, follow
from missiontree.skills.localization.settings import LocalizationSettings
from missiontree.skills.mapping.grids import LogOddsGrid, new_grid
from missiontree.skills.mapping.settings import MappingSettings
from missiontree.skills.slam.slam import prepare_slam

_MATCH_REACH = 12.0  # m
_FEWEST_POINTS = 20
_AMPLE_POINTS = 100  # with fewer, a match is followed only in part
_ENCLOSED = 0.9  # share of the beams that hit something
_LEAST_SCORE = 0.2  # below it, too little of the scan is on the map yet to trust a match
_KEY_SPACING = 0.2  # m or rad between scans worth drawing


def prepare_mapping() -> None:
    """Do the slow one-off work ahead of the first scan."""
    compile_kernels(LogOddsGrid, LikelihoodField, MotionModel, Scan, follow)
    prepare_slam()


def has_moved(before: Pose, now: Pose) -> bool:
    """Whether a scan from `now` shows enough that one from `before` did not."""
    step = now.relative_to(before)
    return max(math.hypot(step.x, step.y), abs(step.yaw)) >= _KEY_SPACING


def _trust(scan: Scan, points: int) -> float:
    """A thin scan cannot tell a face seen for the first time from the mapped one behind it."""
    if len(scan.points) >= _ENCLOSED * len(scan.ranges):
        return 1.0  # the points are few because the room is small
    return min(1.0, points / min(_AMPLE_POINTS, len(scan.ranges) / 2)) ** 2


class Mapper:
    """With a `prior`, the map begins as that one and keeps its cells."""

    def __init__(
        self,
        settings: MappingSettings,
        localization: LocalizationSettings,
        rng: np.random.Generator,
        prior: Grid | None = None,
        body: Footprint | None = None,
    ) -> None:
        self.grid = new_grid(settings, prior, body=body)
        self._localization = localization
        self._motion = MotionModel(localization, rng)
        self._odometry: Pose | None = None

    def cover(self, places: Floats) -> None:
        self.grid.cover(places)

    def add_matched(self, scan: Scan, odometry: Pose, correction: Pose) -> Pose:
        """Draw a scan where it fits best. Takes, and returns improved, the odometry's frame on the map."""
        pose, before = correction.compose(odometry), self._odometry
        points = evenly(thinned(scan.points, 0.05, _MATCH_REACH), 240)
        if before is not None and before != odometry and len(points) >= _FEWEST_POINTS:
            field = LikelihoodField(self.grid.snapshot(pose.to_parent(points)), self._localization)
            match = follow(
                field, self._motion, correction.compose(before), odometry.relative_to(before), points
            )
            if match.score >= _LEAST_SCORE:
                trust, shift = _trust(scan, len(points)), match.pose.relative_to(pose)
                pose = pose.compose(Pose(trust * shift.x, trust * shift.y, trust * shift.yaw))
        self._odometry = odometry
        self.grid.add(scan, pose)
        return pose.compose(ORIGIN.relative_to(odometry))
