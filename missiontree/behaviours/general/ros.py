"""Talking to any ROS 2 topic, service or action, with its type named in the mission."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from typing import Any, ClassVar

from missiontree.behaviours.framework.context import Belief, Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.clock import has_passed
from missiontree.core.errors import InputError, Place, RunFault, SkillFailure
from missiontree.core.geometry import Pose
from missiontree.core.values import to_text
from missiontree.drivers.messaging import (
    Call,
    Category,
    Messaging,
    check_name,
    open_messaging,
    split_type,
)

_SHOWN = 100  # characters of a message in a node's feedback


class _Graph(Belief):
    """The run's way into ROS. It is polled on every tick, so a halted goal is cancelled with no leaf running."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.messaging: Messaging | None = None
        self.goals: dict[Call, bool] = {}  # those under way, and whether a pause cancels each

    def open(self, asked_by: Place) -> Messaging:
        self.messaging = self.messaging or open_messaging(asked_by, self.context.robot.ros.map_frame)
        return self.messaging

    def sense(self) -> None:
        if self.messaging:
            self.messaging.poll()


def pause_goals(context: Context, *, every: bool = False) -> None:
    """Cancel the goals that ask for it, or `every` one. Call it throughout a pause: one may be accepted only later."""
    graph = context.beliefs.get(_Graph)
    if isinstance(graph, _Graph):
        for call, is_pausable in graph.goals.items():
            if is_pausable or every:
                call.cancel()
        graph.sense()


class _RosLeaf(Leaf):
    external = True
    category: ClassVar[Category]
    name_port: ClassVar[str]
    fields_port: ClassVar[str]
    _messaging: Messaging | None = None

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        checks: dict[str, Callable[[str], object]] = {
            cls.name_port: check_name,
            "type": lambda name: split_type(name, cls.category),
        }
        for port in checks.keys() & values.keys():
            try:
                checks[port](values[port])
            except ValueError as error:
                yield port, str(error)

    def setup(self, **kwargs: Any) -> None:
        """Whatever is known before the run is tried now, and discovery gets a head start."""
        self._messaging = self.context.belief(_Graph).open(self.wiring.place)
        self._endpoints: dict[tuple[Any, ...], Any] = {}
        try:
            with contextlib.suppress(RunFault):  # an input that a later node writes
                self._endpoint()
                self._messaging.check(self.get_input("type"), self.category, self.get_input(self.fields_port))
        except ValueError as error:
            raise InputError.at(self.wiring.place, str(error)) from None

    def shutdown(self) -> None:
        if self._messaging:
            self._messaging.close()

    def _endpoint(self) -> Any:
        messaging = self._messaging
        assert messaging is not None
        latched = "latched" in self.inputs and self.get_input("latched")
        key = name, type_name, latched = self.get_input(self.name_port), self.get_input("type"), latched
        if key not in self._endpoints:
            self._endpoints[key] = self._connect(messaging, name, type_name, latched)
        return self._endpoints[key]

    def _connect(self, messaging: Messaging, name: str, type_name: str, latched: bool) -> Any:
        return messaging.caller(name, type_name, self.category)

    @contextlib.contextmanager
    def _faulting(self) -> Iterator[None]:
        """A message that does not fit its type is a mistake in the mission, which no fallback should hide."""
        try:
            yield
        except ValueError as error:
            raise RunFault("bad_message", str(error)) from None

    def _await_answer(self, call: Call, seconds: float) -> Steps:
        name = self.get_input(self.name_port)
        for _ in self.pause(seconds):
            if call.state not in ("unavailable", "sent"):
                return
            self.feedback_message = f"waiting for {name}{' to answer' if call.state == 'sent' else ''}"
            yield
        if call.state == "unavailable":
            raise SkillFailure("unavailable", f"nobody offers {name} as {self.get_input('type')}")
        if call.state == "sent":
            raise SkillFailure("timeout", f"{name} has not answered in {seconds:g} s")


class RosPublish(_RosLeaf):
    """Publishes one message on a ROS 2 topic."""

    topic = Input(str, "The topic.")
    type = Input(str, "The message type, as in `std_msgs/msg/String`.")
    message = Input(Any, "Its fields; those left out keep their defaults.", default={})
    latched = Input(bool, "Keep it for those who subscribe later.", default=False)
    wait = Input(float, "How long to wait for a subscriber first.", default=2.0, unit="s", minimum=0)
    category, name_port, fields_port = "msg", "topic", "message"
    can_fail = False
    _waited = False

    def _connect(self, messaging: Messaging, name: str, type_name: str, latched: bool) -> Any:
        return messaging.sender(name, type_name, latched=latched)

    def steps(self) -> Steps:
        with self._faulting():
            sender = self._endpoint()
            # Only once: that is for discovery, and a topic that nobody reads must not slow a loop down.
            for _ in self.pause(0.0 if self.latched or self._waited else self.wait):
                if sender.has_listener():
                    break
                self.feedback_message = f"waiting for a subscriber to {self.topic}"
                yield
            self._waited = True
            sender.send(self.message)
        self.feedback_message = self.topic if sender.has_listener() else f"nobody listens to {self.topic}"


