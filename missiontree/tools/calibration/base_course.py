"""The course that measures a base: a creep, strokes forwards and back, and one turn on the spot.

What each setting is measured from:

- `base.response`: `delay`, `lag`: the odometry's answer to starts and stops. The delay includes the report's
  way back.
- `base.response.dead_band`: the speed at which the creep first turns the wheels. It gives up at 0.28 m/s,
  which is after 1 m if the odometry is dead.
- `base.limits.acceleration`: the braking. It is only ever lowered. The wheels measure it, so a skid does not
  show.
- `hardware.odometry_scale`: scans at rest before and after each move. `travel` is measured forwards, and
  applies sideways too.
- `lidar.mount`: its yaw, from the way in which the scans move. Measure x and y yourself.
- `lidar.blocked`: the beams that never get past the body during a whole turn.
- `reversed.gyro`: the gyro's sign in that turn.

Until the lidar's yaw is known, the gate may see obstacles on the wrong side. So the first stroke keeps clear
of whatever is nearest in any direction, and the course ends if something comes close. Whatever stands within
the body's own radius at the start is taken for a part of it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from missiontree.config.robot import Robot
from missiontree.core.errors import RunFault
from missiontree.core.geometry import ORIGIN, STOP, Pose, Twist, wrap_angle
from missiontree.core.observation import Observation
from missiontree.core.scan import Scan
from missiontree.skills.calibration.blocked_beams import BlockedBeams, Sector
from missiontree.skills.calibration.moves import Moves
from missiontree.skills.calibration.step_response import StepResponse, fit_response
from missiontree.skills.localization.measured_velocity import MeasuredVelocity
from missiontree.skills.localization.scan_motion import Outline, outline_of

Value = TypeVar("Value")
Driving = Generator[Twist, None, Value]
"""Yields each tick's request."""

LEASH = 1.5  # m from its start that no part of the course exceeds
_STRAYED = 1.0  # m from its start at which it gives up, which leaves room to brake
_FARTHEST = 0.6  # m from the start to the end of a stroke
_FIRST_STROKE, _SHORTEST_STROKE = 0.15, 0.3  # m, at least
_MARGIN = 0.12  # m that is left to the nearest thing
_TOO_NEAR = 0.05  # m
_STRAY_BEAMS = 2
_FIRST_SPEED, _SPEED = 0.2, 0.4  # m/s
_CREEP = 0.04  # m/s^2
_TURN_RATE = 1.0  # rad/s
_TURNS = (0.4, *4 * [1.47])  # rad; once round
_MOST_STROKES, _TIMED_STROKES, _MOST_MISSES = 24, 5, 3
_PATIENCE = 4.0  # s without progress
_NOTHING_TO_SEE = "the scans do not show the base's motion; try among walls or furniture, away from people"


@dataclass(frozen=True)
class Measured:
    response: StepResponse
    travel_scale: float
    turn_scale: float
    gyro_scale: float | None  # the gyro's turn over the true one
    lidar_yaw: float
    blocked: list[Sector]


Survey = Callable[[], Measured]
"""Works out the result, which takes too long for a tick."""


def reach_of(robot: Robot) -> float:
    """Metres from the lidar within which the body lies, whichever way the lidar faces."""
    assert robot.base is not None
    footprint, mount = robot.base.footprint, robot.lidar.mount if robot.lidar else ORIGIN
    return float(np.hypot(*(footprint.corners - (mount.x, mount.y)).T).max()) + footprint.rounding + 0.02


def room_needed(robot: Robot) -> float:
    """Metres of free floor all round the lidar."""
    assert robot.base is not None
    turning = robot.base.footprint.outer_radius + (robot.lidar.mount if robot.lidar else ORIGIN).distance_to(
        ORIGIN
    )
    return max(reach_of(robot) + _FIRST_STROKE, turning) + _MARGIN


