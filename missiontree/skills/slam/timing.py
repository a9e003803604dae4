"""When a recorded scan's beams were really taken, found by comparing scans from turns that begin or end.

The usual RPLIDAR driver lists the beams against the order in which it took them, and a lidar's computer and
the base's seldom agree on the time. Taken at its word, such a scan is bent further instead of straightened.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from missiontree.core.geometry import Floats, Pose, wrap_angles
from missiontree.core.scan import Scan
from missiontree.skills.localization.deskewing import beam_ages, deskewed
from missiontree.skills.slam.matching import Match, Submap
from missiontree.skills.slam.surfaces import surfaces_of

_KNOTS = 4  # poses along one sweep
_APART = 3  # scans between the two of a pair
_PAIRS, _FEWEST_PAIRS = 24, 6
_LEAST_CHANGE = 0.15  # rad/s between the two of a pair
_DELAYS = np.linspace(-0.4, 0.4, 81)  # s
_CLEARLY_BETTER = 0.01  # of the share of the points that match


class Timing(NamedTuple):
    order: int = 1  # -1 if the beams were taken in the other order than the scan says
    delay: float = 0.0  # s from its stamp to its oldest beam, by the odometry's clock

    def corrected(self, scan: Scan, odometry_at: Callable[[float], Pose]) -> Scan:
        """As if all of it had been taken with its oldest beam."""
        if not scan.sweep:
            return scan
        scan, knots = replace(scan, sweep=scan.sweep * self.order), np.linspace(0.0, abs(scan.sweep), _KNOTS)
        poses = [odometry_at(scan.stamp + self.delay + knot) for knot in knots.tolist()]
        steps = np.array([(s.x, s.y, s.yaw) for s in (pose.relative_to(poses[0]) for pose in poses)])
        x, y, yaw = (np.interp(abs(scan.sweep) - beam_ages(scan), knots, axis) for axis in steps.T)
        return deskewed(scan, x, y, yaw)


def fit_timing(scans: Sequence[Scan], odometry: Sequence[Pose]) -> Timing:
    """From uncorrected scans and the odometry at their stamps. Without clear evidence, the scans' own word."""
    stamps = np.array([scan.stamp for scan in scans])
    if len(scans) < _APART + _FEWEST_PAIRS or (np.diff(stamps) <= 0).any():
        return Timing()
    track = np.array([(pose.x, pose.y, pose.yaw) for pose in odometry]).T
    track[2] = np.unwrap(track[2])
    rates = np.gradient(track[2], stamps)
    changes = np.abs(rates[_APART:] - rates[:-_APART])
    firsts = np.array([index for index in changes.argsort()[-_PAIRS:] if changes[index] > _LEAST_CHANGE])
    if len(firsts) < _FEWEST_PAIRS:
        return Timing()

    def odometry_at(stamp: float) -> Pose:
        x, y, yaw = (float(np.interp(stamp, stamps, axis)) for axis in track)
        return Pose(x, y, yaw)

    def matches(prepared: Callable[[Scan], Scan]) -> list[Match]:
        found = []
        for index in firsts.tolist():
            first, second = (surfaces_of(prepared(scans[i])) for i in (index, index + _APART))
            guess = odometry[index + _APART].relative_to(odometry[index])
            found.append(Submap(first.astype(complex)).match(second, guess))
        return found

    # An uncorrected scan is matched as if it were taken in the middle of its sweep.
    middles = stamps + abs(scans[0].sweep) / 2 + _DELAYS[:, np.newaxis]
    yaws: Floats = np.interp(middles, stamps, track[2])
    turns = [match.pose.yaw for match in matches(lambda scan: scan)]
    errors = np.abs(wrap_angles(yaws[:, firsts + _APART] - yaws[:, firsts] - turns)).mean(axis=1)
    delay = float(_DELAYS[errors.argmin()]) if errors.min() < errors[len(errors) // 2] / 2 else 0.0

    def share(timing: Timing) -> float:
        return float(np.mean([match.share for match in matches(lambda s: timing.corrected(s, odometry_at))]))

    said, reverse = Timing(1, delay), Timing(-1, delay)
    return reverse if share(reverse) > share(said) + _CLEARLY_BETTER else said
