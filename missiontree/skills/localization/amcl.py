"""Adaptive Monte Carlo localisation: a particle filter with KLD sampling on a likelihood field."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from missiontree.core.geometry import Floats, Pose, wrap_angles
from missiontree.core.grid import FREE, Grid
from missiontree.core.kernels import compile_kernels
from missiontree.skills.localization.likelihood_field import LikelihoodField
from missiontree.skills.localization.settings import LocalizationSettings

_BIN = (0.5, 0.5, math.radians(10))  # the histogram over which KLD sampling counts occupied bins
_GLOBAL_PARTICLES_PER_SQUARE_METRE = 500
_MOST_GLOBAL_PARTICLES = 500_000


class Amcl:
    def __init__(self, grid: Grid, settings: LocalizationSettings, rng: np.random.Generator) -> None:
        compile_kernels(LikelihoodField)
        self.field = LikelihoodField(grid, settings)
        self.particles: Floats = np.zeros((1, 3))  # x, y, yaw; equally weighted between updates
        self._settings = settings
        self._rng = rng

    def start_near(self, pose: Pose) -> None:
        settings = self._settings
        spread = (settings.start_spread, settings.start_spread, settings.start_yaw_spread)
        self.particles = self._rng.normal((pose.x, pose.y, pose.yaw), spread, (settings.max_particles, 3))

    def start_anywhere(self) -> None:
        grid = self.field.grid
        free = np.argwhere(grid.cells == FREE)[:, ::-1]
        wanted = int(len(free) * grid.resolution**2 * _GLOBAL_PARTICLES_PER_SQUARE_METRE)
        count = min(max(wanted, self._settings.max_particles), _MOST_GLOBAL_PARTICLES)
        places = grid.centres_of(self._rng.choice(free, count))
        self.particles = np.column_stack((places, self._rng.uniform(-math.pi, math.pi, count)))

    def update(self, step: Pose, points: Floats) -> Pose:
        """Move by `step` (in the robot's previous frame), weigh a scan's `points`, return the estimate."""
        self._move(step)
        beams = points[:: max(1, len(points) // self._settings.max_beams)]
        scores = self.field.log_likelihoods(self.particles, beams)
        weights = np.exp(scores - scores.max())
        weights /= weights.sum()
        x, y = weights @ self.particles[:, :2]
        yaws = self.particles[:, 2]
        estimate = Pose(float(x), float(y), math.atan2(weights @ np.sin(yaws), weights @ np.cos(yaws)))
        self._resample(weights)
        return estimate

    @property
    def spread(self) -> float:
        """The standard deviation of the position, in metres."""
        return math.sqrt(self.particles[:, :2].var(axis=0).sum())

    def _move(self, step: Pose) -> None:
        settings = self._settings
        travel, turn = step.x**2 + step.y**2, step.yaw**2
        # The floors keep the cloud from collapsing to one particle while the robot stands.
        along = math.sqrt(settings.alpha3 * travel + settings.alpha4 * turn) + 0.01
        turning = math.sqrt(settings.alpha1 * turn + settings.alpha2 * travel) + 0.005
        noise = self._rng.standard_normal((3, len(self.particles)))
        dx, dy = step.x + along * noise[0], step.y + along / 2 * noise[1]
        x, y, yaw = self.particles.T
        cos, sin = np.cos(yaw), np.sin(yaw)
        self.particles = np.column_stack(
            (
                x + cos * dx - sin * dy,
                y + sin * dx + cos * dy,
                wrap_angles(yaw + step.yaw + turning * noise[2]),
            )
        )

    def _resample(self, weights: Floats) -> None:
        candidates = self._draw(weights, self._settings.max_particles)
        bins = np.floor(candidates / _BIN).astype(np.int64) @ (1 << 40, 1 << 20, 1)
        self.particles = self._draw(weights, self._kld_count(len(np.unique(bins))))

    def _draw(self, weights: Floats, count: int) -> Floats:
        """Low-variance resampling."""
        picks = np.searchsorted(np.cumsum(weights), (self._rng.random() + np.arange(count)) / count)
        return self.particles.take(picks, axis=0, mode="clip")

    def _kld_count(self, bins: int) -> int:
        """Fox's bound on the particles needed to cover this many histogram bins."""
        settings = self._settings
        freedom = max(bins - 1, 1)
        variance = 2 / (9 * freedom)
        quantile = 1 - variance + math.sqrt(variance) * NormalDist().inv_cdf(settings.kld_z)
        needed = math.ceil(freedom / (2 * settings.kld_err) * quantile**3)
        return min(max(needed, settings.min_particles), settings.max_particles)
