"""`Messaging` on rclpy: what the generic leaves publish, await and call."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient

from missiontree.drivers.messaging import (
    Call,
    Caller,
    CallState,
    Category,
    Fields,
    Listener,
    Received,
    Sender,
    check_name,
    split_type,
)
from missiontree.drivers.ros.fields import Composer, to_fields
from missiontree.drivers.ros.geometry import pose_in
from missiontree.drivers.ros.inbox import Inbox, load_type
from missiontree.drivers.ros.node import RosNode

_log = logging.getLogger("missiontree")
_DEPTH = 10
_CANCEL_PATIENCE = 5.0  # s that the end of a run waits for its goals to be cancelled
_LOST_AFTER = 1.0  # s; the result of a server that has just left may still be on its way
_WINDS_DOWN = 3.0  # s after agreeing to a cancel by which a goal counts as cancelled, even without a result
_ENDINGS: dict[int, CallState] = {
    GoalStatus.STATUS_SUCCEEDED: "succeeded",
    GoalStatus.STATUS_CANCELED: "canceled",
}
Compose = Callable[[Fields], Any]


class RosMessaging:
    def __init__(self, map_frame: str) -> None:
        self._node = RosNode.shared()
        self._map_frame = map_frame
        self._calls: list[_Request | _Goal] = []
        self._closed = False

    def sender(self, topic: str, type_name: str, *, latched: bool) -> Sender:
        kind, compose = load_type(type_name), self._composer(type_name, "msg")
        depth = 1 if latched else _DEPTH
        publisher = _made(
            topic, lambda: self._node.publisher(kind, topic, latched=latched, depth=depth, flushed=True)
        )
        return _Sender(publisher, compose)

    def listener(self, topic: str, type_name: str, *, latched: bool) -> Listener:
        full = "{}/msg/{}".format(*split_type(type_name, "msg"))
        load_type(full)
        return _Listener(
            _made(topic, lambda: Inbox(self._node, topic, [full], latched=latched, depth=_DEPTH))
        )

    def caller(self, name: str, type_name: str, category: Category) -> Caller:
        kind, node = load_type(type_name, category), self._node.rclpy
        compose = self._composer(type_name, category)
        if category == "srv":
            client = _made(name, lambda: node.create_client(kind, name))
            return _Caller(lambda fields: _Request(client, compose(fields)), self._calls)
        action = _made(name, lambda: ActionClient(node, kind, name))
        return _Caller(lambda fields: _Goal(action, name, compose(fields)), self._calls)

    def check(self, type_name: str, category: Category, fields: Fields) -> dict[str, Any]:
        return dict(to_fields(self._composer(type_name, category)(fields)))

    def poll(self) -> None:
        self._node.poll()
        self._advance()

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        for call in self._calls:
            call.abandon()
        if not self._node.wait(lambda: not self._advance(), _CANCEL_PATIENCE):
            for goal in (call for call in self._calls if isinstance(call, _Goal)):
                _log.warning("%s has not confirmed the cancel; its goal may still be running", goal.name)
        self._node.release()

    def _advance(self) -> int:
        """Returns how many calls still need attention."""
        self._calls[:] = [call for call in self._calls if call.advance()]
        return len(self._calls)

    def _composer(self, type_name: str, category: Category) -> Compose:
        kind = load_type(type_name, category)
        outgoing = kind.Request if category == "srv" else kind.Goal if category == "action" else kind
        return lambda fields: Composer(self._node.robot_stamp(), self._map_frame).message(outgoing, fields)


def _made(name: str, make: Callable[[], Any]) -> Any:
    check_name(name)
    try:
        return make()
    except RuntimeError as error:  # such as a name that this run already uses with another type
        raise ValueError(f"ROS refuses {name}: {error}") from None


class _Sender:
    def __init__(self, publisher: Any, compose: Compose) -> None:
        self._publisher, self._compose = publisher, compose

    def has_listener(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def send(self, fields: Fields) -> None:
        self._publisher.publish(self._compose(fields))


class _Listener:
    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox
        self._last: Any = None

    def take(self) -> list[Received]:
        return [Received(to_fields(message), pose_in(message)) for message in self._arrivals()]

    def skip(self) -> None:
        self._arrivals()

    def latest(self) -> Received | None:
        self._arrivals()
        return None if self._last is None else Received(to_fields(self._last), pose_in(self._last))

    def _arrivals(self) -> list[Any]:
        messages = self._inbox.take()
        self._last = messages[-1] if messages else self._last
        return messages


class _Caller:
    def __init__(self, make: Callable[[Fields], _Request | _Goal], calls: list[_Request | _Goal]) -> None:
        self._make, self._calls = make, calls

    def call(self, fields: Fields) -> Call:
        call = self._make(fields)
        self._calls.append(call)
        call.advance()
        return call


class _Request:
    withdrawn = False

    def __init__(self, client: Any, request: Any) -> None:
        self.state: CallState = "unavailable"
        self.reply: dict[str, Any] = {}
        self.feedback: dict[str, Any] = {}
        self._client, self._request = client, request
        self._answer: Any = None
        self._abandoned = False

    def cancel(self) -> None:
        """ROS has no way to take a request back."""

    def abandon(self) -> None:
        self._abandoned = True
        if self.state == "sent":
            self._client.remove_pending_request(self._answer)

    def advance(self) -> bool:
        """Returns whether there is more to do."""
        if self._abandoned:
            return False
        if self.state == "unavailable" and self._client.service_is_ready():
            self.state, self._answer = "sent", self._client.call_async(self._request)
        elif self.state == "sent" and self._answer.done():
            self.state, self.reply = "succeeded", to_fields(self._answer.result())
        return self.state != "succeeded"


class _Goal:
    """It outlives its leaf: once abandoned, it is still followed until the server has heard the cancel."""

    def __init__(self, client: Any, name: str, goal: Any) -> None:
        self.name = name
        self.state: CallState = "unavailable"
        self.reply: dict[str, Any] = {}
        self._client, self._goal = client, goal
        self._acceptance: Any = None
        self._result: Any = None
        self._cancel: Any = None
        self._feedback: Any = None
        self._seen = 0.0  # host time at which the server was last there
        self._agreed: float | None = None  # host time at which the server took the cancel
        self._unwanted = self._answered = False
        self._abandoned = False

    @property
    def feedback(self) -> dict[str, Any]:
        return {} if self._feedback is None else dict(to_fields(self._feedback))

    @property
    def withdrawn(self) -> bool:
        # Some servers abort a goal that they were asked to cancel.
        aborted = self.state == "aborted" and (self._agreed is not None or not self._answered)
        return self._unwanted and (self.state == "canceled" or (aborted and self._cancel is not None))

    def cancel(self) -> None:
        self._unwanted = True
        self.advance()

    def abandon(self) -> None:
        self._abandoned = True
        self.cancel()

    def advance(self) -> bool:
        """Returns whether there is more to do."""
        if self.state == "unavailable":
            if self._unwanted:
                self.state = "canceled"
            elif self._client.server_is_ready():
                self.state, self._acceptance = "sent", self._client.send_goal_async(self._goal, self._hear)
        if self.state == "sent" and self._acceptance.done():
            handle, self._seen = self._acceptance.result(), time.monotonic()
            self.state = "accepted" if handle.accepted else "rejected"
            self._result = handle.get_result_async() if handle.accepted else None
        if self.state == "accepted" and self._result.done():
            ending = self._result.result()
            self.state, self.reply = _ENDINGS.get(ending.status, "aborted"), to_fields(ending.result)
        if self.state == "accepted" and self._is_lost():
            self._acceptance.result().cancel_goal_async()  # in case it is only out of reach
            self.state = "server_lost"
        if self.state == "accepted" and self._unwanted:
            self._follow_cancel()
            if self._abandoned:
                return not self._answered
        return self.state in ("unavailable", "sent", "accepted")

    def _is_lost(self) -> bool:
        if self._client.server_is_ready():
            self._seen = time.monotonic()
        return time.monotonic() - self._seen > _LOST_AFTER

    def _follow_cancel(self) -> None:
        if self._cancel is None:
            self._cancel = self._acceptance.result().cancel_goal_async()
        if self._cancel.done() and not self._answered:
            self._answered, answer = True, self._cancel.result()
            if answer.return_code == answer.ERROR_REJECTED:
                _log.warning("%s refuses to cancel; its goal is still running", self.name)
            elif answer.goals_canceling:
                self._agreed = time.monotonic()
        if self._agreed is not None and time.monotonic() - self._agreed > _WINDS_DOWN:
            self.state = "canceled"

    def _hear(self, message: Any) -> None:
        self._feedback = message.feedback
