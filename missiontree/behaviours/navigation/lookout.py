"""Care for what a lidar with less than a full circle does not see."""

from __future__ import annotations

import math

import numpy as np

from missiontree.behaviours.beliefs.obstacles import SensedObstacles
from missiontree.behaviours.framework.context import Belief, Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.navigation.manoeuvres import come_to_rest, look_ahead, steer
from missiontree.core.geometry import STOP, Floats, Pose, Twist, wrap_angle
from missiontree.core.kernels import compile_kernels
from missiontree.skills.avoidance.braking import can_stop, nearest_stoppable
from missiontree.skills.tracking.body_follower import BodyFollower
from missiontree.skills.tracking.seen_floor import WORTH_A_LOOK, SeenFloor
from missiontree.skills.tracking.sweep import body_gaps, walls_near
from missiontree.skills.tracking.turning import Turn

_AHEAD = 1.0  # m of the way that are checked, beyond the braking distance
_BACKING_AHEAD = 6.0  # m
_SOON = 0.2  # m beyond the braking distance
_PERIOD = 0.15  # s between two checks
_GLANCES, _ELSEWHERE = 3, 0.25  # at one place; m to the next place
_TURN_RATE, _TURNED = 1.0, 0.04  # rad/s and rad
_TURN_GAIN, _LONGEST_TURN = 2.5, 15.0  # 1/s and s
_HELD = 0.1  # share of the wanted turn below which something is in the way
_BLIND_SPEED = 0.2  # m/s of any part of the body
_ROOM_TO_LEAVE = 0.08  # m round the body in which no obstacle is presumed, as it would shut the robot in


class FloorInView(Belief):
    """It saves nothing: a resumed run looks again."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        compile_kernels(SeenFloor, body_gaps, can_stop)
        self.floor = SeenFloor(context.base.footprint)
        self.scanned = -math.inf

    def sense(self) -> None:
        scan = self.context.observation.scan
        if scan is not None and scan.stamp > self.scanned:
            self.scanned = scan.stamp
            self.floor.update(scan, self.context.estimator.odometry.track.at(scan.stamp))

    def hidden(self, way: Floats) -> Floats:
        """See `SeenFloor.hidden`; `way` is in the base frame."""
        return self.floor.hidden(self.context.estimator.odometry.pose, way)


class Lookout:
    """For one drive along a path. With a lidar that sees all round, it does nothing."""

    def __init__(self, leaf: Leaf, follower: BodyFollower) -> None:
        self._leaf, self._follower, self._context = leaf, follower, leaf.context
        self._view, self._obstacles = (leaf.context.belief(FloorInView), leaf.context.belief(SensedObstacles))
        self._checked, self._blind = -math.inf, False
        self._looked_from: list[Pose] = []
        self._unseen: Floats = np.empty((0, 2))  # within `_AHEAD` on the way, in the base frame

    @property
    def is_needed(self) -> bool:
        return self._view.floor.is_narrow

    def limited(self, twist: Twist) -> Twist:
        """The safety gate knows only what the lidar sees now."""
        if not self.is_needed or twist == STOP:
            return twist
        base = self._context.base
        swing = abs(twist.wz) * (base.footprint.outer_radius - base.footprint.rounding)
        if self._blind and (fastest := max(twist.speed, swing)) > _BLIND_SPEED:
            twist = twist.scaled(_BLIND_SPEED / fastest)
        presumed = self._context.pose.to_local(self._obstacles.memory.presumed)
        points = np.vstack((self._obstacles.around(), presumed))
        known = (points, self._obstacles.reaction, self._context.robot.safety.margin)
        twist = base.capped(twist)
        return twist if can_stop(base, twist, *known) else nearest_stoppable(base, twist, STOP, *known)

    def look(self) -> Steps:
        """Stops and turns to see the floor that the body is about to cover, if a turn shows it. Mostly ends at once."""
        context, odometry = self._context, self._context.estimator.odometry
        if not self.is_needed or context.now - self._checked < _PERIOD:
            return
        self._checked = context.now
        while self._glance():
            self._leaf.feedback_message = "looking where it is going"
            self._looked_from.append(odometry.pose)
            yield from come_to_rest(self._leaf)
            facing = odometry.pose.yaw
            if angle := self._glance(at_once=True):
                yield from self._turn(facing + angle)
                if self._follower.is_strict:  # back the way that is known to be free
                    yield from self._turn(facing)
            self._follower.excuse_delay(context.now)
        if self._blind:  # no turn shows that floor, which may be the far side of a new obstacle
            apart = [context.base.footprint.gap_to(x, y) > _ROOM_TO_LEAVE for x, y in self._unseen.tolist()]
            self._obstacles.memory.presume(context.pose.to_parent(self._unseen[apart]))

    def _turn(self, heading: float) -> Steps:
        """It ends early at something in the way, which the turn itself may only just have shown."""
        odometry = self._context.estimator.odometry
        turn = Turn(self._context.base.limits, _TURN_GAIN, _TURN_RATE)
        angle = wrap_angle(heading - odometry.pose.yaw)
        way = np.linspace((0.0, 0.0, 0.0), (0.0, 0.0, angle), math.ceil(abs(angle) / 0.1) + 1)
        self._blind = len(self._view.hidden(way)) >= WORTH_A_LOOK
        for _ in self._leaf.pause(_LONGEST_TURN):
            ahead = look_ahead(self._context)
            error = wrap_angle(heading - odometry.pose.yaw - ahead.step.yaw)
            wanted = turn.step(error, ahead.velocity.wz, ahead.at_rest, _TURNED)
            if wanted is None or abs((twist := self.limited(wanted)).wz) < _HELD * abs(wanted.wz):
                break
            steer(self._leaf, twist)
            yield
        yield from come_to_rest(self._leaf)

    def _glance(self, *, at_once: bool = False) -> float:
        context, pose, odometry = self._context, self._context.pose, self._context.estimator.odometry.pose
        speed = context.estimator.velocity.speed
        braking = speed * (
            self._obstacles.reaction + _PERIOD + speed / (2 * context.base.limits.acceleration)
        )
        # The place to look down an aisle is its mouth, before backing in: inside there is no room to turn.
        leg = self._follower.leg
        backs = leg.remaining if leg and leg.backwards and leg.path.length - leg.remaining < _SOON else 0.0
        backs = min(backs, _BACKING_AHEAD) if abs(wrap_angle(self._view.floor.view[2])) < math.pi / 2 else 0.0
        way = self._follower.way_ahead(pose, max(backs, braking + _AHEAD))
        way = np.column_stack((pose.to_local(way[:, :2]), way[:, 2] - pose.yaw))
        hidden = self._view.hidden(way)
        self._unseen = hidden[np.hypot(*way[hidden[:, 2].astype(int), :2].T) < _AHEAD, :2]
        self._blind = (
            len(hidden) >= WORTH_A_LOOK and math.hypot(*way[int(hidden[0, 2]), :2]) < braking + _SOON
        )
        looks = sum(odometry.distance_to(place) < _ELSEWHERE for place in self._looked_from[-_GLANCES:])
        if not at_once and (
            not (self._blind or (backs and len(hidden) >= WORTH_A_LOOK)) or looks >= _GLANCES
        ):
            return 0.0
        reach = context.base.footprint.outer_radius + 0.1
        known = np.vstack((walls_near(context.planning_map, pose, reach), self._obstacles.memory.points))
        obstacles = np.vstack((pose.to_local(known), self._obstacles.around()))
        return self._view.floor.best_glance(odometry, hidden, obstacles)
