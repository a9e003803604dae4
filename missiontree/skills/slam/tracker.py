"""Following the robot from scan to scan on a submap of recent scans only, so that drift stays smooth."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from missiontree.core.geometry import ORIGIN, Floats, Pose
from missiontree.skills.slam.matching import Match, Submap, rotation
from missiontree.skills.slam.surfaces import Surfaces, placed

RECENT = 24  # key scans in the submap
_KEY_SPACING = 0.3  # m or rad
_FEWEST_POINTS = 8
_GOOD_SHARE = 0.75  # below it, other first guesses are tried
_CLEARLY_BETTER = 0.12  # of the share
_DETOUR_COST = 0.35  # of the share, for each metre from where the odometry says
_OTHER_HEADINGS = (0.1, -0.1, 0.22, -0.22, 0.4, -0.4)  # rad
_LEAP, _WILD = 3.0, 30.0  # m between two scans: doubted, and not believed
_LEAST_SHARE = 0.15
_WELL_HELD = 2000.0  # information in the weakest direction, from which a step teaches the odometry's bias
_DRIFT = np.diag((0.004, 0.004, 0.002)) ** 2  # m and rad for each key scan, however good the match


class Step(NamedTuple):
    """Where a scan was taken, as seen from the last key scan."""

    pose: Pose
    covariance: Floats | None  # given if this scan is the next key scan


class Tracker:
    def __init__(self) -> None:
        self._recent: deque[Surfaces] = deque(maxlen=RECENT)
        self._submap: Submap | None = None
        self._pose = self._key = ORIGIN  # in the tracker's own frame, which no closure moves
        self._odometry = self._key_odometry = ORIGIN
        self._bias = _OdometryBias()

    def add(self, surfaces: Surfaces, odometry: Pose) -> Step:
        if self._submap is None:
            self._odometry = odometry
            self._keep(surfaces)
            return Step(ORIGIN, _DRIFT)
        moved, self._odometry = self._bias.removed_from(odometry.relative_to(self._odometry)), odometry
        if (leap := math.hypot(moved.x, moved.y)) > _LEAP and (
            leap > _WILD or self._submap.match(surfaces, self._pose).share > _GOOD_SHARE
        ):
            moved = ORIGIN  # the base has restarted its count
        match = self._match(self._submap, surfaces, moved)
        self._pose, step = match.pose, match.pose.relative_to(self._key)
        grown = len(surfaces) >= _FEWEST_POINTS > len(self._submap.surfaces)
        if max(math.hypot(step.x, step.y), abs(step.yaw)) < _KEY_SPACING and not grown:
            return Step(step, None)
        if np.linalg.eigvalsh(match.information)[0] > _WELL_HELD:
            self._bias.learn(odometry.relative_to(self._key_odometry), step)
        self._keep(surfaces)
        return Step(step, np.linalg.inv(match.information + _odometry_information(step)) + _DRIFT)

    def _match(self, submap: Submap, surfaces: Surfaces, moved: Pose) -> Match:
        expected = self._pose.compose(moved)
        unmatched = Match(expected, 0.0, np.zeros((3, 3)))
        if len(surfaces) < _FEWEST_POINTS:
            return unmatched
        turn = rotation(expected.yaw)
        prior = turn @ _odometry_information(moved) @ turn.T
        best = submap.match(surfaces, expected, expected, prior)
        if best.share < _GOOD_SHARE:
            bar = best.share + _CLEARLY_BETTER + 2 / len(surfaces)
            guesses = [expected.compose(Pose(yaw=yaw)) for yaw in _OTHER_HEADINGS]
            # Wheels spin on the spot, and some bases count a way back as a way forward.
            guesses += [self._pose.compose(Pose(k * moved.x, k * moved.y, moved.yaw)) for k in (0, -1)]
            for guess in guesses:
                rival = submap.match(surfaces, guess, guess, prior)
                # Standing still or going back always overlaps more of the submap than going on.
                merit = rival.share - _DETOUR_COST * rival.pose.distance_to(expected)
                if merit > bar:
                    best, bar = rival, merit
        return best if best.share >= _LEAST_SHARE else unmatched

    def _keep(self, surfaces: Surfaces) -> None:
        self._key, self._key_odometry = self._pose, self._odometry
        self._recent.append(placed(surfaces, self._pose))
        self._submap = Submap(np.concatenate(self._recent))


def _odometry_information(step: Pose) -> Floats:
    travel, turn = math.hypot(step.x, step.y), abs(step.yaw)
    position = 0.01**2 + 0.07**2 * travel + 0.04**2 * turn
    return np.diag((1 / position, 1 / position, 1 / (0.01**2 + 0.05**2 * travel + 0.08**2 * turn)))


class _OdometryBias:
    """The error that comes with each metre and each radian, learnt where scans show it, for where they do not."""

    _LARGEST = 0.15  # m or rad; an error beyond it is slip, not bias

    def __init__(self) -> None:
        self._steps = np.eye(2)  # as if a metre and a radian had shown no error
        self._errors = np.zeros((2, 3))
        self._bias: Floats = np.zeros((2, 3))

    def learn(self, counted: Pose, true: Pose) -> None:
        step = np.array((counted.x, counted.yaw))
        error = np.array((true.x - counted.x, true.y - counted.y, true.yaw - counted.yaw))
        if np.abs(error).max() < self._LARGEST:
            self._steps += np.outer(step, step)
            self._errors += np.outer(step, error)
            self._bias[:] = np.linalg.solve(self._steps, self._errors)

    def removed_from(self, step: Pose) -> Pose:
        x, y, yaw = ((step.x, step.yaw) @ self._bias).tolist()
        return Pose(step.x + x, step.y + y, step.yaw + yaw)
