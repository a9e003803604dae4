"""The motor loop's program. It outlives the mission for as long as stopping takes."""

from __future__ import annotations

import contextlib
import gc
import json
import math
import os
import resource
import signal
import socket
import sys
import time
from dataclasses import asdict

from .chassis import Chassis
from .plan import Bus, BusError, Image, Order, Plan, Report, Slot

_REPORT_EVERY = 0.009  # s; just under a multiple of either period
_REOPEN_EVERY = 0.2  # s
_TRIES = 3  # before an error that should be final is believed; a late frame can fake one
_LAST_ZEROS = 0.06  # s of them, to outlast a burst of noise
_LONGEST_SPIN = 100_000  # us of processor time without a sleep


def plan_to_text(plan: Plan) -> str:
    return json.dumps(asdict(plan), default=bytes.hex)


def plan_from_text(text: str) -> Plan:
    values = json.loads(text)
    values["ratios"] = {int(number): ratio for number, ratio in values["ratios"].items()}
    for key in ("outputs", "inputs"):
        slots = tuple(Slot(*slot) for slot in values[key]["slots"])
        values[key] = Image(bytes.fromhex(values[key]["blank"]), slots)
    return Plan(**values)


def make_bus(plan: Plan) -> Bus:
    """Only the extra that it needs is imported."""
    if plan.is_ethercat:
        from .ethercat_bus import EthercatBus

        return EthercatBus(plan)
    from .can_bus import CanBus

    return CanBus(plan)


class MotorLoop:
    def __init__(self, plan: Plan, mission: socket.socket) -> None:
        self._plan, self._mission, self._parent = plan, mission, os.getppid()
        self._bus, self._chassis = make_bus(plan), Chassis(plan)
        self._connected = self._mission_has_left = False
        self._trouble = "the bus is being opened"
        self._tried_at, self._failures = -math.inf, 0
        self._periods: list[float] = []
        mission.setblocking(False)

    def run(self) -> None:
        self._report()
        try:
            self._cycle_until_stopped()
        except BaseException:
            self._stop_blindly()
            raise
        finally:
            self._bus.close()
        self._report(done=True)

    def told_to_end(self, *_: object) -> None:
        """It stays to report, since a service manager signals the mission too, which waits to see the stop."""
        self._chassis.fault = self._chassis.fault or ("no_motor_loop", "the motor loop was told to end")

    def _stop_blindly(self) -> None:
        """Repeated, since a closed adapter drops its queue, and a slave out of OP may forward nothing."""
        for _ in range(round(_LAST_ZEROS / self._plan.period) * self._connected):
            with contextlib.suppress(BusError):
                self._bus.send(self._plan.blind_stop)
            time.sleep(self._plan.period)

    def _cycle_until_stopped(self) -> None:
        period = self._plan.period
        due = last = reported_at = needed_at = time.monotonic()
        while last - needed_at < _LAST_ZEROS:
            now = time.monotonic()
            self._periods.append(now - last)
            last = now
            self._cycle()
            if not (self._mission_has_left and self._chassis.let_go):
                needed_at = now
            if now - reported_at >= _REPORT_EVERY:
                reported_at = now
                self._report()
            # Missed cycles are not made up, and even a late one leaves the core to others for a while.
            due = max(due + period, now + period / 2)
            time.sleep(max(period / 4, due - time.monotonic()))

    def _cycle(self) -> None:
        if not self._connected and time.monotonic() - self._tried_at > _REOPEN_EVERY:
            self._connect()
        self._take_orders()
        try:
            heard = self._bus.receive() if self._connected else {}
            demands = self._chassis.step(heard, time.monotonic())
            if self._connected:
                self._bus.send(demands)
        except BusError as error:
            self._disconnect(error)

    def _connect(self) -> None:
        try:
            self._bus.open()
        except BusError as error:
            self._disconnect(error)
        else:
            self._connected, self._failures = True, 0

    def _disconnect(self, error: BusError) -> None:
        self._bus.close()
        # The motors behind a slave that has left OP may keep their current until it is back.
        at_once = self._connected and self._plan.is_ethercat
        self._tried_at = -math.inf if at_once else time.monotonic()
        self._connected, self._trouble = False, str(error)
        self._report()
        self._failures += bool(error.reason)
        if self._failures >= _TRIES:
            self._chassis.fault = self._chassis.fault or (error.reason, str(error))

    def _take_orders(self) -> None:
        # A child that the mission forked keeps the socket open, so a death need not close it.
        self._mission_has_left |= os.getppid() != self._parent
        while not self._mission_has_left:
            try:
                message = self._mission.recv(4096)
            except BlockingIOError:
                return
            except OSError:
                message = b""
            if message:
                self._chassis.order = Order(*json.loads(message))
            self._mission_has_left = not message
        self._chassis.order = Order(-math.inf, None)

    def _report(self, done: bool = False) -> None:
        chassis, wheels = self._chassis, self._chassis.wheels
        trouble = "" if self._connected else self._trouble
        if self._connected and chassis.silent:
            trouble = f"no report from motor {', '.join(map(str, chassis.silent))}"
            trouble += f": {self._bus.trouble}" * bool(self._bus.trouble)
        report = Report(
            trouble=trouble,
            fault=chassis.fault,
            connected=self._connected,
            heard_at=min(wheel.heard_at for wheel in wheels),
            angles=[wheel.angle for wheel in wheels],
            speeds=[wheel.speed for wheel in wheels],
            volts=self._bus.volts,
            caveats=[wheel.caveat for wheel in wheels if wheel.caveat],
            stop_frame=self._bus.stop_frame.hex(),
            periods=self._periods,
            done=done,
        )
        with contextlib.suppress(OSError):  # the mission is frozen, or gone
            self._mission.send(json.dumps(vars(report)).encode())
        self._periods = []


def take_real_time_priority() -> None:
    """The lowest, where the user may. It is given up if a library spins, as pyserial does on a full port."""

    def give_up(*_: object) -> None:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))

    signal.signal(signal.SIGXCPU, give_up)
    with contextlib.suppress(OSError, ValueError, AttributeError):
        _, hard = resource.getrlimit(resource.RLIMIT_RTTIME)
        resource.setrlimit(resource.RLIMIT_RTTIME, (_LONGEST_SPIN, hard))
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))


def main() -> None:
    """The arguments are the socket's number and the plan."""
    loop = MotorLoop(plan_from_text(sys.argv[2]), socket.socket(fileno=int(sys.argv[1])))
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, loop.told_to_end)
    gc.freeze()  # so that no collection walks through all that was imported
    take_real_time_priority()
    loop.run()
