"""The last word on how the base moves."""

from __future__ import annotations

import math
from collections.abc import Collection

from missiontree.config.robot import Robot
from missiontree.core.errors import RunFault
from missiontree.core.geometry import STOP, Twist
from missiontree.core.kernels import compile_kernels
from missiontree.core.observation import Observation
from missiontree.skills.avoidance.braking import safe_share

_STANDSTILL = 0.002  # m/s and rad/s below which braking has ended


class BaseGate:
    """Speeding up is ramped. A stop is sent at once, and the base brakes as hard as it can."""

    def __init__(self, robot: Robot, devices: Collection[str]) -> None:
        assert robot.base is not None
        if "lidar" in devices:
            compile_kernels(safe_share)
        self.objection = ""  # why the last request was cut short
        self._base = robot.base
        self._safety = robot.safety
        self._period = robot.period
        self._watched = [device for device in ("odometry", "lidar") if device in devices]
        self._sent = STOP
        self._first_tick: float | None = None

    def admit(self, request: Twist | None, observation: Observation) -> Twist:
        if self._first_tick is None:
            self._first_tick = observation.time
        self.objection = ""
        joystick = observation.joystick
        if joystick is not None and observation.time - joystick.stamp <= self._safety.stale_after:
            request = joystick.twist
        self._sent = STOP if request is None or request == STOP else self._limit(request, observation)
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
        reaction = 2 * self._period + max(0.0, observation.time - scan.stamp)
        share = safe_share(self._base, twist, scan.points, reaction, self._safety.margin)
        if share == 1:
            return twist
        self.objection = "an obstacle is in the way"
        braked = twist.scaled(share)
        if max(braked.speed, abs(braked.wz)) > _STANDSTILL:
            return braked
        # The arc is shut, but turning on the spot may be free, and that is often the way out.
        turn = Twist(wz=twist.wz)
        return (
            turn.scaled(safe_share(self._base, turn, scan.points, reaction, self._safety.margin))
            if turn.wz
            else STOP
        )

    def _silent_device(self, observation: Observation) -> str:
        assert self._first_tick is not None
        for device in self._watched:
            reading = observation.scan if device == "lidar" else observation.odometry
            age = observation.time - (reading.stamp if reading else self._first_tick)
            if age > self._safety.give_up_after:
                raise RunFault("stale_sensor", f"the {device} has been silent for {age:.1f} s")
            if reading is None or age > self._safety.stale_after:
                return f"the {device} is silent"
        return "" if observation.link_is_up("base") else "the link to the base is down"
