"""Every order that was accepted, and its status. Any thread may use it; none waits for the disk."""

from __future__ import annotations

import logging
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from missiontree.behaviours.beliefs.orders import Notice
from missiontree.config.orders import OrderForm, Places
from missiontree.core.units import describe
from missiontree.runtime.orders.journal import OPEN, Journal, Record
from missiontree.runtime.orders.requests import RateLimit, Refusal, read_order

_log = logging.getLogger("missiontree")
REMEMBERED = 10_000  # orders that have ended; a repeat of an older one's id is a new order
_SLACK = 1000  # lines beyond two for each order at which the journal is written anew
Outcome = TypeVar("Outcome")


class Ledger:
    """Records are replaced, never changed. One thread does all the writing, in the order it was asked for."""

    def __init__(self, form: OrderForm | None, places: Places, journal: Journal | None = None) -> None:
        self.form, self.places = form, places
        self.notices: deque[Notice] = deque()  # for the tree
        self.listeners: list[Callable[[Record], None]] = []  # told of each change, on whichever thread
        self._journal = journal
        self._open: dict[str, Record] = {}
        self._ended: dict[str, Record] = {}
        self._lock = threading.Lock()  # never held while writing
        self._writer = ThreadPoolExecutor(1, "missiontree-orders")
        self._rate = RateLimit(form.rate if form else 1.0)
        self._failing = False

    def begin(self, *, resume: bool) -> None:
        """Raises OSError."""
        if self._journal:
            for record in self._journal.found if resume else ():
                self._admit(record | {"status": "waiting"} if record["status"] in OPEN else record)
            self._journal.begin(self.records())

    def close(self) -> None:
        self._writer.shutdown()
        # An ending that is not on disk would make a restart do that order again.
        if self._journal and self._failing:
            try:
                self._journal.rewrite(self.records())
            except OSError as error:
                _log.warning("%s lacks the latest endings: %s", self._journal.path, error.strerror)

    @property
    def open_count(self) -> int:
        return len(self._open)

    def find(self, order_id: str) -> Record | None:
        with self._lock:
            return self._open.get(order_id) or self._ended.get(order_id)

    def get(self, order_id: str) -> Record:
        if (record := self.find(order_id)) is None:
            raise Refusal("not_found", f"there is no order {describe(order_id)}")
        return record

    def records(self, ended: int = REMEMBERED) -> list[Record]:
        """The last that have ended, in the order of ending, and then the open ones, oldest first."""
        with self._lock:
            latest = [record for record, _ in zip(reversed(self._ended.values()), range(ended), strict=False)]
            return [*reversed(latest), *self._open.values()]

    def submit(self, body: dict[str, Any]) -> Future[tuple[Record, bool]]:
        """The record, once it is on disk, and whether it is new. Raises Refusal, as may the future."""
        record = read_order(body, self.form, self.places)
        if self.find(record["id"]) is None:
            with self._lock:
                self._refuse_if_full()
                self._rate.spend()
        return self._later(lambda: self._accept(record))

    def cancel(self, order_id: str) -> Future[Record]:
        """Safe to repeat. Raises Refusal, as may the future."""
        self.get(order_id)
        return self._later(lambda: self._cancel(order_id))

    def admit_scripted(self, record: Record) -> None:
        """At once, so that the tick on which it arrives does not depend on the disk."""
        if self.find(record["id"]) is None:
            self._admit(record)
            self._file(record)

    def cancel_scripted(self, order_id: str) -> None:
        if order_id in self._open:
            self.note(order_id, "cancelled")
            self.notices.append(Notice("cancel", order_id))

    def note(self, order_id: str, status: str, reason: str = "") -> None:
        """What the tree has made of an order. One that ended as it was being cancelled keeps its true ending."""
        with self._lock:
            before = self._open.get(order_id) or (None if status in OPEN else self._ended.get(order_id))
            if before is None or before["status"] == status:
                return
            self._store(record := before | {"status": status, "reason": reason})
        if status not in OPEN:
            self._file(record)

    def _later(self, work: Callable[[], Outcome]) -> Future[Outcome]:
        try:
            return self._writer.submit(work)
        except RuntimeError:
            raise Refusal("not_running", "the mission has ended") from None

    def _accept(self, record: Record) -> tuple[Record, bool]:
        if known := self.find(record["id"]):
            if (known["fields"], known["priority"]) != (record["fields"], record["priority"]):
                raise Refusal("conflict", f"another order has the id '{record['id']}'")
            return known, False
        self._refuse_if_full()
        self._write_or_refuse(record)
        self._admit(record)
        return record, True

    def _cancel(self, order_id: str) -> Record:
        if (record := self.get(order_id))["status"] in OPEN:
            self._write_or_refuse(cancelled := record | {"status": "cancelled"})
            with self._lock:
                if order_id in self._open:  # unless it ended while that was being written
                    self._store(cancelled)
                    self.notices.append(Notice("cancel", order_id))
        if (record := self.get(order_id))["status"] != "cancelled":
            raise Refusal("conflict", f"the order '{order_id}' has ended as {record['status']}")
        return record

    def _refuse_if_full(self) -> None:
        if self.form and len(self._open) >= self.form.queue:
            raise Refusal("queue_full", f"{self.form.queue} orders are open, which is this mission's limit")

    def _admit(self, record: Record) -> None:
        with self._lock:
            self._store(record)
            if record["status"] in OPEN:
                self.notices.append(
                    Notice("order", {key: record[key] for key in ("id", "priority", "fields")})
                )

    def _store(self, record: Record) -> None:
        if record["status"] in OPEN:
            self._open[record["id"]] = record
        else:
            self._open.pop(record["id"], None)
            self._ended[record["id"]] = record
            if len(self._ended) > REMEMBERED:
                del self._ended[next(iter(self._ended))]
        for listener in self.listeners:
            listener(record)

    def _file(self, record: Record) -> None:
        def write_or_warn() -> None:
            try:
                self._write_or_refuse(record)
                self._failing = False
            except Refusal as refusal:
                if not self._failing:
                    _log.warning("%s", refusal.message)
                self._failing = True

        if self._journal:
            self._writer.submit(write_or_warn)

    def _write_or_refuse(self, record: Record) -> None:
        if (journal := self._journal) is None:
            return
        try:
            if not journal.is_sound or journal.lines > 2 * (len(self._open) + len(self._ended)) + _SLACK:
                journal.rewrite(self.records())
            journal.append(record)
        except OSError as error:
            raise Refusal("not_saved", f"{journal.path} cannot be written: {error.strerror}") from None
