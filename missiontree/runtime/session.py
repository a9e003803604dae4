"""One run of a mission: the control loop with a tree doing the thinking, until it ends or something stops it."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

from py_trees.common import Status

from missiontree.behaviours.framework.events import Failure
from missiontree.behaviours.framework.node import Node
from missiontree.behaviours.general.ros import pause_goals
from missiontree.core.clock import Clock, SimClock, WallClock
from missiontree.core.errors import InputError
from missiontree.core.kernels import Kernel, postponing, wait_for
from missiontree.drivers import Driver
from missiontree.language.load import Mission
from missiontree.runtime.changes import Change, ChangeLog, Withholding
from missiontree.runtime.ending import Verdict, result_of
from missiontree.runtime.frame import Frame
from missiontree.runtime.interventions import Interventions
from missiontree.runtime.lifecycle import Lifecycle
from missiontree.runtime.loop import ControlLoop, Tick
from missiontree.runtime.notifier import Listener, Notifier
from missiontree.runtime.result import Ending, Result
from missiontree.runtime.rig import Rig
from missiontree.runtime.running_tree import RunningTree
from missiontree.safety.blindness import OnMap
from missiontree.safety.zones import ZoneGate


class Session(ControlLoop[Frame]):
    """Call `run`; or `open`, then `step` (paced) or `tick` (bare) by hand, and `close`."""

    def __init__(
        self,
        mission: Mission,
        drivers: Sequence[Driver],
        *,
        seed: int = 0,
        clock: Clock | None = None,
        speed: float | None = None,
        observers: Iterable[Listener[Session]] = (),
    ) -> None:
        """Without a `clock`, a simulated run gets a simulated one, at `speed`, and any other the wall's."""
        rig = Rig(drivers)
        clock = clock or (SimClock(speed) if rig.simulated or not drivers else WallClock())
        super().__init__(mission.robot, rig, clock)
        self._tree = RunningTree(mission, rig, seed, virtual_time=self.virtual_time)
        self.context, self.blackboard = self._tree.context, self._tree.blackboard
        self.context.response = self.gate.base.fit if self.gate.base else None
        if not self.virtual_time or speed:
            self.context.slow_tick = mission.robot.period
        if self.gate.base and (zones := self.context.site.zones):
            self.gate.base.zones = ZoneGate(zones, mission.robot, lambda: self.context.pose)
        self.lifecycle = Lifecycle()
        self.ticks = 0
        self.is_thinking = False
        self.start_time = 0.0  # mission time of the first tick
        self.before_opening: Callable[[Session], None] | None = None  # runs once the nodes are set up
        self.kernels: list[Kernel] = []  # asked for, and perhaps still compiling
        self.broken_tick: Frame | None = None  # what was known of the tick that raised
        self.tree_waits_until: Callable[[], bool] | None = None  # holds back the tree's first tick
        self.tick_tree: Callable[[], None] = lambda: self.root.tick_once()

        self._changes = ChangeLog(self.blackboard)
        outside = Interventions(self, self._tree, self._changes)
        self.tune, self.swap, self.inject = outside.tune, outside.swap, outside.inject
        self.relocate, self.restart_readers = outside.relocate, outside.restart_readers
        self.post = outside.post

        self._observers = Notifier(observers)
        self._verdict: Verdict | None = None
        self._withholding = False
        self._delivered: list[int] = []  # jobs, in this tick
        self._changed: list[Change] = []  # from outside, before this tick
        self._first_tick = self._thinking_since = self._last_tick = 0.0  # host time

    @property
    def mission(self) -> Mission:
        return self._tree.mission

    @property
    def root(self) -> Node:
        return self._tree.root

    @property
    def running_leaf(self) -> Node:
        return self._tree.running_leaf

    @property
    def paused(self) -> bool:
        return self.lifecycle.state == "paused"

    @property
    def is_cut_short(self) -> bool:
        """Whether something other than the tree has ended the run."""
        return self._verdict is not None

    def run(self) -> Result:
        """Raises only InputError, and only before the first tick."""
        with self.interrupts.installed(suspendable=self.virtual_time):
            try:
                self.interrupts.breakable(self.open)
                with postponing() if self._is_racing else nullcontext():
                    while self.step():
                        pass
            except BaseException as error:
                result = self.close(error)
                if isinstance(error, InputError) and not self.ticks:
                    raise
                return result
            return self.close()

    def pause(self) -> None:
        """Stop the robot, the tree and mission time. A simulated world freezes, so the run stays the same."""
        if self.lifecycle.state == "running":
            self.lifecycle.fire("pause")
            pause_goals(self.context)

    def resume(self) -> None:
        if self.paused:
            self.lifecycle.fire("resume")
            if not self.virtual_time:
                self.clock.start(self.context.now)

    def await_next_tick(self) -> None:
        """For ticking on after the tree has ended, when `step` does not wait."""
        self._wait()

    def withhold(self) -> None:
        """Drop the requests of the tick that is under way, or else of the next."""
        self._withholding = True

    def end(self, status: Ending, failure: Failure) -> None:
        """End the run before its next tick, whatever the tree says."""
        self._verdict = self._verdict or (status, failure)

    def open(self) -> None:
        """Do everything slow, then reach the devices."""
        with postponing() as asked_for:
            self._tree.set_up()
            if self.before_opening:
                self.before_opening(self)
        self.kernels += asked_for
        self._await_kernels()
        for condition in self._tree.expectations.skipped:
            self.context.say(f"only a simulated run can tell whether {condition.name}", warning=True)
        self._changes.pass_over_writings()
        self._open_devices()
        self._await_kernels()  # a driver may have brought a clock of its own
        self.lifecycle.fire("configure")
        self._observers.tell("start", self)
        self.lifecycle.fire("start")
        self.clock.start(self.start_time)

    @property
    def _is_racing(self) -> bool:
        """Only a simulation that keeps no pace can stand still for a kernel at its first call."""
        return isinstance(self.clock, SimClock) and not self.clock.speed

    def _await_kernels(self) -> None:
        if not self._is_racing:
            wait_for(self.kernels)

    def close(self, error: BaseException | None = None) -> Result:
        """Stop the robot, and only then tidy up and report. `error` is what ended the run, if anything."""
        nodes = self._tree.nodes
        # Deepest first and one by one, so that a terminate() that raises spares the others.
        halts = [partial(node.stop, Status.INVALID) for node in reversed(nodes) if node.active]
        stop = self._stop_and_close(
            [partial(self.lifecycle.fire, "stop"), *halts], [node.shutdown for node in nodes]
        )
        self.context.jobs.close()
        result = result_of(
            self._tree,
            self.rig,
            stop,
            signal=self.interrupts.received,
            error=error,
            verdict=self._verdict,
            wall_time=max(0.0, self._last_tick - self._first_tick),
            ticks=self.ticks,
        )
        self.lifecycle.fire("fault" if result.status == "error" else "finish")
        self._observers.tell("finish", result, self.context.events)
        self.blackboard.close()
        return result

    def _step(self) -> bool:
        if self._verdict:
            return False
        if self.paused:
            if not self.virtual_time:
                self.tick()
            pause_goals(self.context)
            self._observers.tell("idle")
            time.sleep(self._period)
            return True
        self.tick()
        if not self.root.active:
            return False
        if not self.paused or self.virtual_time:
            self._wait()
        return True

    def _now(self) -> float:
        if not self.ticks:
            self._first_tick = time.perf_counter()
        return self.context.now if self.paused else self.clock.now()

    def _sense(self, tick: Tick) -> None:
        self.context.observation = tick.observation
        jobs, now = self.context.jobs, tick.observation.time
        self._delivered = [] if tick.paused else jobs.deliver(now, lambda: self.interrupts.received)
        self._changed = self._changes.take_changes()

    def _think(self, tick: Tick) -> dict[str, Any]:
        self._thinking_since = time.perf_counter()
        requests = self.context.requests
        requests.clear()
        self.is_thinking = True
        self.interrupts.breakable(self._tree.update_beliefs if tick.paused else self._believe_and_decide)
        self.is_thinking = False
        if self._withholding:
            self._withholding = False
            requests.clear()
            self._changed.append(Withholding())
        return {name: [*asked.values()][-1] for name, asked in requests.items() if asked}

    def _believe_and_decide(self) -> None:
        self._tree.update_beliefs()
        if self.tree_waits_until is None or self.tree_waits_until():
            self.tree_waits_until = None
            self.tick_tree()

    def _place_on_map(self) -> OnMap | None:
        return self._tree.place_on_map()

    def _survives(self, error: Exception, tick: Tick) -> bool:
        self.broken_tick = Frame(
            self.ticks, tick.observation, self.context.pose, {}, tick.commands, "",
            [*self.context.events], self._delivered, set(), tick.paused, 0.0, self._changed, tick.raw,
        )  # fmt: skip
        return False

    def _report(self, tick: Tick) -> Frame:
        context, objection = self.context, self.gate.objection
        context.motion.note(context.requests.get("base", {}), tick.commands.base, objection)
        self._last_tick = time.perf_counter()
        events, context.events = context.events, []
        frame = Frame(
            self.ticks, tick.observation, context.pose, tick.requests, tick.commands, objection,
            events, self._delivered, self._changes.take_keys(), tick.paused,
            self._last_tick - self._thinking_since, self._changed, tick.raw,
        )  # fmt: skip
        self.ticks += 1
        self._observers.tell("tick", frame)
        if broken := self._tree.expectations.broken():
            self.end("failure", broken)
        return frame
