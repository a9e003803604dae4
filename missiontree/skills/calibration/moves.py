"""The lidar's yaw and the odometry's scale, from scans that were taken at rest before and after short moves."""

from __future__ import annotations

import cmath
import math
import statistics
from collections.abc import Iterable

import numpy as np
from scipy.special import stdtrit

from missiontree.core.geometry import Pose, wrap_angle
from missiontree.skills.localization.scan_motion import Outline, misfits, refined

_FITS = 0.04  # m from a surface
_ENOUGH_FIT = 0.4  # share of the points
_ENOUGH_FACING = 8.0  # points on surfaces that face the way; along a corridor there are none
_FIRST_YAWS = np.radians(np.arange(0, 360, 15)).tolist()
_FIRST_SCALES = (1.0, 0.8, 1.25, 0.6, 1.6)
_FEWEST_STROKES = 3
_SURE_WITHIN = 0.005  # of the scale, with 95 % confidence


class Moves:
    """Plane vectors are complex numbers here. Of `mount`, only the place is believed."""

    def __init__(self, mount: Pose) -> None:
        self._mount = complex(mount.x, mount.y)
        # Of each: the lidar's zero as a unit vector times the odometry's scale, and the metres driven.
        self._strokes: list[tuple[complex, float]] = []
        self._turns: list[tuple[float, float]] = []  # rad by the scans, and by the odometry

    @property
    def strokes(self) -> int:
        return len(self._strokes)

    @property
    def lidar_yaw(self) -> float:
        return cmath.phase(sum(each * metres for each, metres in self._strokes))

    @property
    def travel_scale(self) -> float:
        if not self._strokes:
            return 1.0
        return sum(abs(each) * metres for each, metres in self._strokes) / sum(m for _, m in self._strokes)

    @property
    def turned(self) -> float:
        """Radians by the scans."""
        return sum(seen for seen, _ in self._turns)

    @property
    def turn_scale(self) -> float:
        return self.turned / sum(counted for _, counted in self._turns) if self._turns else 1.0

    @property
    def is_sure_of_travel(self) -> bool:
        """Wheels slip at random, and the more they do, the more strokes it takes."""
        scales = [abs(each) for each, _ in self._strokes[1:]]  # the first is short
        if (count := len(scales)) < _FEWEST_STROKES:
            return False
        spread = statistics.stdev(scales) / self.travel_scale
        return bool(stdtrit(count - 1, 0.975) * spread / math.sqrt(count) < _SURE_WITHIN)

    def add_stroke(self, before: Outline, after: Outline, counted: Pose) -> bool:
        """`counted` is the odometry's step. Returns whether the scans show the move."""
        yaws, scales = (
            ([self.lidar_yaw], [self.travel_scale]) if self._strokes else (_FIRST_YAWS, _FIRST_SCALES)
        )
        travel = complex(counted.x, counted.y)
        if not travel:
            return False
        guesses = (self._of_lidar(travel * scale, counted.yaw, yaw) for scale in scales for yaw in yaws)
        if (moved := _best_fit(before, after, guesses)) is None or not (shift := complex(moved.x, moved.y)):
            return False
        if np.square(before.normals @ (shift.real, shift.imag) / abs(shift)).sum() < _ENOUGH_FACING:
            return False
        # A turn that the odometry missed bends the chord by half as much.
        travel *= cmath.rect(1, wrap_angle(moved.yaw - counted.yaw) / 2)
        zero = (travel * self.travel_scale + self._swing(moved.yaw)) / shift
        zero /= abs(zero)
        scale = abs(zero * shift - self._swing(moved.yaw)) / abs(travel)
        self._strokes.append((zero * scale, abs(travel)))
        return True

    def add_turn(self, before: Outline, after: Outline, counted: float) -> bool:
        """The first must be small, as a room may look alike from several headings."""
        scales = [sign * scale for scale in _FIRST_SCALES for sign in (1, -1)]
        if self._turns:
            scales = [self.turn_scale * near for near in (1.0, 0.95, 1.05, 0.9, 1.1)]
        guesses = (self._of_lidar(0j, counted * scale, self.lidar_yaw) for scale in scales)
        if (moved := _best_fit(before, after, guesses)) is not None:
            self._turns.append((moved.yaw, counted))
        return moved is not None

    def _swing(self, turn: float) -> complex:
        """How far a turn on the spot moves the lidar."""
        return self._mount * (cmath.rect(1, turn) - 1)

    def _of_lidar(self, travel: complex, turn: float, yaw: float) -> Pose:
        shift = (travel + self._swing(turn)) * cmath.rect(1, -yaw)
        return Pose(shift.real, shift.imag, turn)


def _best_fit(before: Outline, after: Outline, guesses: Iterable[Pose]) -> Pose | None:
    def share(motion: Pose) -> float:
        return float(np.mean(misfits(before, after, motion) < _FITS))

    if not (len(before.points) and len(after.points)):
        return None
    best = max((refined(before, after, refined(before, after, guess)) for guess in guesses), key=share)
    best = refined(before, after, best)
    return best if share(best) >= _ENOUGH_FIT else None
