"""Adaptive Monte Carlo localisation: a particle filter with KLD sampling, sharpened by scan matching."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from missiontree.core.geometry import ORIGIN, Floats, Pose, wrap_angles
from missiontree.core.kernels import kernel
from missiontree.skills.localization.likelihood_field import LikelihoodField
from missiontree.skills.localization.motion_model import MotionModel
from missiontree.skills.localization.scan_matching import SURE, evenly, refine, refine_best
from missiontree.skills.localization.settings import LocalizationSettings

_BIN = 0.5  # m; the histogram over which KLD sampling counts occupied bins
_YAW_BIN = math.radians(10)
_BIN_SLOTS = 1 << 15
_STRIDE = 1_000_003  # a prime above any number of particles, which deals them out of order
_MATCHED_POINTS = 180
_RESEEDED_EVERY = 5  # one particle in so many is moved to the matched pose
_MOST_RESTS = 9  # updates in a row in which the particles are carried along unweighed


class Amcl:
    def __init__(
        self, field: LikelihoodField, settings: LocalizationSettings, rng: np.random.Generator
    ) -> None:
        self.field = field
        self.pose = ORIGIN
        self._rng = rng
        self.retune(settings)
        self._pool: Floats = np.zeros((1, 3))  # max_particles of them; any leading part is a fair sample
        self._count = 1  # of those that the last update needed
        self._pool_at = ORIGIN  # `pose` when they were last moved
        self._rests_left = 0

    def retune(self, settings: LocalizationSettings) -> None:
        self._settings = settings
        self._motion = MotionModel(settings, self._rng)
        self._quantile = NormalDist().inv_cdf(settings.kld_z)

    @property
    def particles(self) -> Floats:
        """N x 3 of x, y and yaw, equally weighted."""
        particles = self._carried(self._pool[: self._count])
        particles[:, 2] = wrap_angles(particles[:, 2])
        return particles

    @property
    def spread(self) -> float:
        """The standard deviation of the position, in metres."""
        return math.sqrt(self._pool[: self._count, :2].var(axis=0).sum())

    def start_near(self, pose: Pose, spread: tuple[float, float, float] | None = None) -> None:
        """`spread` is the standard deviation of x, y and yaw; by default that of a start pose."""
        settings = self._settings
        spread = spread or (settings.start_spread, settings.start_spread, settings.start_yaw_spread)
        self.pose = self._pool_at = pose
        self._pool = self._rng.normal((pose.x, pose.y, pose.yaw), spread, (settings.max_particles, 3))
        self._count, self._rests_left = len(self._pool), 0

    def rest(self, known: Pose, points: Floats) -> Pose | None:
        """In place of `update`, where the pose is `known` closely and the particles have nothing to find.

        None if they must be weighed after all: they are still scattered, the scan fits loosely, or it is time.
        """
        if not self._rests_left:
            return None
        match = refine(self.field, known, evenly(points, _MATCHED_POINTS), is_close=True)
        if match.score < SURE:
            return None
        self.pose, self._rests_left = match.pose, self._rests_left - 1
        return match.pose

    def update(self, step: Pose, points: Floats) -> Pose:
        """Move by `step` (in the robot's previous frame), weigh a scan's `points`, return the estimate."""
        settings = self._settings
        if len(self._pool) != settings.max_particles:
            self._pool = np.resize(self._pool, (settings.max_particles, 3))
        moved = self._motion.sample(
            self._pool if self.pose is self._pool_at else self._carried(self._pool), step
        )
        count = _kld_count(moved, settings.min_particles, settings.kld_err, self._quantile)
        scores = self.field.log_likelihoods(moved[:count], evenly(points, settings.max_beams))
        scores += self._motion.log_priors(count)
        weights = np.exp(scores - scores.max())
        predicted, matched = self.pose.compose(step), evenly(points, _MATCHED_POINTS)
        match = refine(self.field, predicted, matched)
        pose = refine_best(self.field, predicted, match, moved, scores, matched).pose
        self._pool = _resample(moved, weights, self._rng.random())
        self._pool[::_RESEEDED_EVERY] = pose.x, pose.y, pose.yaw
        self.pose = self._pool_at = pose
        self._count, self._rests_left = count, _MOST_RESTS if count <= settings.min_particles else 0
        return pose

    def _carried(self, particles: Floats) -> Floats:
        now, then = self.pose, self._pool_at
        carried: Floats = particles + np.array((now.x - then.x, now.y - then.y, now.yaw - then.yaw))
        return carried


@kernel("i8(f8[:, ::1], i8, f8, f8)")
def _kld_count(particles: Floats, least: int, error: float, quantile: float) -> int:
    """How many leading particles meet Fox's bound for the histogram bins that they fill."""
    if len(particles) <= least:
        return len(particles)
    filled = np.zeros(_BIN_SLOTS, np.bool_)
    bins, needed = 0, 0.0
    for index in range(len(particles)):
        if index >= least and index >= needed:
            return index
        column, row = math.floor(particles[index, 0] / _BIN), math.floor(particles[index, 1] / _BIN)
        slot = (column * 1187 + row * 37 + math.floor(particles[index, 2] / _YAW_BIN)) & (_BIN_SLOTS - 1)
        if not filled[slot]:
            filled[slot] = True
            bins += 1
            freedom = max(bins - 1, 1)
            variance = 2 / (9 * freedom)
            needed = freedom / (2 * error) * (1 - variance + math.sqrt(variance) * quantile) ** 3
    return len(particles)


@kernel("f8[:, ::1](f8[:, ::1], f8[::1], f8)")
def _resample(particles: Floats, weights: Floats, offset: float) -> Floats:
    """Low-variance resampling from the leading particles, which `weights` covers, back to the full number."""
    count = len(particles)
    drawn = np.empty((count, 3))
    total = 0.0
    for weight in weights:
        total += weight
    source, covered, slot, stride = 0, weights[0], 0, _STRIDE % count
    for index in range(count):
        while covered * count < (index + offset) * total and source < len(weights) - 1:
            source += 1
            covered += weights[source]
        for axis in range(3):
            drawn[slot, axis] = particles[source, axis]
        slot += stride if slot + stride < count else stride - count
    return drawn
