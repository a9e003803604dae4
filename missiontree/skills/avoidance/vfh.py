"""The vector field histogram: steer into the valley of low obstacle density that costs least."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.base import Base
from missiontree.core.geometry import STOP, Floats, Pose, Twist, clamp, wrap_angle
from missiontree.core.kernels import kernel
from missiontree.skills.avoidance.settings import AvoidanceSettings

# A winding passage has no valley as deep as the look-ahead, so shallower ones compete too, at a price.
_LOOKS = (1.0, 0.55, 0.25)  # shares of the look-ahead
_SHORTER_LOOK = 1.8  # rad away from the goal that each step down these is worth
_NARROWEST = 2  # sectors in a valley
_TURN_GAIN = 3.0  # rad/s for each radian to turn
_STANDING_TURN = 1.0  # rad to turn from which the robot does not drive
_BRAKING_SHARE = 0.5  # of the base's limit


class Vfh:
    """Sector `k` of `histogram` points `k / sectors` of a full turn from the map's x axis.

    It holds the density, scaled so that the threshold of a valley is 1.
    """

    def __init__(self, base: Base, settings: AvoidanceSettings, top_speed: float) -> None:
        self.histogram: Floats = np.zeros(settings.sectors)
        self._closed: NDArray[np.bool_] = np.zeros((len(_LOOKS), settings.sectors), np.bool_)
        self._thresholds: Floats = np.ones(self._closed.shape)
        self._direction: float | None = None  # the last choice
        self._base, self._settings = base, settings
        self._top_speed = min(top_speed, base.limits.speed)
        self._corner = settings.window / math.sqrt(2)  # m at which a cell's weight reaches zero
        self._sector = math.tau / settings.sectors

    def steer(self, cells: Floats, pose: Pose, target: Pose, to_go: float, squeeze: bool = False) -> Twist:
        """`cells` are a certainty grid's. The robot heads for `target` and can stop within `to_go` metres.

        With `squeeze` it takes gaps that it fits through, but could not turn round in.
        """
        settings, limits, footprint = self._settings, self._base.limits, self._base.footprint
        # Wedged in with no valley at all, the robot tries the room that it needs to drive straight out.
        for radius in (
            (footprint.inner_radius if squeeze else footprint.outer_radius) + settings.margin,
            footprint.inner_radius + settings.margin / 2,
        ):
            density = polar_density(cells, pose.x, pose.y, radius, self._corner, settings.sectors)
            if options := self._options(density, pose, target):
                break
        else:
            return STOP
        _, self._direction, level = min(options)
        self.histogram = density / self._thresholds[level]

        turn = wrap_angle(self._direction - pose.yaw)
        ahead = float(density[round(pose.yaw / self._sector) % settings.sectors])
        most = min(limits.turn_rate, math.sqrt(limits.turn_acceleration * abs(turn)))
        return Twist(self._speed(ahead, turn, to_go), 0.0, clamp(_TURN_GAIN * turn, -most, most))

    def _options(self, density: Floats, pose: Pose, target: Pose) -> list[tuple[float, float, int]]:
        """The cost, direction and threshold level of each way that is open."""
        settings, bearing = self._settings, math.atan2(target.y - pose.y, target.x - pose.x)
        look = min(
            settings.lookahead, pose.distance_to(target)
        )  # what lies beyond the target is not in the way
        looks = look * np.array(_LOOKS)[:, np.newaxis] * (1 + settings.hysteresis * self._closed)
        self._thresholds = 1 - looks / self._corner
        self._closed = density > self._thresholds
        last = pose.yaw if self._direction is None else self._direction
        return [
            (
                settings.goal_weight * (abs(wrap_angle(way - bearing)) + level * _SHORTER_LOOK)
                + settings.heading_weight * abs(wrap_angle(way - pose.yaw))
                + settings.last_choice_weight * abs(wrap_angle(way - last)),
                way,
                level,
            )
            for level, closed in enumerate(self._closed)
            for way in self._choices(closed, bearing)
        ]

    def _choices(self, closed: NDArray[np.bool_], bearing: float) -> list[float]:
        """The directions worth considering in each valley."""
        if not closed.any():
            return [bearing]
        walls, half = np.flatnonzero(closed).tolist(), self._settings.wide_valley / 2
        choices = []
        for wall, next_wall in zip(walls, [*walls[1:], walls[0] + len(closed)], strict=True):
            if next_wall - wall > _NARROWEST:
                right, width = (wall + 1) * self._sector, (next_wall - wall - 2) * self._sector
                inset = min(half, width / 2)
                choices += [right + inset, right + width - inset]
                if (bearing - right) % math.tau <= width:
                    choices.append(right + clamp((bearing - right) % math.tau, inset / 2, width - inset / 2))
        return choices

    def _speed(self, ahead: float, turn: float, to_go: float) -> float:
        """The speed law, with the density ahead taken as the free way that it stands for."""
        settings = self._settings
        free = (1 - ahead) * self._corner
        if abs(turn) >= _STANDING_TURN or free <= 0:
            return 0.0
        speed = self._top_speed * min(1.0, free / settings.slow_within) * (1 - abs(turn) / _STANDING_TURN)
        stoppable = math.sqrt(2 * _BRAKING_SHARE * self._base.limits.acceleration * min(free, to_go))
        return min(speed + settings.min_speed, self._top_speed, stoppable)


@kernel("f8[::1](f8[:, :], f8, f8, f8, f8, i8)")
def polar_density(cells: Floats, x: float, y: float, radius: float, corner: float, sectors: int) -> Floats:
    """A cell weighs certainty^2 * (1 - distance / corner) in each sector in which a disc of `radius` would hit it.

    The distance is how far the disc gets. A sector takes its heaviest cell: a sum would make a long wall far off
    denser than a pole close by.
    """
    density, width = np.zeros(sectors), math.tau / sectors
    for index in range(len(cells)):
        dx, dy = cells[index, 0] - x, cells[index, 1] - y
        distance, bearing = math.hypot(dx, dy) + 1e-9, math.atan2(dy, dx)
        half = math.asin(min(1.0, radius / distance))
        for sector in range(math.ceil((bearing - half) / width), math.floor((bearing + half) / width) + 1):
            off = sector * width - bearing
            short = math.sqrt(max(0.0, radius * radius - (distance * math.sin(off)) ** 2))
            weight = cells[index, 2] ** 2 * (1 - max(0.0, distance * math.cos(off) - short) / corner)
            density[sector % sectors] = max(density[sector % sectors], weight)
    return density
