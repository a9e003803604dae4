"""Orders and answers over ROS: the HTTP API's JSON, in std_msgs/String, so that no package need be built."""

from __future__ import annotations

import json
from collections import deque
from concurrent.futures import Future
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.drivers.ros.inbox import Inbox
from missiontree.runtime.observer import Frame
from missiontree.runtime.orders.desk import Channel
from missiontree.runtime.orders.requests import Refusal, only_keys, read_object
from missiontree.runtime.result import Result
from missiontree.runtime.ros.node_observer import RosObserver
from missiontree.runtime.session import Session

_DEPTH = 200


class RosOrders(RosObserver, Channel):
    """`RosControls` polls the node that they share."""

    def start(self, session: Session) -> None:
        super().start(session)
        self._news: deque[dict[str, Any]] = deque()  # from any thread
        self._asked: list[int] | None = None
        handlers = {"~/order": self._order, "~/cancel_order": self._cancel, "~/answer": self._answer}
        self._inputs = {
            Inbox(self.node, topic, ["std_msgs/msg/String"], depth=_DEPTH): use
            for topic, use in handlers.items()
        }
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._statuses = self.node.rclpy.create_publisher(String, "~/order_status", _DEPTH)
        self._questions = self.node.rclpy.create_publisher(String, "~/questions", latched)
        self.desk.ledger.listeners.append(self._news.append)

    def tick(self, frame: Frame) -> None:
        self.idle()

    def idle(self) -> None:
        for inbox, use in self._inputs.items():
            for message in inbox.take():
                body: dict[str, Any] = {}
                try:
                    use(body := read_object(message.data.encode(errors="replace")))
                except Refusal as refusal:
                    self._news.append({"id": body.get("id"), **refusal.to_dict()})
        self._publish()

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        if hasattr(self, "_questions"):
            self._publish()
        super().finish(result, events)

    def _publish(self) -> None:
        while self._news:
            self._statuses.publish(String(data=json.dumps(self._news.popleft())))
        questions = self.desk.questions()
        if (asked := [question["id"] for question in questions]) != self._asked:
            self._asked = asked
            self._questions.publish(String(data=json.dumps({"questions": questions})))

    def _order(self, body: dict[str, Any]) -> None:
        self.desk.ledger.submit(body).add_done_callback(partial(self._reply, body.get("id")))

    def _cancel(self, body: dict[str, Any]) -> None:
        only_keys(body, ("id",))
        self.desk.ledger.cancel(str(body.get("id"))).add_done_callback(partial(self._reply, body.get("id")))

    def _answer(self, body: dict[str, Any]) -> None:
        only_keys(body, ("id", "answer"))
        if type(body.get("id")) is not int:
            raise Refusal("malformed", "'id' is the question's number")
        self.desk.answer(body["id"], body.get("answer"))

    def _reply(self, order_id: Any, work: Future[Any]) -> None:
        """A change is published anyway; a refusal, or an order that was known already, needs a reply."""
        if isinstance(refusal := work.exception(), Refusal):
            self._news.append({"id": order_id, **refusal.to_dict()})
        elif isinstance(outcome := work.result(), tuple) and not outcome[1]:
            self._news.append(outcome[0])
