"""The last word on how the base moves."""

from __future__ import annotations

import math
from collections.abc import Collection

from missiontree.config.robot import Robot
from missiontree.core.errors import RunFault
from missiontree.core.geometry import STOP, Twist
from missiontree.core.kernels import compile_kernels
from missiontree.core.observation import Observation
from missiontree.runtime.sensor_watch import SensorWatch
from missiontree.skills.avoidance.braking import can_stop, nearest_stoppable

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
        self._sensors = SensorWatch(robot.safety, devices)
        self._sent = STOP
        self._coasting = STOP  # what the base is taken to be doing: it lags behind a sudden stop

    def admit(self, request: Twist | None, observation: Observation) -> Twist:
        self.objection = ""
        self._sensors.update(observation)
        joystick = observation.joystick
        if joystick is not None and abs(observation.time - joystick.stamp) <= self._safety.stale_after:
            request = joystick.twist
        self._sent = STOP if request is None or request == STOP else self._limit(request, observation)
        self._coasting = self._base.ramped(self._coasting, self._sent, self._period)
        return self._sent

    def _limit(self, request: Twist, observation: Observation) -> Twist:
        if not math.isfinite(request.vx + request.vy + request.wz):
            raise RunFault("bad_command", f"the base was asked for {request}, which is not finite")
        self.objection = self._sensors.objection()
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
        points, lag = self._sensors.obstacles()
        view = (points, self._period + self._safety.reaction + lag, self._safety.margin)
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
