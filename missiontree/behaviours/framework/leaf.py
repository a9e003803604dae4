"""The base class of every behaviour."""

from __future__ import annotations

import inspect
import time
from collections.abc import Callable, Generator, Iterator
from typing import Any, ClassVar, TypeVar

from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.ports import BehaviourWithPorts

from missiontree.behaviours.framework.node import RUNNING, SUCCESS, Node
from missiontree.behaviours.framework.routes import NEVER, Keys, Outcomes, Routes
from missiontree.core.clock import has_passed
from missiontree.core.commands import ArmCommand, IntakeCommand
from missiontree.core.errors import RunFault, SkillFailure
from missiontree.core.geometry import Twist
from missiontree.core.units import describe

Steps = Generator[None, None, Any]  # it returns nothing, or a status
Result = TypeVar("Result")
_ANSWERS = (Status.RUNNING, Status.SUCCESS, Status.FAILURE)


class Leaf(Node, BehaviourWithPorts):
    """Override one of two methods; neither may block.

    `update()` is called every tick and returns a `Status`, as in py_trees. `steps()` is a generator that
    yields to wait for the next tick and returns to succeed. Either fails by raising `SkillFailure`, or with
    `return self.fail(reason)`.
    Slow one-off work belongs in `setup()`, which runs before the first tick.
    """

    can_fail: ClassVar[bool] = True
    must_move: ClassVar[bool] = False
    """Moving the base is its whole job, so it fails with `blocked` if the safety gate held the base throughout."""
    _steps: Steps | None = None
    _awaits_motion: bool = False  # it is done, but the odometry has yet to show what it commanded
    _named_as_slow: bool = False

    @classmethod
    def takes_time(cls) -> bool:
        """For the check: whether this usually runs for more than a tick."""
        return bool(cls.commands) or cls.steps is not Leaf.steps

    @classmethod
    def defect(cls) -> str:
        if cls.update is Leaf.update and cls.steps is Leaf.steps:
            return "defines neither update() nor steps(); write one of them"
        return (
            "yields in update(); rename that method to steps()"
            if inspect.isgeneratorfunction(cls.update)
            else ""
        )

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        return Outcomes(written | routes.outputs, written if cls.can_fail or cls.commands else NEVER)

    def steps(self) -> Steps:
        raise NotImplementedError

    def update(self) -> Status:
        if self._steps is None:
            steps = self.steps()
            if not isinstance(steps, Generator):  # it has no `yield`, so it has run to its end
                return _ending(steps)
            self._steps = steps
        try:
            yielded = next(self._steps)
        except StopIteration as end:
            return _ending(end.value)
        if yielded is not None and yielded is not RUNNING:
            fix = "write 'yield from' before it" if isinstance(yielded, Generator) else "return to end"
            raise RunFault("bad_status", f"steps() yielded {describe(yielded)}; a yield only waits, so {fix}")
        return RUNNING

    def drive(self, twist: Twist) -> None:
        """Request a base velocity for this tick only. Fails with `no_motion` if the base ignores it."""
        if not isinstance(twist, Twist):
            raise RunFault("bad_command", f"drive() takes a Twist(vx, vy, wz), not {describe(twist)}")
        self._request("base", twist)
        try:
            self.context.motion.drive(self, self.context.robot.safety.moves_within)
        except SkillFailure as failure:
            del self.context.requests["base"][self]
            if "no_progress" in self.reasons:  # trees already handle this leaf's being stuck by that name
                raise SkillFailure("no_progress", failure.message) from None
            raise

    def move_arm(self, command: ArmCommand) -> None:
        """Request an arm set-point for this tick only."""
        self._request("arm", command)

    def request(self, device: str, command: Any) -> None:
        """Request a command of any actuator, for this tick only."""
        if device == "base":
            self.drive(command)
        else:
            self._request(device, command)

    def run_intake(self, command: IntakeCommand) -> None:
        """Short for `request("intake", command)`."""
        self._request("intake", command)

    def pause(self, seconds: float) -> Steps:
        """In `steps`: `yield from self.pause(0.5)`."""
        started = self.context.now
        while not has_passed(self.context.now - started, seconds):
            yield

    def in_background(self, work: Callable[[], Result], takes: float = 0.1) -> Generator[None, None, Result]:
        """In `steps`: `result = yield from self.in_background(work)`. A halt drops the result."""
        job = self.context.jobs.submit(work, takes)
        try:
            while not job.done:
                yield
            return job.result()
        finally:
            self.context.jobs.cancel(job)

    def tick(self) -> Iterator[Behaviour]:
        if self._pending_result:
            yield self._hand_over_result()
            return
        context = self.context
        if context.before_step:
            context.before_step(self)
        started = time.perf_counter()
        try:
            if not self.active or self._from_saved_state:
                self._begin()
            status = SUCCESS if self._awaits_motion else self.update()
            if status is SUCCESS and self in context.motion.drives:
                status = self._confirm_motion()
        except SkillFailure as failure:
            status = self.fail(failure.reason, failure.message)
        if status not in _ANSWERS:
            raise RunFault("bad_status", f"update() returned {status!r}, not RUNNING, SUCCESS or FAILURE")
        if status is SUCCESS and self.outputs:
            self._insist_on_outputs()
        self._settle(status)
        if time.perf_counter() - started > context.slow_tick:
            self._name_as_slow(time.perf_counter() - started)
        if status is SUCCESS and context.on_step:
            context.on_step(self)
        yield self

    def _confirm_motion(self) -> Status:
        patience = self.context.robot.safety.moves_within
        self._awaits_motion = not self.context.motion.confirmed(self, patience, must_move=self.must_move)
        if self._awaits_motion:
            self.feedback_message = "waiting for the odometry to show the motion"
        return RUNNING if self._awaits_motion else SUCCESS

    def _request(self, actuator: str, command: Any) -> None:
        if actuator not in self.commands:
            raise RunFault("undeclared_actuator", f"add commands = ('{actuator}',) to {type(self).__name__}")
        observation = self.context.observation
        if observation.links and not observation.link_is_up(actuator):
            raise SkillFailure("link_lost", f"the link to the {actuator} is {observation.links[actuator]}")
        self.context.requests.setdefault(actuator, {})[self] = command

    def _end(self, status: Status) -> None:
        self._awaits_motion = False
        self.context.motion.drives.pop(self, None)
        try:
            if self._steps is not None:
                steps, self._steps = self._steps, None
                steps.close()
            self.terminate(status)
        finally:
            if status is not SUCCESS:
                for requests in self.context.requests.values():
                    requests.pop(self, None)

    def _insist_on_outputs(self) -> None:
        """The check takes outputs as written once a leaf has succeeded."""
        for port in self.wiring.writers:
            if port not in self._written:
                raise RunFault("missing_output", f"it succeeded without setting its output '{port}'")

    def _name_as_slow(self, seconds: float) -> None:
        if not self._named_as_slow:
            self._named_as_slow = True
            text = f"{self.name} ({self.wiring.place}) held up a tick for {seconds * 1000:.0f} ms"
            is_ours = type(self).__module__.startswith("missiontree.")
            advice = (
                "if this is common, free the computer of other work or lower tick_rate"
                if is_ours
                else "move slow work to setup() or in_background()"
            )
            self.context.say(f"{text}; {advice}", warning=True)


def _ending(returned: object) -> Status:
    """Only a plain return is success: `return False` must never pass for one."""
    if returned is None or returned is SUCCESS:
        return SUCCESS
    if returned is Status.FAILURE:
        return Status.FAILURE
    fix = "return nothing to succeed, or self.fail(reason)"
    raise RunFault("bad_status", f"steps() returned {describe(returned)}; {fix}")
