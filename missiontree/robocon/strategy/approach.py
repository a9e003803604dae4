"""From which side to take a ball, and how to close in on a ball or a silo.

Places, velocities and directions are complex numbers, x + iy in the map frame.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from missiontree.core.base import Base
from missiontree.core.geometry import Pose, clamp, wrap_angle
from missiontree.core.grid import Grid
from missiontree.robocon.strategy.rules import BALL_RADIUS
from missiontree.skills.tracking.holonomic import closing_speed, place_of

Places = NDArray[np.complex128]

RUN_UP = 0.3  # m short of its goal at which the robot lines up
_DIRECTIONS: Places = np.exp(1j * np.linspace(0, math.tau, 24, endpoint=False))
_WALL_MARGIN = 0.07  # m
_LINED_UP = 0.03  # m of sideways error that does not hold the robot back
_HOLD_BACK = 3.0  # m further off for each metre of sideways error beyond that
# Costs, as metres of driving.
_PER_RADIAN = 0.4
_WRONG_BALL_FIRST = 4.0
_BALL_PUSHED = 0.25
_TARGET_PUSHED = 2.0
_CHANGE_OF_MIND = 1.0


@dataclass(frozen=True, eq=False)
class Arena:
    """Where the robot's centre may be: clear of the map's obstacles, and inside `fence` if there is one."""

    grid: Grid
    base: Base
    fence: Sequence[float] | None = None  # xmin, ymin, xmax, ymax

    def admits(self, places: Places) -> NDArray[np.bool_]:
        xmin, ymin, xmax, ymax = self.fence or (-math.inf, -math.inf, math.inf, math.inf)
        x, y = places.real, places.imag
        return self._has_room(places, _WALL_MARGIN) & (x >= xmin) & (x <= xmax) & (y >= ymin) & (y <= ymax)

    def connects(self, start: complex, end: complex) -> bool:
        """Whether no wall stands in between. Grazing one is left to the safety gate."""
        count = 2 + int(abs(end - start) / self.grid.resolution)
        line = np.linspace(start, end, count, dtype=np.complex128)
        return bool(self._has_room(line, -self.base.footprint.outer_radius / 2).all())

    def confined(self, velocity: complex, place: complex) -> complex:
        """As much of `velocity` as can still be braked inside the fence."""
        if self.fence is None:
            return velocity
        xmin, ymin, xmax, ymax = self.fence
        gaps = place.real - xmin, xmax - place.real, place.imag - ymin, ymax - place.imag
        west, east, south, north = (
            closing_speed(max(gap, 0.0), self.base.limits.acceleration) for gap in gaps
        )
        return complex(clamp(velocity.real, -west, east), clamp(velocity.imag, -south, north))

    def _has_room(self, places: Places, margin: float) -> NDArray[np.bool_]:
        room = self.grid.distances_at(np.column_stack((places.real, places.imag))) - self.grid.resolution / 2
        enough: NDArray[np.bool_] = room >= self.base.footprint.outer_radius + margin
        return enough


@dataclass(frozen=True)
class Approach:
    ball: complex  # where it lay when this was planned
    heading: float
    cost: float


def plan_approach(
    robot: Pose,
    ball: complex,
    own: Sequence[complex],
    wrong: Sequence[complex],
    arena: Arena,
    reach: float,
    chosen: float | None = None,
) -> Approach | None:
    """The cheapest heading on which to bring `ball` to `reach` metres ahead; None if the robot fits on none.

    `own` and `wrong` are the other balls. It costs to push them about, and more to meet a wrong one first.
    A heading already `chosen` is favoured, or the robot would shuffle between two that are about as good.
    """
    here, body = place_of(robot), arena.base.footprint.outer_radius + BALL_RADIUS
    stands, run_ups = ball - reach * _DIRECTIONS, ball - (reach + RUN_UP) * _DIRECTIONS
    costs = np.abs(run_ups - here) + _PER_RADIAN * np.abs(np.angle(_DIRECTIONS / cmath.rect(1, robot.yaw)))
    costs += _TARGET_PUSHED * (
        _gaps(np.array([ball]), here, run_ups)[:, 0] < min(body, abs(ball - here) - 0.01)
    )
    others = np.array([*wrong, *own], np.complex128)
    pushed = (_gaps(others, here, run_ups) < body) | (_gaps(others, run_ups, stands) < body)
    in_front = _gaps(others[: len(wrong)], run_ups, ball - BALL_RADIUS * _DIRECTIONS) < 1.6 * BALL_RADIUS
    costs += _BALL_PUSHED * pushed.sum(axis=1) + _WRONG_BALL_FIRST * in_front.sum(axis=1)
    if chosen is not None:
        costs += _CHANGE_OF_MIND * ~np.isclose(_DIRECTIONS, cmath.rect(1, chosen))
    fits = np.flatnonzero(arena.admits(stands) & arena.admits(run_ups))
    if not len(fits):
        return None
    best = fits[costs[fits].argmin()]
    if not arena.connects(here, complex(run_ups[best])):
        return None
    return Approach(ball, cmath.phase(_DIRECTIONS[best]), float(costs[best]))


def stand_for(robot: Pose, target: complex, heading: float, reach: float) -> complex:
    """Where to head for now: `reach` short of the target once lined up, and up to a run-up more until then."""
    facing = cmath.rect(1, heading)
    askew = abs(((target - place_of(robot)) / facing).imag) + reach * abs(wrap_angle(heading - robot.yaw))
    return target - facing * (reach + clamp(_HOLD_BACK * (askew - _LINED_UP), 0.0, RUN_UP))


def _gaps(points: Places, starts: Places | complex, ends: Places) -> NDArray[np.float64]:
    """A row for each segment, of the metres from it to each point."""
    ways = (ends - starts)[:, None]
    offsets = points[None, :] - (ends[:, None] - ways)
    along = np.clip((offsets * ways.conj()).real / np.maximum(np.abs(ways) ** 2, 1e-12), 0, 1)
    gaps: NDArray[np.float64] = np.abs(offsets - along * ways)
    return gaps
