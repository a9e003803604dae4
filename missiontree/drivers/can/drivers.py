"""The drivers `vesc`, `dji` and `ethercat`. They differ only in their plan."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from missiontree.config.robot import Robot
from missiontree.core.commands import Commands
from missiontree.core.errors import InputError, RunFault
from missiontree.core.geometry import ORIGIN
from missiontree.core.observation import Battery, LinkState, Odometry
from missiontree.drivers.can.motor_loop.plan import PATIENCE, Report
from missiontree.drivers.can.plans import make_plan
from missiontree.drivers.can.supervisor import Supervisor
from missiontree.drivers.driver_log import DriverLog
from missiontree.drivers.interface import Connection, Driver, DriverSetup, Readings

_READY_WITHIN = 3.0  # s
_SLOWEST_TICK_RATE = 10.0  # Hz


class MotorDriver(Driver):
    serves: ClassVar[Mapping[str, tuple[str, ...]]] = {"base": ("odometry",)}
    sole_commander = True  # so a base that moves unasked has missed a stop

    def __init__(self, connections: Sequence[Connection], setup: DriverSetup) -> None:
        super().__init__(connections, setup)
        self.name = str(connections[0])
        self.plan = make_plan(connections[0], self.robot)
        if self.robot.tick_rate < _SLOWEST_TICK_RATE:
            fix = f"raise 'tick_rate' to {_SLOWEST_TICK_RATE:g} or more"
            raise InputError.at(
                f"robot '{self.robot.name}'", f"motors stop {PATIENCE:g} s after a tick; {fix}"
            )
        assert self.robot.base
        assert self.robot.base.wheels
        self.wheels = self.robot.base.wheels
        self.supervisor: Supervisor | None = None
        self._angles: list[float] = []
        self._heard: Odometry | None = None  # stamped on the monotonic clock
        self._handed_over: tuple[Odometry | None, Readings] = (None, {})
        self._sensed_at = -math.inf
        self._log = DriverLog(self.name)

    def open(self) -> None:
        supervisor = self.supervisor = Supervisor(self.plan, self._count)
        if not supervisor.wait_until_up(self.robot.hardware.ready_within or _READY_WITHIN):
            report = supervisor.report
            reason, message = report.fault or (
                "not_ready",
                f"{report.trouble}; missiontree doctor tells more",
            )
            raise RunFault(reason, f"{self.name}: {message}")

    def read(self, now: float) -> Readings:
        self._sensed_at = time.monotonic()
        if self.supervisor is None:
            return {"links": dict.fromkeys(self.devices, "connecting")}
        report, hangs = self.supervisor.report, self.supervisor.hangs
        state: LinkState = "stale" if report.trouble or hangs else "up"
        state = state if report.connected else "reconnecting"
        if not report.fault:
            self._log.note_link(state, report.trouble or "the motor loop hangs")
        for caveat in report.caveats:
            self._log.warn_once(caveat)
        return self._stamped(now, report.volts) | {"links": dict.fromkeys(self.devices, state)}

    def write(self, commands: Commands) -> None:
        self.turn_wheels(self.wheels.speeds(self.wheels.saturated(commands.base)))

    def turn_wheels(self, speeds: list[float]) -> None:
        """In rad/s. Raises RunFault once the motors have been stopped for good."""
        if self.supervisor is None:
            return
        if fault := self.supervisor.report.fault:
            raise RunFault(fault[0], f"{self.name}: {fault[1]}")
        # A tick that hung decided on old readings, and the loop has stopped the robot meanwhile.
        late = time.monotonic() - self._sensed_at > PATIENCE
        self.supervisor.order(None if late or not math.isfinite(sum(speeds)) else speeds)
        if late and any(speeds):
            self._log.warn_once(f"a tick took over {PATIENCE:g} s, so a stop went out in its place")

    def stop(self) -> None:
        if self.supervisor:
            self.supervisor.order(None)

    def close(self) -> None:
        supervisor, self.supervisor = self.supervisor, None
        if supervisor:
            supervisor.close()

    def _count(self, report: Report) -> None:
        """Odometry, from the reports to which every wheel has added something."""
        last = self._heard
        if report.heard_at <= (last.stamp if last else -math.inf):
            return
        turned = [now - then for now, then in zip(report.angles, self._angles or report.angles, strict=True)]
        pose = (last.pose if last else ORIGIN).advanced(self.wheels.twist(turned), 1.0)
        self._angles = report.angles
        self._heard = Odometry(report.heard_at, pose, self.wheels.twist(report.speeds))

    def _stamped(self, now: float, volts: float | None) -> Readings:
        """Once for each report, so that its stamp stays the same from tick to tick."""
        heard, (before, readings) = self._heard, self._handed_over
        if heard is None or heard is before:
            return readings
        # Mission time stands still in a pause, and a stamp must not run backwards.
        earliest = readings["odometry"].stamp if readings else -math.inf
        stamp = min(now, max(earliest, now - (time.monotonic() - heard.stamp)))
        readings = {"odometry": replace(heard, stamp=stamp)}
        if volts is not None:
            pack = self.robot.hardware.battery_volts
            if pack.is_overfull(volts):
                fix = "set hardware.battery_volts, or it counts as full until it is flat"
                self._log.warn_once(f"the battery reads far more than {pack.full:g} V; {fix}")
            readings["battery"] = Battery(stamp, pack.charge_at(volts), volts)
        self._handed_over = heard, readings
        return readings


class DjiDriver(MotorDriver):
    pass


class VescDriver(MotorDriver):
    serves = {"base": ("odometry", "battery")}


class EthercatDriver(MotorDriver):
    @classmethod
    def brings(cls, device: str, robot: Robot) -> tuple[str, ...]:
        reports_volts = any(field.name == "volts" for field in robot.hardware.ethercat.feedback)
        return ("odometry", "battery") if reports_volts else ("odometry",)
