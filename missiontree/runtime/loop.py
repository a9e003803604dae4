"""The one control loop: read, clean, think, gate, send. A mission and `serve` differ only in what thinks."""

from __future__ import annotations

import queue
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from missiontree.config.robot import Robot
from missiontree.core.clock import Clock, SimClock, WallClock
from missiontree.core.commands import Commands
from missiontree.core.errors import RunFault
from missiontree.core.kernels import compile_kernels
from missiontree.core.observation import Observation
from missiontree.core.rasters import distance_transform
from missiontree.core.scan import Scan
from missiontree.runtime.rig import Rig, attempt_each
from missiontree.runtime.signals import Interrupts
from missiontree.safety.blindness import OnMap
from missiontree.safety.gate import SafetyGate

Report = TypeVar("Report")


@dataclass(slots=True)
class Tick:
    """What is known so far of the tick that is under way."""

    raw: Observation
    observation: Observation  # cleaned
    paused: bool  # when it began; a breakpoint may pause the run in the middle of it
    commands: Commands  # idle until the gate has spoken
    requests: dict[str, Any] = field(default_factory=dict)


class Stop(NamedTuple):
    errors: list[Exception]  # raised on the way, none of which kept the rest from being done
    still_moving: RunFault | None  # if the odometry never showed the stop


class ControlLoop(ABC, Generic[Report]):
    """Subclasses make requests, never commands. Other threads may use only `call_soon`."""

    def __init__(self, robot: Robot, rig: Rig, clock: Clock) -> None:
        self.rig = rig
        self.clock = clock
        self.gate = SafetyGate(robot, rig.devices)
        self.interrupts = Interrupts()
        self.devices_in_use = threading.Lock()  # a watchdog may send an idle command from another thread
        self.sent_at = time.monotonic()
        self._period = robot.period
        self._calls: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        if robot.base:
            compile_kernels(distance_transform, Scan)  # any use of a map or of a lidar may need them
        if isinstance(clock, WallClock):
            rig.watch_stops()

    @property
    def virtual_time(self) -> bool:
        """Whether mission time moves only when the loop ticks."""
        return isinstance(self.clock, SimClock)

    @property
    def paused(self) -> bool:
        return False

    def call_soon(self, call: Callable[[], None]) -> None:
        """Have `call` run on the loop's thread, between two ticks."""
        self._calls.put(call)

    def step(self) -> bool:
        """One whole period: waiting calls, a tick, and the wait for the next. Returns whether to go on."""
        while not self._calls.empty():
            self._calls.get()()
        return not self.interrupts.received and self._step()

    def tick(self) -> Report:
        """Sense, think and act once, at the clock's present time."""
        with self.devices_in_use:
            raw = self.rig.observe(self._now())
        tick = Tick(raw, self.gate.clean(raw), self.paused, self.gate.idle)
        self.rig.share(tick.observation)
        self._sense(tick)
        try:
            tick.requests = self._think(tick)
            tick.commands = self.gate.admit(
                tick.requests, tick.observation, self._place_on_map(), tick.paused
            )
        except Exception as error:
            if not self._survives(error, tick):
                raise
        with self.devices_in_use:
            self.rig.send(tick.commands)
            self.sent_at = time.monotonic()
        return self._report(tick)

    def _step(self) -> bool:
        self.tick()
        self._wait()
        return True

    def _wait(self) -> None:
        self.interrupts.breakable(lambda: self.clock.wait_for_tick(self._period))

    def _open_devices(self) -> None:
        self.rig.open()
        self.clock = next(filter(None, (driver.clock() for driver in self.rig.drivers)), self.clock)

    def _stop_and_close(
        self, halts: Sequence[Callable[[], None]] = (), shutdowns: Sequence[Callable[[], None]] = ()
    ) -> Stop:
        """The stop goes out first. It is confirmed after `halts`, as one may end another program's driving."""
        errors = self.rig.stop()
        errors += attempt_each(halts)
        still_moving = self.rig.confirm_stop()
        errors += attempt_each(shutdowns)
        errors += self.rig.close()
        return Stop(errors, still_moving)

    def _now(self) -> float:
        return self.clock.now()

    def _place_on_map(self) -> OnMap | None:
        return None

    @abstractmethod
    def _sense(self, tick: Tick) -> None:
        """Take in whatever else has arrived since the last tick."""

    @abstractmethod
    def _think(self, tick: Tick) -> dict[str, Any]:
        """This tick's requests, by actuator."""

    @abstractmethod
    def _survives(self, error: Exception, tick: Tick) -> bool:
        """Whether to go on, with every actuator idle, although thinking or the gate raised."""

    @abstractmethod
    def _report(self, tick: Tick) -> Report:
        """The commands have been sent."""
