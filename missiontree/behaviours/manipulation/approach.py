"""Finding a target with the camera, and moving the base until the arm can work there.

The robot stands, takes the median of eight camera frames and works from that, so it does not matter where
exactly it stopped. If the target is out of reach, it drives straight to the handiest free spot and looks
again, up to four times and 2.5 m. If it sees nothing, it goes to where the object was last held, or turns
once round. `pick` and `place` end with the arm at home. With `position` the base does not move.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from missiontree.behaviours.framework.leaf import Steps
from missiontree.behaviours.manipulation.motion import ArmMotion
from missiontree.behaviours.manipulation.view import View, look
from missiontree.behaviours.navigation.manoeuvres import come_to_rest, look_ahead, steer, turn_to
from missiontree.config.arm_surroundings import surroundings
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import ORIGIN, Pose, Twist, clamp, wrap_angle
from missiontree.skills.arm.clearance import Block
from missiontree.skills.arm.kinematics import REACH, Point, Tip
from missiontree.skills.arm.planner import ArmPlanner
from missiontree.skills.arm.standpoint import choose_standpoint

_MOST_MOVES = 4
_FURTHEST = 2.5  # m; beyond this it is a job for the route planner
_SPACING = 0.01  # m between the distances that are tried
_SLACK = 2  # spacings that the base may stop too near or too far
_NEARLY = 0.99
_OVER_THE_TOP = 0.01  # m, of which the jaws beyond the tip take half
_NEAREST_TO_LENS = 0.15  # m
_SPEED, _TURN_RATE, _GAIN = 0.25, 1.0, 2.5  # m/s, rad/s, 1/s
_NEAR_ENOUGH, _ALIGNED = 0.005, 0.02  # m, rad
_PATIENCE = 8.0  # s beyond what a move should take


@dataclass(frozen=True)
class Target:
    """`locate` tells where on the map the tip has to go, or None while that is not in view."""

    name: str
    locate: Callable[[View], Point | None]
    expected: Point | None  # the same place, from memory or from the map
    pitches: Sequence[float]  # the best first
    approach: float
    depth: float = 0.0  # m from the top of what stands there down to the tip
    least_headroom: float = 0.0  # m; with less, the arm would meet the object's top from the side


class Approach:
    def __init__(self, motion: ArmMotion) -> None:
        self._motion, self._leaf, self._context = motion, motion.leaf, motion.context
        self._mobile = {"base", "odometry"} <= self._context.devices

    def reach(self, target: Target) -> Generator[None, None, tuple[View, Tip]]:
        """Returns the last view and the target in the arm's frame, once the arm can come down on it."""
        expected, searched = target.expected, False
        for moves_left in reversed(range(_MOST_MOVES + 1)):
            self._leaf.feedback_message = f"looking for '{target.name}'"
            view = yield from self._look(target)
            if view.sightings.trouble and not self._context.observation.link_is_up("camera"):
                break  # it would show any spot as free, and no search would find anything
            may_move = self._mobile and moves_left > 0
            if (point := target.locate(view)) is not None:
                best = yield from self._work_out(target, point, view, may_move)
                if isinstance(best, Tip):
                    return view, best
                yield from self._go_to(best, target.name)
            elif view.is_blind_to(target.name):
                fix = ", or give the surface 'marker: false'" if target.name in self._context.surfaces else ""
                message = f"no detector reports '{target.name}'; name it under camera.detectors{fix}"
                raise SkillFailure("not_seen", message)
            elif may_move and expected and (spot := (yield from self._choose(target, expected, view))):
                expected = None
                yield from self._go_to(spot, target.name)
            elif may_move and not searched and "camera" in self._context.devices:
                searched = True
                yield from self._search(target.name)
            else:
                break
        if "camera" not in self._context.devices:
            raise SkillFailure(
                "not_seen", f"no camera is connected to look for '{target.name}'; give a position"
            )
        trouble = f": it {view.sightings.trouble}" if view.sightings.trouble else ""
        raise SkillFailure("not_seen", f"the camera does not see '{target.name}'{trouble}")

    def _look(self, target: Target) -> Generator[None, None, View]:
        """A camera on the wrist looks from where the mission left it, and then from home."""
        yield from self._motion.clear_the_view()
        view, camera = (yield from look(self._leaf, anchor=target.name)), self._context.robot.camera
        if camera and camera.attached_to == "wrist" and not self._motion.is_home and not target.locate(view):
            yield from self._motion.home()
            view = yield from look(self._leaf, anchor=target.name)
        return view

    def _work_out(
        self, target: Target, point: Point, view: View, may_move: bool
    ) -> Generator[None, None, Tip | Pose]:
        """The tip if the arm is to work from here, or else where to stand. Moving is preferred to tilting."""
        planner, joints = view.planner(), self._motion.state.joints
        local = self._motion.arm.to_shoulder(point, view.pose)
        if not may_move:
            return planner.first_from_above(local, target.pitches, target.approach, joints)
        least = min(target.depth + _OVER_THE_TOP, _NEARLY * target.approach)
        for pitch in target.pitches:
            tip = Tip(*local, pitch)
            headroom = planner.headroom(tip, target.approach, joints)
            if headroom > _NEARLY * target.approach:
                return tip
            standpoint = yield from self._choose(
                replace(target, pitches=[pitch], least_headroom=least), point, view
            )
            if standpoint or headroom > least:
                return standpoint or tip
        degrees = f"{math.degrees(min(target.pitches)):.0f}"
        how = f"at a pitch of {degrees} deg{' or more' if len(target.pitches) > 1 else ''}"
        raise SkillFailure(
            "unreachable", f"there is no spot nearby from which to reach '{target.name}' {how}"
        )

    def _choose(self, target: Target, point: Point, view: View) -> Generator[None, None, Pose | None]:
        context, scan = self._context, self._context.observation.scan
        local = Pose(*point[:2]).relative_to(view.pose)
        if local.distance_to(ORIGIN) > _FURTHEST:
            return None
        blocks = [
            Block(name, each.pose.relative_to(view.pose), each.top, each.width, each.depth)
            for name, each in context.surfaces.items()
            if each.top > 0
        ]
        points, radius = scan.points if scan else np.empty((0, 2)), context.base.footprint.outer_radius
        fence = view.pose.to_local(context.site.zones.edges)
        points = np.vstack((points, fence[np.hypot(*fence.T) < 2 * _FURTHEST]))
        bearing = self._facing

        def choose() -> Pose | None:
            for pitch in target.pitches:
                distances = self._working_distances(target, point[2], pitch, bearing)
                if spot := choose_standpoint((local.x, local.y), distances, bearing, radius, points, blocks):
                    return spot
            return None

        return (yield from self._leaf.in_background(choose))

    def _working_distances(self, target: Target, z: float, pitch: float, bearing: float) -> list[float]:
        """From the base's origin along `bearing`: where the arm has the most height to approach from."""
        robot, arm = self._context.robot, self._motion.arm
        planner = ArmPlanner(arm.limits, surroundings(robot, {}))
        distances = np.arange(0.0, REACH + arm.mount.distance_to(ORIGIN), _SPACING).tolist()
        heights = np.zeros(len(distances))
        ahead = robot.camera if robot.camera and robot.camera.looks_ahead else None
        for index, distance in enumerate(distances):
            spot = Pose(distance * math.cos(bearing), distance * math.sin(bearing))
            tip = Tip(*arm.to_shoulder((spot.x, spot.y, z)), pitch)
            if ahead is None or spot.relative_to(ahead.mount).x >= _NEAREST_TO_LENS:
                heights[index] = planner.headroom(tip, target.approach, arm.home)
        sure = [heights[max(0, i - _SLACK) : i + _SLACK + 1].min() for i in range(len(heights))]
        enough = max(_NEARLY * max(sure), target.least_headroom)
        return [distance for distance, height in zip(distances, sure, strict=True) if height > enough]

    def _go_to(self, standpoint: Pose, name: str) -> Steps:
        """Turn, drive straight, turn; by odometry, which unlike the pose on the map never jumps."""
        goal = self._odometry.compose(standpoint)
        self._leaf.feedback_message = f"moving to reach '{name}'"
        yield from self._motion.home()
        distance = standpoint.distance_to(ORIGIN)
        if distance > 2 * _NEAR_ENOUGH:
            course = wrap_angle(2 * math.atan2(standpoint.y, standpoint.x)) / 2  # forwards or backwards
            yield from self._turn_to(goal.yaw - standpoint.yaw + course)
            way = math.copysign(1.0, goal.relative_to(self._odometry).x)
            for _ in self._leaf.pause(_PATIENCE + distance / min(_SPEED, self._context.base.limits.speed)):
                left = goal.relative_to(self._odometry.compose(look_ahead(self._context).step))
                if left.x * way < _NEAR_ENOUGH:  # there, or just past it
                    break
                steering = math.atan(left.y / left.x) if abs(left.x) > 0.1 else 0.0
                yield from self._drive(Twist(clamp(_GAIN * left.x, -_SPEED, _SPEED), 0.0, _GAIN * steering))
        # Stopped short or not, the next look tells whether this will do.
        yield from self._turn_to(goal.yaw)

    def _turn_to(self, yaw: float) -> Steps:
        timeout = _PATIENCE + math.pi / self._turn_rate
        for _ in turn_to(
            self._leaf, yaw, lambda: self._odometry.yaw, rate=_TURN_RATE, tolerance=_ALIGNED, timeout=timeout
        ):
            self._motion.insist_on_grip()
            yield

    def _search(self, name: str) -> Steps:
        """Turn on the spot, once round at most, and end facing the thing."""
        yield from self._motion.home()
        for _ in self._leaf.pause(1.2 * math.tau / self._turn_rate):
            frame = self._context.observation.detections
            for each in frame.seen if frame else ():
                if frame and each.name == name and math.isfinite(each.x + each.y):
                    then = self._context.estimator.odometry.track.at(frame.stamp)
                    turned = wrap_angle(self._context.estimator.odometry.pose.yaw - then.yaw)
                    off = math.atan2(each.y, each.x) - self._facing - turned
                    yield from self._turn_to(self._odometry.yaw + off)
                    return
            yield from self._drive(Twist(wz=self._turn_rate))
        yield from come_to_rest(self._leaf)

    def _drive(self, twist: Twist) -> Steps:
        self._motion.insist_on_grip()
        steer(self._leaf, twist)
        yield

    @property
    def _facing(self) -> float:
        """The bearing at which the robot sees best."""
        camera, arm = self._context.robot.camera, self._motion.arm
        if camera and camera.attached_to == "wrist":
            return arm.mount.yaw + arm.home[0]
        return camera.mount.yaw if camera and camera.looks_ahead else arm.mount.yaw

    @property
    def _turn_rate(self) -> float:
        return min(_TURN_RATE, self._context.base.limits.turn_rate)

    @property
    def _odometry(self) -> Pose:
        odometry = self._context.observation.odometry
        return odometry.pose if odometry else ORIGIN
