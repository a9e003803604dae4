"""One run of a mission: sense, think, act, until the tree ends or something stops it."""

from __future__ import annotations

import queue
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from py_trees.common import Status

from missiontree.behaviours.framework.context import Belief, Context
from missiontree.behaviours.framework.events import Failure
from missiontree.behaviours.framework.node import Node, nodes_below
from missiontree.behaviours.framework.robot_state import RobotState
from missiontree.behaviours.general.ros import pause_goals
from missiontree.core.clock import Clock, SimClock, WallClock, random_stream
from missiontree.core.commands import Commands
from missiontree.core.errors import InputError
from missiontree.core.geometry import Pose
from missiontree.core.jobs import Jobs, when_due, when_ready
from missiontree.drivers import Driver
from missiontree.language.blackboard import Blackboard
from missiontree.language.build import build
from missiontree.language.load import Mission
from missiontree.runtime.changes import ChangeLog, Relocation, Restart, Swap, Withholding
from missiontree.runtime.error_origin import explain
from missiontree.runtime.expectations import Expectations
from missiontree.runtime.lifecycle import Lifecycle
from missiontree.runtime.observer import Frame, Observer, Observers
from missiontree.runtime.result import Ending, Result, unstopped
from missiontree.runtime.rig import Rig, attempt_each
from missiontree.runtime.signals import Interrupts
from missiontree.runtime.swap.edit import apply_edit
from missiontree.runtime.tuning import Tuning, apply_tuning
from missiontree.safety.blindness import OnMap
from missiontree.safety.gate import SafetyGate
from missiontree.simulation.faults.schedule import parse_fault
from missiontree.skills.localization.estimator import PoseEstimator


