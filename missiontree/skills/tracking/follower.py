"""Drives a whole path with any controller: leg by leg, then the final heading, then rest."""

from __future__ import annotations

import math
from numbers import Real

import numpy as np

from missiontree.core.base import Base
from missiontree.core.errors import RunFault, SkillFailure
from missiontree.core.geometry import STOP, Floats, Pose, Twist, wrap_angle
from missiontree.core.grid import Grid
from missiontree.core.path import Path
from missiontree.core.units import describe
from missiontree.skills.tracking.controller import Controller, Situation
from missiontree.skills.tracking.course import Leg, gaps_along, split_at_corners
from missiontree.skills.tracking.forecast import resting_pose
from missiontree.skills.tracking.settings import TrackingSettings
from missiontree.skills.tracking.turning import Turn

_BRAKING_SHARE = 0.5  # of the base's limit, leaving the rest for lag and corrections
_USED_UP = 0.1  # m of a leg that may be left, beyond the tolerance, on arrival
_PROGRESS = 0.05  # m or rad that count as getting further
_AIM_WITHIN = 0.03  # m inside the tolerance at which the robot means to stop, if it is that wide
_SPARE = 0.012  # m inside the tolerance that are worth one more approach, as the pose itself is a little off
_TRIES_FOR = 4.0  # s that such an approach may take, before the whole tolerance will do
_CLOSING = 0.01  # m/s below which the robot is getting no nearer
_CORRECTIONS = 4  # further approaches, after coming to rest outside the tolerance
_TURN_GAIN = 4.0  # 1/s
_CLEARLY_CLOSER = 0.05  # m
_NUMBERS = (float, Real)  # the first is the quicker to test
LOOK_FOR_OBSTACLES = 4.0  # m along the path


