"""Moving for a better view, while the pose is in doubt."""

from __future__ import annotations

import math

import numpy as np

from missiontree.behaviours.beliefs.obstacles import SensedObstacles
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.navigation.lookout import FloorInView
from missiontree.behaviours.navigation.manoeuvres import come_to_rest, turn_to
from missiontree.core.geometry import Floats, Twist
from missiontree.core.kernels import compile_kernels
from missiontree.skills.avoidance.braking import can_stop
from missiontree.skills.localization import looking_round as room
from missiontree.skills.mapping.obstacle_memory import ObstacleMemory
from missiontree.skills.tracking.seen_floor import WORTH_A_LOOK, SeenFloor
from missiontree.skills.tracking.sweep import body_gaps

_SPEEDS = (0.3, 0.5)  # m/s, when lost and when only unsure
_TURN_RATE = 0.8  # rad/s
_LEG = 1.0  # m between two choices of direction
_REACTION = 0.4  # s
_LEAST_GAIN = 0.15  # m worth setting off for
_GLANCE = math.pi / 3  # rad
_ALIGNED = 0.05  # rad
_TRIES = 3  # to drive off
_OVERSHOOT = 1.1
_SWEEP_STEP = 0.1  # rad
_MAP_REACH = 2.0  # m beyond the footprint


def prepare_looking() -> None:
    """Do the slow one-off work ahead of the first tick."""
    compile_kernels(ObstacleMemory, SeenFloor, body_gaps, can_stop)


class LookingRound:
    """It steers by odometry. It keeps clear of what the lidar has seen, and of the map's obstacles and keep-out
    zones as they would lie from every pose that the robot may have."""

    def __init__(self, leaf: Leaf, distance: float, top_speed: float | None) -> None:
        self.moved, self._top_speed = False, top_speed or math.inf
        self._leaf, self._context, self.left = leaf, leaf.context, distance
        self._odometry = leaf.context.estimator.odometry
        self._sensed = leaf.context.belief(SensedObstacles)
        self._view = FloorInView(leaf.context)  # not the run's own, which remembers the robot's old place
        self._side, self._fruitless = 1.0, 0
        # What a narrow lidar has yet to turn through, before it knows what is round it.
        scan = leaf.context.observation.scan
        self._unseen = math.tau - abs(scan.angle_step) * len(scan.ranges) if scan else 0.0

    @property
    def is_spent(self) -> bool:
        """Whether it has turned through all that it had not seen, and can drive no further."""
        return self._fruitless >= _TRIES or (self.left <= 0 and self._unseen <= _GLANCE / 2)

    def next_view(self, wanted: float | None = None) -> Steps:
        """One short move, or a pause if none is safe. `wanted` is a bearing worth driving along."""
        self._view.sense()
        for _ in self._move(wanted):
            yield
            self._view.sense()

    def _move(self, wanted: float | None) -> Steps:
        base = self._context.base
        if self._unseen > _GLANCE / 2 and (yield from self._glance()):
            self._unseen -= _GLANCE
            return
        if self.left > 0:
            bearing = room.roomiest_bearing(base, self._obstacles(), wanted or 0.0)
            if self._has_seen_turn(bearing):
                yield from self._turn(bearing)
            if (yield from self._drive()):
                return
        self._fruitless += 1
        if not (yield from self._glance()):
            yield from self._leaf.pause(0.5)

    def _obstacles(self) -> Floats:
        context = self._context
        reach = context.base.footprint.outer_radius + _MAP_REACH
        mapped = room.mapped_points(context.planning_map, context.estimator.possible_poses, reach)
        return np.vstack((self._sensed.around(), mapped))

    def _glance(self) -> Steps:
        """Returns whether it could turn."""
        points = self._obstacles()
        for share in (1, -1, 1 / 3, -1 / 3):
            angle = self._side * share * _GLANCE
            if room.may_turn(self._context.base, points, _OVERSHOOT * angle) and self._has_seen_turn(angle):
                self._side = math.copysign(1.0, angle)
                yield from self._turn(angle)
                return True
        return False

    def _has_seen_turn(self, angle: float) -> bool:
        """A long body that may have been set down anywhere turns only over floor that it has seen since."""
        context = self._context
        if context.base.footprint.radius or context.estimator.localized or not self._view.floor.is_narrow:
            return True
        angles = np.linspace(0.0, angle, math.ceil(abs(angle) / _SWEEP_STEP) + 1)
        return len(self._view.hidden(np.column_stack((np.zeros((len(angles), 2)), angles)))) < WORTH_A_LOOK

    def _drive(self) -> Steps:
        """Returns whether it got anywhere."""
        start, driven, limits = self._odometry.pose, 0.0, self._context.base.limits
        speed = min(_SPEEDS[self._context.estimator.localized], limits.speed, self._top_speed)
        stops_in = speed * (_REACTION + speed / (2 * limits.acceleration))
        if not self._may_drive(stops_in + _LEAST_GAIN):
            return False
        for _ in self._leaf.pause(2 * _LEG / speed):
            driven = self._odometry.pose.distance_to(start)
            if driven >= min(self.left, _LEG) or not self._may_drive(stops_in):
                break
            self.moved = True
            self._leaf.drive(Twist(speed))
            yield
        self.left -= driven
        yield from come_to_rest(self._leaf)
        return driven > _LEAST_GAIN / 2

    def _may_drive(self, distance: float) -> bool:
        context = self._context
        scan, bumper = context.observation.scan, context.observation.bumper
        if self.left <= 0 or scan is None or not room.sees_ahead(scan) or (bumper and bumper.pressed):
            return False
        if context.site.zones.forbid_anything and not context.estimator.possible_poses:
            return False  # a zone could be anywhere
        return room.may_drive(context.base, self._obstacles(), distance)

    def _turn(self, angle: float) -> Steps:
        if abs(angle) > _ALIGNED:
            self.moved = True
            heading, timeout = self._odometry.pose.yaw + angle, 1 + 2 * abs(angle) / _TURN_RATE
            yield from turn_to(
                self._leaf, heading, lambda: self._odometry.pose.yaw,
                rate=_TURN_RATE, tolerance=_ALIGNED, timeout=timeout,
            )  # fmt: skip