class RosWaitFor(_RosLeaf):
    """Waits for a message on a ROS 2 topic."""

    topic = Input(str, "The topic.")
    type = Input(str, "The message type, as in `std_msgs/msg/Bool`.")
    match = Input(dict, "Fields that the message must have, as in `{data: true}`.", default={})
    latched = Input(bool, "The last message counts even if it came before this node began.", default=False)
    timeout = Input(float, "When to give up; without it, never.", default=None, unit="s", minimum=0)
    message = Output(dict, "The message's fields.")
    pose = Output(Pose, "The pose in it, for types that hold one.")
    category, name_port, fields_port = "msg", "topic", "match"
    reasons = {"timeout": "No matching message came in time."}

    def _connect(self, messaging: Messaging, name: str, type_name: str, latched: bool) -> Any:
        return messaging.listener(name, type_name, latched=latched)

    def steps(self) -> Steps:
        with self._faulting():
            listener = self._endpoint()
            assert self._messaging is not None
            wanted = self._messaging.check(self.type, "msg", self.match)
        started, earlier = self.context.now, listener.latest() if self.latched else listener.skip()
        arrivals = [earlier] if earlier else []
        self.feedback_message = f"waiting for {self.topic}"
        while not (found := [each for each in arrivals if _matches(each.fields, wanted, self.match)]):
            if self.timeout is not None and has_passed(self.context.now - started, self.timeout):
                raise SkillFailure("timeout", f"no matching message on {self.topic} in {self.timeout:g} s")
            yield
            arrivals = listener.take()
        self.message, self.feedback_message = found[-1].fields, self.topic
        if found[-1].pose is not None:
            self.pose = found[-1].pose


class RosService(_RosLeaf):
    """Calls a ROS 2 service and waits for its response."""

    service = Input(str, "The service's name.")
    type = Input(str, "Its type, as in `std_srvs/srv/Trigger`.")
    request = Input(dict, "The request's fields.", default={})  # type: ignore[assignment]
    timeout = Input(
        float, "How long to wait for the server and its response.", default=5.0, unit="s", above=0
    )
    response = Output(dict, "The response's fields.")
    category, name_port, fields_port = "srv", "service", "request"
    reasons = {
        "unavailable": "Nobody offers the service.",
        "timeout": "The server did not answer in time.",
        "refused": "The response has a field `success`, and it is false.",
    }

    def steps(self) -> Steps:
        with self._faulting():
            call: Call = self._endpoint().call(self.request)
        try:
            yield from self._await_answer(call, self.timeout)
        finally:
            call.abandon()
        self.response, self.feedback_message = call.reply, _brief(call.reply)
        if call.reply.get("success") is False:
            raise SkillFailure("refused", f"{self.service} answered {self.feedback_message}")


class RosAction(_RosLeaf):
    """Sends a goal to a ROS 2 action server and waits for the result. A halt cancels the goal."""

    action = Input(str, "The action's name.")
    type = Input(str, "Its type, as in `nav2_msgs/action/NavigateToPose`.")
    goal = Input(dict, "The goal's fields.", default={})
    timeout = Input(
        float, "How long to wait for the server to take the goal.", default=5.0, unit="s", above=0
    )
    cancel_on_pause = Input(
        bool, "Cancel the goal when the run is paused, and send it again when it resumes.", default=False
    )
    result = Output(dict, "The result's fields.")
    category, name_port, fields_port = "action", "action", "goal"
    reasons = {
        "unavailable": "Nobody offers the action.",
        "timeout": "The server neither accepted nor rejected the goal in time.",
        "rejected": "The server rejected the goal.",
        "aborted": "The server gave up.",
        "canceled": "Someone else cancelled the goal.",
        "server_lost": "The server went away while it had the goal.",
    }

    def steps(self) -> Steps:
        while (call := (yield from self._pursue())) is None:
            pass
        self.result, self.feedback_message = call.reply, _brief(call.reply)
        if call.state != "succeeded":
            raise SkillFailure(call.state, f"{self.action}: {call.state} {self.feedback_message}".strip())

    def _pursue(self) -> Generator[None, None, Call | None]:
        """Follows one goal to its end. Gives None if a pause took it back."""
        with self._faulting():
            call: Call = self._endpoint().call(self.goal)
        goals = self.context.belief(_Graph).goals
        goals[call] = self.cancel_on_pause
        try:
            yield from self._await_answer(call, self.timeout)
            while call.state == "accepted":
                self.feedback_message = _brief(call.feedback) or "accepted"
                yield
            return None if call.withdrawn and goals[call] else call
        finally:
            del goals[call]
            call.abandon()


def _matches(found: Any, wanted: Any, written: Any) -> bool:
    """Compares only the fields that the mission wrote; `wanted` has them as the type would carry them."""
    if isinstance(wanted, dict):
        given = written if isinstance(written, Mapping) and written.keys() <= wanted.keys() else wanted
        return all(_matches(found[name], wanted[name], given[name]) for name in given)
    if isinstance(wanted, list):
        return len(found) == len(wanted) and all(map(_matches, found, wanted, written))
    return math.isclose(found, wanted, rel_tol=1e-6) if isinstance(wanted, float) else bool(found == wanted)


def _brief(fields: Mapping[str, Any]) -> str:
    """Plain fields first, since those are the ones that read well on one line."""
    plain = {name: value for name, value in fields.items() if not isinstance(value, dict)}
    text = to_text(plain or dict(fields)) if fields else ""
    return text if len(text) <= _SHOWN else f"{text[: _SHOWN - 3]}..."
