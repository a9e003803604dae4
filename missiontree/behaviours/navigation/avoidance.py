"""Driving by the lidar alone: to goals, or until the place is mapped."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from missiontree.behaviours.beliefs.live_map import LiveMap
from missiontree.behaviours.beliefs.obstacles import SensedObstacles, touched_point
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.behaviours.navigation.manoeuvres import come_to_rest, look_ahead, steer, turn_to
from missiontree.behaviours.navigation.obstacles import back_away
from missiontree.behaviours.navigation.planning import prepare_planning_work
from missiontree.behaviours.navigation.tracking import LOST, fail_if_lost
from missiontree.behaviours.navigation.zones import LeaveZone, leave_zone
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import RunFault, SkillFailure
from missiontree.core.geometry import ORIGIN, STOP, Pose, Twist, wrap_angle
from missiontree.core.kernels import compile_kernels
from missiontree.skills.avoidance.braking import can_stop, nearest_stoppable
from missiontree.skills.avoidance.certainty_grid import CertaintyGrid
from missiontree.skills.avoidance.trip import Trip
from missiontree.skills.avoidance.vfh import Vfh
from missiontree.skills.localization.frame_watch import FrameWatch
from missiontree.skills.mapping.mapper import prepare_mapping
from missiontree.skills.planning.frontiers import Frontiers, FrontierSearch, bearing_of_unknown, is_frontier
from missiontree.skills.planning.planner import place_of
from missiontree.skills.tracking.course import Leg

_SQUEEZE_AFTER = 0.25  # share of the patience without progress, after which narrower gaps count
_SQUEEZE_FOR = 1.0  # m of progress for which they do
_PROGRESS = 0.1  # m nearer that count as getting on
_BACK_OFF = 0.25  # m after a bump
_SCAN_PERIOD = 0.1  # s; a faster lidar adds nothing but work
_LOOKAHEAD = 0.8  # m along the way to a frontier at which the robot aims
_AT_FRONTIER = 0.3  # m
_ROOM_TO_TURN = 0.05  # m
_NAMED = 5  # frontiers in a message
_BOTH = "give a goal or waypoints, not both"


class VfhExplore(Leaf):
    """Steers round obstacles by a vector field histogram, to a goal or through waypoints.

    Given neither, it drives to the edges of the unknown until all that it can reach is mapped, and starts
    `build_map` if the mission has not. It then warns of the frontiers that it could not reach.
    The outputs are written on failure too.
    """

    goal = Input(Pose, "Where to go. Its heading is ignored.", default=None, main=True)
    waypoints = Input(list[Pose], "Places to pass in order.", default=None)
    speed = Input(float, "Top speed, if lower than the robot's.", default=None, unit="m/s", above=0)
    tolerance = Input(float, "How near a goal or waypoint is near enough.", default=0.3, unit="m", above=0)
    distance = Output(float, "Metres driven.")
    mean_speed = Output(float, "In m/s, standing included.")
    smoothness = Output(float, "RMS turn acceleration in rad/s^2; lower is smoother.")
    bumps = Output(int, "How often the bumper was pressed.")
    start_passes = Output(int, "How often the robot came back within 1 m of where it began.")
    unreached = Output(list[Pose], "After exploring: a place on each frontier that is left.")
    needs = ("lidar", "odometry")
    commands = ("base",)
    reasons = {
        **LeaveZone.reasons,
        "no_path": "The robot is in a keep-out zone, and no way leads out.",
        "no_progress": "The robot is trapped: it has stopped getting nearer.",
        "goal_occupied": "A goal or a waypoint is in a keep-out zone.",
        "frontiers_left": "The robot is shut in, or was trapped on ways that looked wide enough.",
        **LOST,
    }

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        if values.get("goal") is not None and values.get("waypoints") is not None:
            yield "waypoints", _BOTH

    def setup(self, **kwargs: Any) -> None:
        compile_kernels(Vfh, Leg, can_stop)
        prepare_planning_work(self.context)
        prepare_mapping()
        self.context.belief(LiveMap)

    def steps(self) -> Steps:
        context = self.context
        if self.goal is not None and self.waypoints is not None:
            raise RunFault("bad_value", _BOTH)
        places = self.waypoints if self.goal is None else [self.goal]
        steering, self.unreached = _VfhSteering(self, self.speed or math.inf), []
        try:
            for _ in self._explore(steering) if places is None else self._visit(steering, places):
                fail_if_lost(context)
                steering.trip.update(context.now, context.pose, context.estimator.velocity)
                yield
        finally:
            trip = steering.trip
            self.distance, self.mean_speed, self.smoothness = trip.distance, trip.mean_speed, trip.smoothness
            self.bumps, self.start_passes = trip.bumps, trip.start_passes
            context.overlays.pop("histogram", None)
            context.overlays.pop("frontiers", None)

    def _visit(self, steering: _VfhSteering, places: list[Pose]) -> Steps:
        zones, radius = self.context.site.zones, self.context.base.footprint.inner_radius
        for number, place in enumerate(places, 1):
            if zones.gaps(np.array([(place.x, place.y)]))[0] + self.tolerance < radius:
                raise SkillFailure("goal_occupied", f"{place_of(place)} is in a keep-out zone")
            self.progress = (number - 1) / len(places)
            steering.reset_progress()
            last = number == len(places)
            while (to_go := self.context.pose.distance_to(place)) > self.tolerance:
                self.feedback_message = f"{to_go:.1f} m to place {number} of {len(places)}"
                if steering.is_trapped(to_go):
                    raise SkillFailure("no_progress", f"trapped {to_go:.1f} m from {place_of(place)}")
                stop_within = to_go - self.tolerance / 2 if last else math.inf
                yield from steering.steer(place, stop_within)
                if last and self.context.pose.distance_to(place) <= self.tolerance:
                    yield from come_to_rest(self)

    def _explore(self, steering: _VfhSteering) -> Steps:
        context, live = self.context, self.context.belief(LiveMap)
        if not live.active:
            live.begin(True, None)
        search = FrontierSearch()
        leg: Leg | None = None
        abandoned: list[Pose] = []
        standing_since, frame = context.now, FrameWatch(context.estimator)
        while True:
            yield from leave_zone(self, self.speed)
            # The map lags behind the robot: only one that holds its last view can show that nothing is left.
            complete = leg is None and live.drawn_to >= standing_since
            searched_in = FrameWatch(context.estimator)
            for _ in self._search(search):
                yield from steering.follow(leg, frame) if leg and leg.remaining > _AT_FRONTIER else [None]
            if (way := self._found.way) is None:
                if complete:
                    self._conclude(abandoned)
                    return
                leg, standing_since = None, context.now if leg else standing_since
                yield from self.pause(context.robot.skills.mapping.period)
                continue
            leg, frame = Leg(way, 1.0, 1.0, 1.0), searched_in
            context.overlays["path"], self.feedback_message = way, f"to the frontier at {place_of(way.end)}"
            steering.reset_progress()
            while leg.remaining > _AT_FRONTIER and is_frontier(context.map, way.end) and not frame.pending:
                if steering.is_trapped(leg.remaining):
                    search.note_trap(context.pose, leg.ahead(_LOOKAHEAD)[-1], self._found.tight)
                    abandoned += [] if self._found.tight else [way.end]
                    break
                yield from steering.follow(leg, frame)
            if leg.remaining <= _AT_FRONTIER and is_frontier(context.map, way.end) and not frame.pending:
                yield from self._look_at(way.end)
            if is_frontier(context.map, way.end) and not frame.pending:
                search.give_up(way.end)

    def _look_at(self, frontier: Pose) -> Steps:
        """A lidar with a blind sector may have arrived with its back to the unknown."""
        context, scan = self.context, self.context.observation.scan
        if scan is None or (view := abs(scan.angle_step) * len(scan.ranges)) > math.tau - 0.1:
            return
        middle = scan.mount.yaw + scan.angle_min + scan.angle_step * len(scan.ranges) / 2
        heading = bearing_of_unknown(context.map, frontier, context.pose) - middle
        if abs(wrap_angle(heading - context.pose.yaw)) < view / 4:
            return
        yield from come_to_rest(self)
        nearest = np.hypot(*context.belief(SensedObstacles).around().T).min(initial=math.inf)
        mapped = context.map.distances_at(np.array([(context.pose.x, context.pose.y)]))[0]
        nearest = min(nearest, mapped - context.map.resolution / 2)
        if context.base.footprint.radius or nearest > context.base.footprint.outer_radius + _ROOM_TO_TURN:
            rate, yaw = context.base.limits.turn_rate, lambda: context.pose.yaw
            yield from turn_to(self, heading, yaw, rate=rate, tolerance=0.15, timeout=1 + math.tau / rate)
            yield from self.pause(2 * context.robot.skills.mapping.period)

    def _conclude(self, abandoned: list[Pose]) -> None:
        """`abandoned` are the frontiers on whose roomy ways the robot was trapped."""
        context, left = self.context, self._found.left
        self.unreached = list(left)
        if not left:
            self.feedback_message = "all mapped"
            return
        more = f" and {len(left) - _NAMED} more" if len(left) > _NAMED else ""
        text = f"could not reach the unknown at {', '.join(map(place_of, left[:_NAMED]))}{more}"
        if context.robot.skills.mapping.method == "voting":
            raise SkillFailure("frontiers_left", f"{text}: a voting map shows no free floor; use log_odds")
        if self._found.shut_in:
            raise SkillFailure(
                "frontiers_left", f"{text}: no way from {place_of(context.pose)} is wide enough"
            )
        if any(is_frontier(context.map, place) for place in abandoned):
            raise SkillFailure("frontiers_left", f"{text}: the robot was trapped on the way")
        self.feedback_message = text
        context.say(f"mapped all within reach, but {text}", warning=True)

    def _search(self, search: FrontierSearch) -> Steps:
        context, skills = self.context, self.context.robot.skills
        sensed, footprint = context.belief(SensedObstacles).memory.points, context.base.footprint
        margin = skills.avoidance.margin
        known = (context.planning_map, sensed, footprint, skills.planning, margin, context.pose)
        self._found: Frontiers = yield from self.in_background(partial(search.find, *known))
        context.overlays["frontiers"] = self._found.places


class _VfhSteering:
    """Drives the base for a leaf, a tick at a time, and keeps the figures of the trip."""

    def __init__(self, leaf: Leaf, top_speed: float) -> None:
        self._leaf, context = leaf, leaf.context
        self._context, self._top_speed = context, top_speed
        self.trip = Trip(context.pose, context.now)
        self._frame = FrameWatch(context.estimator)
        self._take_settings()
        self.reset_progress()

    def _take_settings(self) -> None:
        self._settings = self._context.robot.skills.avoidance
        self._vfh = Vfh(self._context.base, self._settings, self._top_speed)
        self._certainty = CertaintyGrid(self._settings.cell, self._settings.window)
        self._scanned = -math.inf
        self._fence = np.empty((0, 3))  # the zones' edges within the window, as certain cells

    def reset_progress(self) -> None:
        self._nearest, self._progressed_at = math.inf, self._context.now
        self._stalled_at = math.inf  # m that were to go when it last stalled

    def is_trapped(self, to_go: float) -> bool:
        if to_go < self._nearest - _PROGRESS:
            self._nearest, self._progressed_at = to_go, self._context.now
        waited = (self._context.now - self._progressed_at) / self._settings.patience
        if waited > _SQUEEZE_AFTER:
            self._stalled_at = self._nearest
        return waited > 1

    def follow(self, leg: Leg, frame: FrameWatch) -> Steps:
        """`frame` has watched since the leg was planned."""
        shift = frame.pending or ORIGIN
        leg.advance(self._context.pose.relative_to(shift))
        target = shift.compose(Pose(*leg.ahead(_LOOKAHEAD)[-1].tolist()))
        yield from self.steer(target, leg.remaining + leg.offset)

    def steer(self, target: Pose, stop_within: float) -> Steps:
        """One tick; after a bump or in a keep-out zone, as many as getting away takes."""
        context, base, began = self._context, self._context.base, self._context.now
        yield from leave_zone(self._leaf, self._top_speed)
        if context.now > began:
            self.reset_progress()
            return
        scan, bumper = context.observation.scan, context.observation.bumper
        if self._settings != context.robot.skills.avoidance:  # tuned during the run
            self._take_settings()
        if shift := self._frame.shift():
            self._certainty.move(shift)
        if bumper and bumper.pressed:
            self.trip.bumps += 1
            self._certainty.mark(touched_point(context, bumper))
            yield from back_away(self._leaf, _BACK_OFF, self._top_speed)
            yield
            return
        if scan is not None and scan.stamp >= self._scanned + _SCAN_PERIOD - 1e-6:
            self._scanned = scan.stamp
            self._certainty.add(scan, context.estimator.pose_at(scan.stamp))
            edges = context.site.zones.edges
            edges = edges[
                (np.abs(edges - (context.pose.x, context.pose.y)) < self._settings.window / 2).all(1)
            ]
            self._fence = np.column_stack((edges, np.ones(len(edges))))
        step = look_ahead(context).step
        stop_within = max(stop_within - step.x, 0.0)
        squeeze = self._stalled_at < self._nearest + _SQUEEZE_FOR
        cells = np.vstack((self._certainty.cells, self._fence))
        twist = self._vfh.steer(cells, context.pose.compose(step), target, stop_within, squeeze)
        # A value a sector, anticlockwise from the map's x axis: 0 is clear, and from 1 on it is no valley.
        context.overlays["histogram"] = self._vfh.histogram
        # A corner swings through the lidar's blind sector, of which the safety gate knows nothing.
        turn, obstacles = Twist(wz=twist.wz), context.belief(SensedObstacles)
        view = (obstacles.around(), obstacles.reaction, context.robot.safety.margin)
        if base.footprint.polygon and not can_stop(base, turn, *view):
            twist = Twist(twist.vx, 0.0, nearest_stoppable(base, turn, STOP, *view).wz)
        steer(self._leaf, twist)
        yield