class Session:
    """Call `run`; or, to tick by hand, `open`, `tick` and `close`. Other threads may use only `call_soon`."""

    root: Node

    def __init__(
        self,
        mission: Mission,
        drivers: Sequence[Driver],
        *,
        seed: int = 0,
        clock: Clock | None = None,
        speed: float | None = None,
        observers: Iterable[Observer] = (),
    ) -> None:
        """Without a `clock`, a simulated run gets a simulated one, at `speed`, and any other the wall's."""
        self.mission = mission
        self.rig = Rig(drivers)
        self.lifecycle = Lifecycle()
        self.clock = clock or (SimClock(speed) if self.rig.simulator or not drivers else WallClock())
        if isinstance(self.clock, WallClock):
            self.rig.watch_stops()
        self.ticks = 0
        self.start_time = 0.0  # mission time of the first tick
        self.before_opening: Callable[[Session], None] | None = None  # runs once the nodes are set up
        self.broken_tick: Frame | None = None  # what was known of the tick that raised
        self.tree_waits_until: Callable[[], bool] | None = None  # holds back the tree's first tick
        self.tick_tree: Callable[[], None] = lambda: self.root.tick_once()
        robot, known_map = mission.robot, mission.world.known_map
        jobs = Jobs(when_due if self.virtual_time else when_ready)
        estimator = PoseEstimator(
            mission.world.layout.start,
            known_map if "lidar" in self.rig.devices else None,
            robot.skills.localization,
            random_stream(seed, "localization"),
            jobs=jobs,
            devices=self.rig.devices,
            holonomic=bool(robot.base and robot.base.holonomic),
        )
        self.context = Context(
            robot, self.rig.devices, known_map, estimator, jobs, seed, mission.world.layout.surfaces
        )
        if not self.virtual_time or speed:
            self.context.slow_tick = robot.period
        self.gate = SafetyGate(robot, self.rig.devices)
        self.blackboard = Blackboard(RobotState(self.context))
        self._expectations = Expectations(mission.file.expect, self.blackboard, self.rig.simulator)
        self._changes = ChangeLog(self.blackboard)
        self._observers = Observers(observers)
        self._interrupts = Interrupts()
        self._calls: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._verdict: tuple[Ending, Failure] | None = None
        self._withholding = False
        self._first_tick = self._last_tick = 0.0  # host time

    @property
    def virtual_time(self) -> bool:
        """Whether mission time moves only when the loop ticks."""
        return isinstance(self.clock, SimClock)

    @property
    def paused(self) -> bool:
        return self.lifecycle.state == "paused"

    @property
    def running_leaf(self) -> Node:
        """The deepest node that is running; of several, the last. The root when none is."""
        node = self.root
        while below := [child for child in node.children if isinstance(child, Node) and child.active]:
            node = below[-1]
        return node

    def run(self) -> Result:
        """Raises only InputError, and only before the first tick."""
        with self._interrupts.installed(suspendable=self.virtual_time):
            try:
                self._breakable(self.open)
                while self._step():
                    pass
            except BaseException as error:
                result = self.close(error)
                if isinstance(error, InputError) and not self.ticks:
                    raise
                return result
            return self.close()

    def call_soon(self, call: Callable[[], None]) -> None:
        """Have `call` run on the loop's thread, between two ticks."""
        self._calls.put(call)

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

    def withhold(self) -> None:
        """Drop the requests of the tick that is under way, or else of the next."""
        self._withholding = True

    def end(self, status: Ending, failure: Failure) -> None:
        """End the run before its next tick, whatever the tree says."""
        self._verdict = self._verdict or (status, failure)

    def tune(self, setting: str, value: Any) -> None:
        """Change a setting such as `skills.tracking.pid.kp`. Raises InputError, and then changes nothing."""
        apply_tuning(self.context, Tuning(setting, value))
        self._changes.add(Tuning(setting, value))

    def swap(self, edited: Mission, *, may_refuse: bool = True) -> None:
        """Go on with the tree of a mission from `load_edit`. Raises InputError, and then changes nothing."""
        self._changes.note_writings()
        apply_edit(self, edited, may_refuse=may_refuse)
        self._expectations = Expectations(edited.file.expect, self.blackboard, self.rig.simulator)
        self._changes.add(Swap(edited))
        self._changes.pass_over_writings()

    def relocate(self, pose: Pose) -> None:
        """Give the localiser a new first guess."""
        self.context.estimator.start_near(pose)
        self._changes.add(Relocation(pose))

    def restart_readers(self, key: str) -> None:
        """Halt the running steps that read `key`, so that they start again with its new value."""
        self._changes.note_writings()
        for node, spec in zip(nodes_below(self.root), self.mission.tree.walk(), strict=True):
            is_step = spec.subtree is not None or not spec.children
            if node.active and is_step and any(key in expr.keys() for expr in spec.inputs.values()):  # noqa: SIM118
                node.stop(Status.INVALID)
        self._changes.add(Restart(key))
        self._changes.pass_over_writings()

    def inject(self, fault: str) -> None:
        """Add a fault, written as for `--fault`, to a simulated run. Raises InputError."""
        if self.rig.simulator is None:
            raise InputError.at(f"--fault {fault}", "faults can be injected only into the simulator")
        self.rig.simulator.faults.pending.append(parse_fault(fault, self.mission.robot))

    def open(self) -> None:
        """Do everything slow, then reach the devices."""
        for name, param in self.mission.file.params.items():
            self.blackboard.write(name, param.value)
        self.root = build(self.mission.tree, self.context, self.blackboard)
        for node in nodes_below(self.root):
            node.setup()
        if self.before_opening:
            self.before_opening(self)
        for condition in self._expectations.skipped:
            self.context.say(f"only a simulated run can tell whether {condition.name}", warning=True)
        self._changes.pass_over_writings()
        self.rig.open()
        self.clock = next(filter(None, (driver.clock() for driver in self.rig.drivers)), self.clock)
        self.lifecycle.fire("configure")
        self._observers.tell("start", self)
        self.lifecycle.fire("start")
        self.clock.start(self.start_time)

    def tick(self) -> Frame:
        context, paused = self.context, self.paused
        if not self.ticks:
            self._first_tick = time.perf_counter()
        raw = self.rig.observe(context.now if paused else self.clock.now())
        observation = context.observation = self.gate.clean(raw)
        delivered = (
            [] if paused else context.jobs.deliver(observation.time, lambda: self._interrupts.received)
        )

        changes = self._changes.take_changes()
        began = time.perf_counter()
        context.requests.clear()
        try:
            self._breakable(self._believe if paused else self._think)
            if self._withholding:
                self._withholding = False
                context.requests.clear()
                changes.append(Withholding())
            requests = {name: [*asked.values()][-1] for name, asked in context.requests.items() if asked}
            commands = self.gate.admit(requests, observation, self._place_on_map(), paused)
        except Exception:
            self.broken_tick = Frame(
                self.ticks, observation, context.pose, {}, Commands(), "",
                [*context.events], delivered, set(), paused, 0.0, changes, raw,
            )  # fmt: skip
            raise
        context.motion.note(context.requests.get("base", {}), commands.base, self.gate.objection)
        self.rig.send(commands)
        self._last_tick = time.perf_counter()

        events, context.events = context.events, []
        frame = Frame(
            self.ticks, observation, context.pose, requests, commands, self.gate.objection,
            events, delivered, self._changes.take_keys(), paused, self._last_tick - began, changes, raw,
        )  # fmt: skip
        self.ticks += 1
        self._observers.tell("tick", frame)
        if broken := self._expectations.broken():
            self.end("failure", broken)
        return frame

    def close(self, error: BaseException | None = None) -> Result:
        """Stop the robot, and only then tidy up and report. `error` is what ended the run, if anything."""
        errors: list[BaseException] = [*self.rig.stop()]
        self.lifecycle.fire("stop")
        nodes = nodes_below(self.root) if hasattr(self, "root") else []
        # Deepest first and one by one, so that a terminate() that raises spares the others.
        errors += attempt_each(
            [partial(node.stop, Status.INVALID) for node in reversed(nodes) if node.active]
        )
        # Only now, as a halted step may have had another program driving.
        still_moving = self.rig.confirm_stop()
        errors += attempt_each([node.shutdown for node in nodes])
        errors += self.rig.close()
        self.context.jobs.close()
        report: dict[str, Any] = {}
        errors += attempt_each([partial(_add_report, each, report) for each in self.context.beliefs.values()])
        error = error or next(iter(errors), None)
        status, failure = self._ending(error)
        if still_moving:
            error = error if status == "error" else still_moving
            status, failure = unstopped(status, failure, still_moving)
        simulator = self.rig.world
        result = Result(
            status,
            failure,
            self.context.now,
            max(0.0, self._last_tick - self._first_tick),
            self.ticks,
            self.blackboard.contents(),
            simulator.truth() if simulator else None,
            report,
            error if status == "error" else None,
        )
        self.lifecycle.fire("fault" if status == "error" else "finish")
        self._observers.tell("finish", result, self.context.events)
        self.blackboard.close()
        return result

    def _step(self) -> bool:
        """One period of the loop. Returns whether there is to be another."""
        while not self._calls.empty():
            self._calls.get()()
        if self._verdict or self._interrupts.received:
            return False
        period = self.context.robot.period
        if self.paused:
            if not self.virtual_time:
                self.tick()
            pause_goals(self.context)
            self._observers.tell("idle")
            time.sleep(period)
            return True
        self.tick()
        if not self.root.active:
            return False
        if not self.paused or self.virtual_time:
            self._breakable(partial(self.clock.wait_for_tick, period))
        return True

    def _believe(self) -> None:
        context = self.context
        context.map = context.observation.map or context.map
        context.estimator.update(context.observation)
        context.motion.sense(context.observation)
        for belief in [*context.beliefs.values()]:
            belief.sense()

    def _place_on_map(self) -> OnMap | None:
        """Only a map that the robot is localised on counts: an empty floor, or its own sketch, does not."""
        estimator = self.context.estimator
        trusted = (estimator.uses_map or estimator.from_outside) and estimator.settled
        return OnMap(self.context.map, estimator.pose) if trusted else None

    def _think(self) -> None:
        self._believe()
        if self.tree_waits_until is None or self.tree_waits_until():
            self.tree_waits_until = None
            self.tick_tree()

    def _breakable(self, work: Callable[[], None]) -> None:
        try:
            self._interrupts.may_break_in = True
            work()
        finally:
            self._interrupts.may_break_in = False

    def _ending(self, error: BaseException | None) -> tuple[Ending, Failure | None]:
        if self._interrupts.received or isinstance(error, KeyboardInterrupt):
            return "interrupted", Failure(
                "interrupted", f"stopped by {self._interrupts.received or 'SIGINT'}"
            )
        if error is not None:
            return "error", explain(error)
        if self._verdict:
            return self._verdict
        if self.root.status is Status.SUCCESS:
            broken = self._expectations.broken(at_end=True)
            return "failure" if broken else "success", broken
        if self.root.status is Status.FAILURE:
            return "failure", self.root.failure
        return "interrupted", Failure("interrupted", "closed before the tree had ended")


def _add_report(belief: Belief, report: dict[str, Any]) -> None:
    report.update(belief.report())
