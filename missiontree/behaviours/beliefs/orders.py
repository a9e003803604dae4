"""The orders and questions as the tree knows them. All that comes from outside arrives as a `Notice`."""

from __future__ import annotations

from collections import Counter, deque
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from py_trees.common import Status

from missiontree.behaviours.framework.context import Belief, Context
from missiontree.behaviours.framework.control import Control
from missiontree.behaviours.framework.node import Node, nodes_below

_RECENT = 50  # endings that a state file keeps, in case the list of orders on disk lags behind it
ENDINGS = ("done", "failed", "cancelled")


@dataclass(frozen=True)
class Notice:
    """Plain data, so that a recording keeps it.

    order: `data` is the order. cancel: an order's id. drop: the id of one that ended before a restart.
    answer: a question's id and the answer, None if none can come. closed: no more orders can come.
    """

    kind: Literal["order", "cancel", "drop", "answer", "closed"]
    data: Any = None


@dataclass(eq=False)
class Order:
    id: str
    priority: int
    fields: dict[str, Any]
    status: str = "waiting"
    job: Node | None = None  # the node whose end is the order's


@dataclass(eq=False)
class Question:
    id: int
    text: str
    choices: list[str]
    deadline: float | None  # mission time
    order: str | None  # the id of the order for which it is asked
    answer: str | None = None
    hopeless: bool = False  # nobody can answer


class OrderBook(Belief):
    """It is saved with the tree's progress rather than with the beliefs, as the two must agree."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.questions: dict[int, Question] = {}
        self.closed = False
        self.news: deque[tuple[str, str, str]] = deque(maxlen=10_000)  # id, status and reason, until taken
        self._open: dict[str, Order] = {}  # oldest first
        self._held: dict[Node, Order] = {}  # by job
        self._recent: deque[tuple[str, str, str]] = deque(maxlen=_RECENT)
        self._counts: Counter[str] = Counter()
        self._asked = 0
        self._notices: list[Notice] = []

    @property
    def open_ids(self) -> list[str]:
        return [*self._open]

    @property
    def waiting(self) -> int:
        return sum(order.status == "waiting" for order in self._open.values())

    @property
    def expects_orders(self) -> bool:
        return bool(self._open) or not self.closed

    def post(self, notice: Notice) -> None:
        """Between two ticks. It takes effect at the start of the next."""
        self._notices.append(notice)

    def sense(self) -> None:
        if self._notices:
            notices, self._notices = self._notices, []
            for notice in notices:
                self._heed(notice)
        for job, order in self._held.items():
            if job.active:
                self._set(order, "active")

    def take(self, job: Node) -> Order | None:
        """The order that `job` has, or else the most urgent that waits; of those, the oldest."""
        if job in self._held:
            return self._held[job]
        for other in [other for other in self._held if _root(other) is not _root(job)]:
            self._release(other)  # a live edit has removed it
        waiting = (order for order in self._open.values() if order.job is None)
        if order := max(waiting, key=lambda order: order.priority, default=None):
            self._hold(order, job)
            self._set(order, "active")
        return order

    def end(self, order: Order, status: str, reason: str = "") -> None:
        self._forget(order)
        self._counts[status] += 1
        self._recent.append((order.id, status, reason))
        self.news.append((order.id, status, reason))
        self.context.say(f"order {order.id}: {status}{f' ({reason})' if reason else ''}")

    def ask(self, asker: Node, text: str, choices: list[str], deadline: float | None) -> Question:
        self._asked += 1
        node: Any = asker
        while node is not None and node not in self._held:
            node = node.parent
        order = self._held[node].id if node else None
        question = self.questions[self._asked] = Question(self._asked, text, choices, deadline, order)
        return question

    def report(self) -> dict[str, Any]:
        counts = {**{ending: self._counts[ending] for ending in ENDINGS}, "open": len(self._open)}
        return {"orders": counts} if self.context.order_form else {}

    def progress(self) -> dict[str, Any]:
        """Orders that no job holds are left out: they arrive again after a restart."""
        held = {job.wiring.id: [o.id, o.priority, o.fields] for job, o in self._held.items()}
        recent = [[*ending] for ending in self._recent]
        return {"held": held, "recent": recent, "counts": dict(self._counts), "asked": self._asked}

    def load_progress(self, saved: dict[str, Any], nodes: dict[str, Node]) -> None:
        self._recent.extend((order_id, status, reason) for order_id, status, reason in saved["recent"])
        self.news.extend(self._recent)
        self._counts, self._asked = Counter(saved["counts"]), saved["asked"]
        for node_id, (order_id, priority, fields) in saved["held"].items():
            order = self._open[order_id] = Order(order_id, priority, fields)
            self._hold(order, nodes[node_id])

    def _heed(self, notice: Notice) -> None:
        data = notice.data
        if notice.kind == "closed":
            self.closed = True
        elif notice.kind == "answer":
            if question := self.questions.get(data[0]):
                question.answer, question.hopeless = data[1], data[1] is None
        elif notice.kind == "order":
            self._open.setdefault(data["id"], Order(data["id"], data["priority"], data["fields"]))
        elif order := self._open.get(data):
            job = order.job
            if notice.kind == "cancel":
                self.end(order, "cancelled")
            else:
                self._forget(order)
            if job:
                job.stop(Status.INVALID)
                _start_afresh(job)

    def _hold(self, order: Order, job: Node) -> None:
        order.job, self._held[job], job.on_end = job, order, partial(self._job_ended, job)

    def _release(self, job: Node) -> None:
        order = self._held.pop(job)
        order.job = job.on_end = None

    def _forget(self, order: Order) -> None:
        del self._open[order.id]
        if order.job:
            self._release(order.job)

    def _job_ended(self, job: Node, status: Status) -> None:
        order, failure = self._held[job], job.failure
        if status is Status.INVALID:
            self._set(order, "waiting")
            if not any(node.holds_place for node in nodes_below(job)):  # or it goes on with this order
                self._release(job)
            return
        reason = ": ".join(filter(None, (failure.reason, failure.message))) if failure else ""
        self.end(order, *(("done",) if status is Status.SUCCESS else ("failed", reason)))
        _start_afresh(job)

    def _set(self, order: Order, status: str) -> None:
        if order.status != status:
            order.status = status
            self.news.append((order.id, status, ""))


def _start_afresh(job: Node) -> None:
    """The next order must not go on where this one stopped."""
    for node in nodes_below(job):
        if isinstance(node, Control):
            node.forget_place()


def _root(node: Any) -> Any:
    while node.parent is not None and node in node.parent.children:
        node = node.parent
    return node
