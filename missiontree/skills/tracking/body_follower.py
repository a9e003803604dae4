"""Follows a path that was planned for the footprint. In tight places it steers, and elsewhere the controller does."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import STOP, Floats, Pose, Twist, wrap_angle
from missiontree.core.grid import Grid
from missiontree.core.path import Path
from missiontree.skills.tracking.controller import Situation
from missiontree.skills.tracking.course import Leg, gaps_along
from missiontree.skills.tracking.follower import LOOK_FOR_OBSTACLES, PathFollower
from missiontree.skills.tracking.forecast import resting_pose
from missiontree.skills.tracking.stretches import FREE, Stretch, speed_beside, stretches_of
from missiontree.skills.tracking.sweep import body_gaps, walls_near
from missiontree.skills.tracking.turning import Turn

_LINED_UP = 0.025  # rad
_TURN_GAIN = 4.0  # 1/s
_AT_THE_END = 0.005  # m
_ASTRAY = (0.06, 0.5)  # m off the path: beyond the gap in a tight place, and anywhere
_TOUCHING = 0.02  # m
_DETOUR_REACH = 6.0  # m of path that must be roomy for a detour
_APART = (0.05, 0.1)  # m and rad between the poses of `way_ahead`


class BodyFollower(PathFollower):
    """On a path without `gaps` it is a plain `PathFollower`."""

    def switch_to(self, path: Path) -> None:
        super().switch_to(path)
        self._path, self._stopping = path, False
        self._spot_turn: Turn | None = None
        if path.gaps is not None and path.headings is not None:
            self._least_to_do = math.inf

    @property
    def radius(self) -> float:
        """Of the disc that must be free where the controller steers."""
        return self._footprint.inner_radius if self._path.gaps is None else self._footprint.outer_radius

    @property
    def is_strict(self) -> bool:
        """Whether the body has to keep to the planned poses here."""
        return isinstance(leg := self.leg, Stretch) and not self.detour and bool(leg.strict[leg.index])

    @property
    def may_detour(self) -> bool:
        leg = self.leg
        return not (
            isinstance(leg, Stretch) and leg.strict[leg.index :][: len(leg.ahead(_DETOUR_REACH))].any()
        )

    def way_ahead(self, pose: Pose, distance: float) -> Floats:
        """The x, y and yaw through which the body is about to pass, from `pose` on and closely spaced."""
        here, leg = np.array([(pose.x, pose.y, pose.yaw)]), self.detour or self.leg
        if leg is None:
            last = pose.yaw if self._final_yaw is None else self._final_yaw
            poses = np.array([(pose.x, pose.y, last)])
        elif isinstance(leg, Stretch):
            poses = self._planned(distance, pose)[0]
        else:
            points = leg.ahead(distance)
            poses = np.column_stack(
                (points, leg.directions[leg.index :][: len(points)] + math.pi * leg.backwards)
            )
        poses = np.vstack((here, poses))
        poses[:, 2] = np.unwrap(poses[:, 2])
        steps = np.abs(np.diff(poses, axis=0))
        counted = np.append(
            0.0, np.cumsum(np.maximum(np.hypot(*steps.T[:2]) / _APART[0], steps[:, 2] / _APART[1]))
        )
        return np.column_stack([np.interp(np.arange(counted[-1] + 1), counted, axis) for axis in poses.T])

    def is_blocked_by(self, obstacles: Floats, grid: Grid | None, radius: float, pose: Pose) -> bool:
        if not isinstance(self.leg, Stretch) or self.detour:
            return super().is_blocked_by(obstacles, grid, radius, pose)
        if grid is not None:
            obstacles = np.vstack((obstacles, walls_near(grid, pose, LOOK_FOR_OBSTACLES + self.radius)))
        if not len(obstacles):
            return False
        poses, planned = (part[::2] for part in self._planned(LOOK_FOR_OBSTACLES, pose))
        tight = planned < FREE
        if (gaps_along(poses[~tight, :2], obstacles, self.radius) < self.radius).any():
            return True
        gaps = body_gaps(self._footprint, poses[tight], obstacles)
        return bool((gaps < np.minimum(_TOUCHING, planned[tight] - 1.5 * _TOUCHING)).any())

    def _legs_of(self, path: Path) -> list[Leg]:
        if path.gaps is None or path.headings is None:
            return super()._legs_of(path)
        return [*stretches_of(path, self._pace)]

    def _planned(self, distance: float, pose: Pose) -> tuple[Floats, Floats]:
        """The poses and gaps of the next `distance` metres, with what is left of a turn."""
        path, leg = self._path, self.leg
        assert isinstance(leg, Stretch)
        assert path.headings is not None
        assert path.gaps is not None
        station = path.length - self.remaining
        first = max(leg.rows[1], int(np.searchsorted(path.stations, station - 0.01)))
        if (turn := leg.turn) and turn.last != turn.first:
            left = min(1.0, max(0.0, turn.left(pose.yaw) / (turn.last - turn.first)))
            first = leg.rows[1] - round(left * (leg.rows[1] - leg.rows[0]))
        rows = slice(first, max(first + 1, int(np.searchsorted(path.stations, station + distance))))
        return np.column_stack((path.points[rows], path.headings[rows])), path.gaps[rows]

    def _drive_leg(self, now: Situation, tolerance: float, at_rest: bool) -> Twist | None:
        leg = self._legs[0]
        if not isinstance(leg, Stretch):
            return super()._drive_leg(now, tolerance, at_rest)
        if leg.turn is None:
            self._advance(now.pose)
        if self.detour is None:
            off = math.dist(leg.path.points[leg.index], (now.pose.x, now.pose.y))
            if off > min(_ASTRAY[1], _ASTRAY[0] + max(float(leg.gaps[leg.index]), _ASTRAY[0])):
                raise SkillFailure("off_path", f"the robot is {off:.2f} m off a path that has little room")
        if not (self.is_strict or self._stopping):
            corner = min(tolerance, now.settings.goal_tolerance)
            return super()._drive_leg(now, corner if len(self._legs) > 1 else tolerance, at_rest)
        if leg.turn and (twist := self._turn_before(leg, now, at_rest)) is not None:
            return twist
        self._expect_progress(leg.remaining, now)
        to_go = leg.errors(resting_pose(now.base, now.pose, now.velocity))[0] if leg.path.length else 0.0
        if to_go > _AT_THE_END and not self._stopping:
            return leg.steer(now)
        self._stopping = not at_rest
        return None if at_rest else STOP

    def _turn_before(self, leg: Stretch, now: Situation, at_rest: bool) -> Twist | None:
        assert leg.turn is not None
        if self._spot_turn is None:
            rate = float(speed_beside(np.array(leg.turn.gap))) / self._footprint.outer_radius
            self._spot_turn = Turn(self._limits, _TURN_GAIN, max(rate, 0.3))
        error = (
            leg.turn.left(now.pose.yaw) if leg.turn.gap < FREE else wrap_angle(leg.turn.last - now.pose.yaw)
        )
        self._expect_progress(abs(error), now)
        twist = self._spot_turn.step(error, now.velocity.wz, at_rest, _LINED_UP)
        if twist is None:
            leg.turn, self._spot_turn, self._least_to_do = None, None, math.inf
        return twist

    def _has_missed_the_end(self, pose: Pose, tolerance: float) -> bool:
        """A tight place has no room for the usual second approach, which turns towards the end first."""
        if self._path.gaps is None or self._path.gaps[-1] >= FREE:
            return super()._has_missed_the_end(pose, tolerance)
        if (gap := pose.distance_to(self._end)) > tolerance:
            raise SkillFailure(
                "off_path", f"the robot came to rest {gap:.3f} m off the end, in a tight place"
            )
        return False