class PathFollower:
    def __init__(
        self, path: Path, controller: Controller, base: Base, settings: TrackingSettings, top_speed: float
    ) -> None:
        self._controller = controller
        self._top_speed = min(top_speed, base.limits.speed)
        self._pace = (
            self._top_speed,
            _BRAKING_SHARE * base.limits.acceleration,
            settings.lateral_acceleration,
        )
        self._limits, self._footprint = base.limits, base.footprint
        self._progressed_at = 0.0
        self._corrections, self._corrected_at = 0, -math.inf
        self.switch_to(path)
        self._least_to_do = math.inf

    @property
    def leg(self) -> Leg | None:
        """The leg of the path being driven; None once only the final heading is left."""
        return self._legs[0] if self._legs else None

    @property
    def remaining(self) -> float:
        """Metres of path ahead."""
        return self._later + (self._legs[0].remaining if self._legs else 0.0)

    @property
    def offset(self) -> float:
        """Metres from the robot to its place on the path."""
        return self._legs[0].offset if self._legs else 0.0

    def switch_to(self, path: Path) -> None:
        """Follow a new path from the robot's place. That is no progress, so replanning cannot go on for ever."""
        self._legs = self._legs_of(path)
        self._later = sum(leg.path.length for leg in self._legs[1:])
        self._end, self._final_yaw = path.end, path.final_yaw
        self._turn = Turn(self._limits, _TURN_GAIN)
        self._least_to_do = self._legs[0].remaining
        self.detour: Leg | None = None

    def take_detour(self, detour: Leg, shared: float) -> None:
        """Follow `detour` until only its last `shared` metres are left, which are also the current leg's."""
        self.detour, self._shared, self._least_to_do = detour, shared, detour.remaining

    def step(self, now: Situation, tolerance: float, at_rest: bool) -> Twist | None:
        """This tick's velocity, or None once the path is used up and the robot is `at_rest` at its end."""
        while self._legs:
            if (twist := self._drive_leg(now, tolerance, at_rest)) is not None:
                return twist.scaled(self._top_speed / twist.speed) if twist.speed > self._top_speed else twist
            del self._legs[0]
            self._later -= self._legs[0].path.length if self._legs else self._later
            self._least_to_do, self.detour = math.inf, None
        error = 0.0 if self._final_yaw is None else wrap_angle(self._final_yaw - now.pose.yaw)
        self._expect_progress(abs(error), now)
        if at_rest and self._has_missed_the_end(now.pose, tolerance):
            self._corrected_at = now.time
            self._approach_again(now.pose)
            return STOP
        turn_rate = 0.0 if self._final_yaw is None else now.velocity.wz
        return self._turn.step(error, turn_rate, at_rest, now.settings.yaw_tolerance)

    def is_blocked_by(self, obstacles: Floats, grid: Grid | None, radius: float, pose: Pose) -> bool:
        """Whether the stretch ahead passes within `radius` of a map-frame point or of an obstacle on `grid`.

        It must also be clearly closer than at `pose`, or no path out of a tight spot could be followed.
        """
        if grid is None and not len(obstacles):
            return False
        ahead = (self.detour or self._legs[0]).ahead(LOOK_FOR_OBSTACLES)[::2]
        line = np.empty((1 + len(ahead), 2))
        line[0, 0], line[0, 1], line[1:] = pose.x, pose.y, ahead
        gaps = gaps_along(line, obstacles, radius)
        if grid is not None:
            gaps = np.minimum(gaps, grid.distances_at(line) - grid.resolution / 2)
        return gaps.item(gaps.argmin()) < min(radius, gaps.item(0) - _CLEARLY_CLOSER)

    def excuse_delay(self, time: float) -> None:
        """The time until now went on something else, and is no lack of progress."""
        self._progressed_at = time

    def _legs_of(self, path: Path) -> list[Leg]:
        return [Leg(part, *self._pace) for part in split_at_corners(path)]

    def _drive_leg(self, now: Situation, tolerance: float, at_rest: bool) -> Twist | None:
        """None once the leg is done."""
        leg = self._advance(now.pose)
        remaining = leg.remaining
        if remaining <= tolerance + _USED_UP and self._is_reached(leg, now, tolerance):
            return None
        self._expect_progress(remaining + leg.offset, now)
        return self._steer(leg, now)

    def _has_missed_the_end(self, pose: Pose, tolerance: float) -> bool:
        return pose.distance_to(self._end) > (tolerance if self._corrections else _snug(tolerance))

    def _is_reached(self, leg: Leg, now: Situation, tolerance: float) -> bool:
        """A corner is only passed. At the end, what counts is where a stop would leave the robot."""
        if len(self._legs) > 1:
            return now.pose.distance_to(leg.path.end) <= tolerance
        way = leg.path.end.relative_to(resting_pose(now.base, now.pose, now.velocity))
        gap, aim = math.hypot(way.x, way.y), max(tolerance - _AIM_WITHIN, tolerance / 4)
        closing = now.velocity.vx * way.x + now.velocity.vy * way.y > _CLOSING * gap
        trying = now.time - self._corrected_at < _TRIES_FOR
        return gap <= (aim if closing else _snug(tolerance) if trying else tolerance)

    def _approach_again(self, pose: Pose) -> None:
        self._corrections += 1
        if self._corrections > _CORRECTIONS:
            message = (
                f"the robot keeps coming to rest off the end, now by {pose.distance_to(self._end):.3f} m"
            )
            raise SkillFailure("no_progress", message)
        line = Path(np.array(((pose.x, pose.y), (self._end.x, self._end.y))))
        self._legs, self._turn = [Leg(line, *self._pace)], Turn(self._limits, _TURN_GAIN)
        self._legs[0].backwards = self._end.relative_to(pose).x < 0
        self._least_to_do = math.inf

    def _steer(self, leg: Leg, now: Situation) -> Twist:
        twist = self._controller.steer(leg, now)
        if not isinstance(twist, Twist):
            what = describe(twist)
        elif _is_finite(twist):
            return twist
        else:
            what = repr(twist)
        name = type(self._controller).__name__
        raise RunFault("bad_command", f"{name}.steer() returned {what}, not a Twist of finite numbers")

    def _advance(self, pose: Pose) -> Leg:
        leg = self._legs[0]
        if self.detour:
            self.detour.advance(pose)
            leg.skip_to(self.detour.remaining)
            if self.detour.remaining <= self._shared:
                self.detour = None
        leg.advance(pose)
        return self.detour or leg

    def _expect_progress(self, to_do: float, now: Situation) -> None:
        if to_do < self._least_to_do - _PROGRESS:
            self._least_to_do, self._progressed_at = to_do, now.time
        elif now.time - self._progressed_at > now.settings.patience:
            message = f"no further for {now.settings.patience:g} s, with {self.remaining:.2f} m to go"
            raise SkillFailure("no_progress", message)


def _is_finite(twist: Twist) -> bool:
    for part in (twist.vx, twist.vy, twist.wz):  # noqa: SIM110 (a generator would take longer than the test)
        if not (isinstance(part, _NUMBERS) and math.isfinite(part)):
            return False
    return True


def _snug(tolerance: float) -> float:
    return max(tolerance - _SPARE, 0.7 * tolerance)
