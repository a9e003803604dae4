"""The last word on how the base moves."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection

import numpy as np

from missiontree.config.robot import Robot
from missiontree.core.errors import RunFault
from missiontree.core.geometry import ORIGIN, STOP, Floats, Pose, Twist
from missiontree.core.kernels import compile_kernels
from missiontree.core.observation import Observation
from missiontree.core.scan import Scan
from missiontree.skills.avoidance.braking import can_stop, nearest_stoppable

_DRIVING_DEPENDS_ON = ("base", "odometry", "extra_odometry", "imu", "lidar", "pose", "bumper")
_SCANS_KEPT = 4
_CREEPING = 0.2  # m/s
_STANDSTILL = 0.002  # m/s below which braking has ended


class BaseGate:
    """Speeding up is ramped. A stop is sent at once, and the base brakes as hard as it can."""

    def __init__(self, robot: Robot, devices: Collection[str]) -> None:
        assert robot.base is not None
        if "lidar" in devices:
            compile_kernels(can_stop)
        self.objection = ""  # why the last request was cut short
        self._base = robot.base
        self._safety = robot.safety
        self._period = robot.period
        self._watched = [device for device in ("odometry", "lidar") if device in devices]
        self._scans: deque[tuple[Scan, Pose]] = deque(maxlen=_SCANS_KEPT)  # each with its odometry pose
        self._down_since: dict[str, float] = {}  # by device
        self._sent = STOP
        self._coasting = STOP  # what the base is taken to be doing: it lags behind a sudden stop
        self._first_tick: float | None = None

    def admit(self, request: Twist | None, observation: Observation) -> Twist:
        if self._first_tick is None:
            self._first_tick = observation.time
        self.objection = ""
        self._remember_scan(observation)
        down = (device for device in _DRIVING_DEPENDS_ON if not observation.link_is_up(device))
        self._down_since = {device: self._down_since.get(device, observation.time) for device in down}
        joystick = observation.joystick
        if joystick is not None and observation.time - joystick.stamp <= self._safety.stale_after:
            request = joystick.twist
        self._sent = STOP if request is None or request == STOP else self._limit(request, observation)
        self._coasting = self._base.ramped(self._coasting, self._sent, self._period)
        return self._sent

    def _limit(self, request: Twist, observation: Observation) -> Twist:
        if not math.isfinite(request.vx + request.vy + request.wz):
            raise RunFault("bad_command", f"the base was asked for {request}, which is not finite")
        self.objection = self._silent_device(observation)
        if self.objection:
            return STOP
        twist = self._base.ramped(self._sent, self._base.capped(request), self._period)
        bumper, scan = observation.bumper, observation.scan
        if (
            bumper
            and bumper.pressed
            and twist.vx * math.cos(bumper.bearing) + twist.vy * math.sin(bumper.bearing) > 0
        ):
            self.objection = "the bumper is pressed"
            twist = Twist(wz=twist.wz) if self._base.footprint.radius else STOP
        if scan is None or twist == STOP:
            return twist
        # Without odometry a scan's points stay where they were, so its age adds to the reaction time.
        age = 0.0 if observation.odometry else max(0.0, observation.time - scan.stamp)
        view = (self._recent_points(observation), 2 * self._period + age, self._safety.margin)
        moving = self._base.ramped(self._coasting, twist, self._period)
        if can_stop(self._base, moving, *view):
            return twist
        self.objection = "an obstacle is in the way"
        # The last tick made sure of the full stop, so anything between that and the request is within reach.
        braking = self._base.ramped(self._sent, STOP, self._period)
        if self._coasting != self._sent or not can_stop(self._base, braking, *view):
            return STOP
        twist = nearest_stoppable(self._base, twist, braking, *view)
        # Where the arc is shut, turning on the spot may be free, and that is often the way out.
        turn = self._base.ramped(self._sent, Twist(wz=self._base.capped(request).wz), self._period)
        return turn if twist.speed < _STANDSTILL and can_stop(self._base, turn, *view) else twist

    def _remember_scan(self, observation: Observation) -> None:
        scan, odometry = observation.scan, observation.odometry
        if scan is not None and (not self._scans or scan.stamp > self._scans[-1][0].stamp):
            seen_from = (
                odometry.pose.advanced(odometry.twist, scan.stamp - odometry.stamp) if odometry else ORIGIN
            )
            self._scans.append((scan, seen_from))

    def _recent_points(self, observation: Observation) -> Floats:
        """In the base frame. One scan alone would let the base creep on whenever noise overstates a gap."""
        odometry = observation.odometry
        creeping = odometry is not None and odometry.twist.speed < _CREEPING
        here = odometry.pose if odometry else ORIGIN
        scans = self._scans if creeping else [self._scans[-1]]
        return np.vstack([seen_from.relative_to(here).to_parent(scan.points) for scan, seen_from in scans])

    def _silent_device(self, observation: Observation) -> str:
        assert self._first_tick is not None
        for device in self._watched:
            reading = observation.scan if device == "lidar" else observation.odometry
            age = observation.time - (reading.stamp if reading else self._first_tick)
            if age > self._safety.give_up_after:
                raise RunFault("stale_sensor", f"the {device} has been silent for {age:.1f} s")
            if reading is None or age > self._safety.stale_after:
                return f"the {device} is silent"
        for device, since in self._down_since.items():
            if (age := observation.time - since) > self._safety.give_up_after:
                raise RunFault("stale_sensor", f"the link to the {device} has been down for {age:.1f} s")
        return next((f"the link to the {device} is down" for device in self._down_since), "")