class BaseCourse:
    """Until the first stroke has shown the lidar's yaw, it keeps clear of what is nearest in any direction."""

    def __init__(
        self, robot: Robot, say: Callable[[str], None], mask: Callable[[list[Sector]], None]
    ) -> None:
        """`mask` is told which beams show the robot itself, before anything moves."""
        assert robot.base is not None
        self.objection = ""  # the gate's latest
        self._base, self._say, self._mask = robot.base, say, mask
        self._reach, self._needed = reach_of(robot), room_needed(robot)
        self._mount = robot.lidar.mount if robot.lidar else ORIGIN
        self._moves = Moves(self._mount)
        self._beams = BlockedBeams(self._reach)
        self._observation = Observation()
        self._start: Pose | None = None
        self._velocities, self._velocity = MeasuredVelocity(), STOP
        self._sent: list[tuple[float, float]] = []
        self._measured: list[tuple[float, float]] = []
        self._scan_stamp, self._gyro_turn, self._nearest = -math.inf, 0.0, math.inf

    def sense(self, raw: Observation, observation: Observation) -> None:
        seconds, self._observation = observation.time - self._observation.time, observation
        odometry, scan = observation.odometry, observation.scan
        if odometry and (not self._measured or odometry.stamp > self._measured[-1][0]):
            self._velocity = self._velocities.of(odometry) or self._velocity
            self._measured.append((odometry.stamp, self._velocity.vx))
        if observation.imu:
            self._gyro_turn += observation.imu.yaw_rate * seconds
        if raw.scan and scan and scan.stamp > self._scan_stamp:
            self._scan_stamp = scan.stamp
            self._beams.add(raw.scan)
            beyond = np.sort(scan.ranges[scan.ranges > self._reach])
            self._nearest = float(beyond[_STRAY_BEAMS]) if len(beyond) > _STRAY_BEAMS else math.inf

    def sent(self, twist: Twist) -> None:
        self._sent.append((self._observation.time, twist.vx))

    def drive(self) -> Driving[Survey]:
        """Raises RunFault that says what to change."""
        yield from self._look()
        self._mask(self._beams.sectors(turned_round=False))
        yield from self._look()
        self._start, room = self._pose, min(_FARTHEST, self._nearest - self._reach - _MARGIN)
        if self._nearest < (needed := self._needed):
            message = f"something stands {self._nearest:.2f} m from the lidar; clear {needed:.2f} m all round"
            raise RunFault("no_room", message)
        self._say("Creeping forwards, for the dead band.")
        band = yield from self._creep()
        self._say("Driving forwards and back, for the response, the odometry's scale and the lidar's yaw.")
        timed_until = yield from self._strokes(room, band)
        self._say("Turning once round, for the gyro and the blocked beams.")
        gyro = yield from self._turns(band)
        return partial(self._evaluate, timed_until, gyro)

    def _evaluate(self, timed_until: float, gyro: float | None) -> Measured:
        sent, measured = (
            np.array([row for row in log if row[0] <= timed_until]) for log in (self._sent, self._measured)
        )
        moves, blocked = self._moves, self._beams.sectors(turned_round=True)
        response = fit_response(sent, measured)
        return Measured(response, moves.travel_scale, moves.turn_scale, gyro, moves.lidar_yaw, blocked)

    @property
    def _now(self) -> float:
        return self._observation.time

    @property
    def _pose(self) -> Pose:
        assert self._observation.odometry is not None
        return self._observation.odometry.pose

    @property
    def _ahead(self) -> float:
        """Metres in front of the start."""
        assert self._start is not None
        return -self._start.relative_to(self._pose).x * self._moves.travel_scale

    def _look(self) -> Driving[Outline]:
        """Stand, and take a scan of which no beam was measured on the move."""
        asked = still_since = self._now
        scans: list[Scan] = []
        while len(scans) < 2:
            yield STOP
            odometry, scan = self._observation.odometry, self._observation.scan
            if odometry is None or self._velocity.speed > 0.003 or abs(self._velocity.wz) > 0.01:
                still_since, scans = self._now, []
            elif scan and scan.stamp > (scans[-1].stamp if scans else still_since + 0.1):
                scans.append(scan)
            if self._now - asked > 3 * _PATIENCE:
                raise RunFault("stale_sensor", "no scan came while the odometry showed the base at rest")
        earlier, scan = scans
        ranges = scan.ranges
        if len(earlier.ranges) == len(ranges):  # which fills in for lost packets
            ranges = np.where(np.isnan(ranges), earlier.ranges, ranges)
        return outline_of(replace(scan, ranges=np.where(ranges > self._reach, ranges, math.nan)))

    def _creep(self) -> Driving[float]:
        """Returns a speed at which the wheels turn."""
        began, speed = self._now, 0.0
        while abs(self._ahead) < 0.01 or self._velocity.speed < 0.02:
            speed = _CREEP * (self._now - began)
            # With a dead odometry the base would really go as far as it is told.
            if speed > self._base.limits.speed or speed**2 / (2 * _CREEP) > _STRAYED:
                raise self._stuck()
            self._check_room()
            yield Twist(speed)
        if self._ahead < 0:
            raise _reversed("vx", "drove backwards")
        return speed

    def _strokes(self, room: float, band: float) -> Driving[float]:
        """Returns the time until which the log has enough starts and stops."""
        moves, view = self._moves, (yield from self._look())
        speed = min(max(min(_FIRST_SPEED, room / 1.5), band), self._base.limits.speed)
        coasting, timed_until = 0.8, self._now  # s from the end of the request to the end of the motion
        for number in itertools.count():
            way, before = (-1) ** number, self._pose
            is_last = number >= _MOST_STROKES or (moves.is_sure_of_travel and number >= _TIMED_STROKES - 1)
            goal = 0.0 if is_last else 0.8 * room if number == 0 else self._end_of_stroke(view, way)
            length = max(abs(goal - self._ahead) - speed * coasting, 0.05)
            yield from self._move(Twist(way * speed), length / moves.travel_scale)
            released, pace = self._pose, max(self._velocity.speed, speed / 2)
            view, earlier = (yield from self._look()), view
            # At worst it is all braking, whose time grows with the speed.
            faster = min(max(_SPEED, band), self._base.limits.speed, 2 * speed)
            coasting, speed = self._pose.distance_to(released) / pace * faster / speed, faster
            moves.add_stroke(earlier, view, self._pose.relative_to(before))
            if number + 1 - moves.strokes >= _MOST_MISSES or not moves.strokes:
                raise RunFault("no_match", _NOTHING_TO_SEE)
            timed_until = self._now if number < _TIMED_STROKES else timed_until
            if is_last:
                break
        return timed_until

    def _end_of_stroke(self, view: Outline, way: int) -> float:
        """Metres in front of the start, as far as is free that way."""
        radius = self._base.footprint.outer_radius + _MARGIN
        x, y = replace(self._mount, yaw=self._moves.lidar_yaw).to_parent(view.points).T
        free = (
            float(np.min(way * x, initial=math.inf, where=(way * x > 0) & (abs(y) < radius)))
            - radius
            - _MARGIN
        )
        if free < _SHORTEST_STROKE and self._moves.strokes > 1:
            raise RunFault("no_room", "there is too little room to drive; clear a metre ahead and behind")
        return way * min(_FARTHEST, way * self._ahead + max(free, 0.0))

    def _turns(self, band: float) -> Driving[float | None]:
        """Returns the gyro's turn over the true one."""
        moves, view, gyro = self._moves, (yield from self._look()), 0.0
        rate = min(max(_TURN_RATE, 1.5 * band / self._base.half_track), self._base.limits.turn_rate)
        overrun = 0.3  # rad
        for angle in _TURNS:
            before, gyro_before = self._pose, self._gyro_turn
            yield from self._move(Twist(wz=rate), max(angle / moves.turn_scale - overrun, 0.05))
            released = self._pose
            view, earlier = (yield from self._look()), view
            overrun = wrap_angle(self._pose.yaw - released.yaw)
            if not moves.add_turn(earlier, view, wrap_angle(self._pose.yaw - before.yaw)):
                raise RunFault("no_match", _NOTHING_TO_SEE)
            if moves.turn_scale < 0:
                message = (
                    "the scans turn against the odometry. If the robot turned left, change lidar.upside_down; "
                    "if it turned right, change wz in both reversed.motors and reversed.odometry"
                )
                raise RunFault("wrong_direction", message)
            gyro += self._gyro_turn - gyro_before
        return gyro / moves.turned if self._observation.imu else None

    def _move(self, twist: Twist, amount: float) -> Iterator[Twist]:
        """Until the odometry has counted `amount` of metres or radians, or the gate lets it go no further."""
        began, best, progress_at, first_sent = self._pose, 0.0, self._now, len(self._sent)
        while True:
            step = self._pose.relative_to(began)
            done = step.yaw if twist.wz else step.x * math.copysign(1, twist.vx)
            # An odometry that counts too little must not lead it further.
            told = sum(
                abs(vx) * (end - start)
                for (start, vx), (end, _) in itertools.pairwise(self._sent[first_sent:])
            )
            if done >= amount or told > amount * self._moves.travel_scale + 0.8 * twist.speed:
                return
            if done < -0.1:
                raise _reversed("wz", "turned right") if twist.wz else _reversed("vx", "went the other way")
            if done > best + 0.01:
                best, progress_at = done, self._now
            if self._now - progress_at > _PATIENCE:
                if done > amount / 2:
                    return
                raise self._stuck()
            self._check_room()
            yield twist

    def _check_room(self) -> None:
        if self._nearest < self._reach + _TOO_NEAR:
            raise RunFault("no_room", "something has come too near; keep the floor round the robot clear")
        assert self._start is not None
        if self._pose.distance_to(self._start) * self._moves.travel_scale > _STRAYED:
            raise RunFault("no_room", "the base has strayed from its start; check that it drives straight")

    def _stuck(self) -> RunFault:
        why = self.objection or "check the motors' power and switch; or if it did move, its odometry"
        return RunFault("no_motion", f"the base does not move: {why}")


def _reversed(axis: str, otherwise: str) -> RunFault:
    message = (
        f"the odometry runs against the commands. If the robot {otherwise}, change {axis} in reversed.motors; "
        "if not, in reversed.odometry"
    )
    return RunFault("wrong_direction", message)
