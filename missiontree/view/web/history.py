"""What has happened so far, so that a page which arrives late can show it all."""

from __future__ import annotations

from collections import deque
from typing import Any

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.core.clock import has_passed
from missiontree.core.geometry import STOP
from missiontree.core.values import to_plain
from missiontree.runtime.observer import Frame
from missiontree.view.web.snapshot import LETTERS

_SAMPLE_PERIOD = 0.1  # s
_MOST_IN_ONE_ANSWER = 1000


class History:
    """The loop's thread appends and the server's reads. Entries are numbered; the oldest drop out."""

    def __init__(self, length: int) -> None:
        self._entries: deque[tuple[int, float, Any]] = deque(maxlen=length)
        self._count = 0
        self._sampled_at = -1.0

    def note_tick(self, frame: Frame, tracking_error: float | None) -> None:
        now = frame.observation.time
        if frame.events:
            self.note_events(now, frame.events)
        if has_passed(now - self._sampled_at, _SAMPLE_PERIOD):
            self._sampled_at = now
            odometry, sent = frame.observation.odometry, frame.commands.base
            error = tracking_error if "base" in frame.requests else None
            self._append(now, (frame.pose, sent, odometry.twist if odometry else STOP, error))

    def note_events(self, now: float, events: list[Transition | Message]) -> None:
        for event in events:
            # An edit can renumber a node later, so its id is taken now.
            self._append(now, event if isinstance(event, Message) else [event.node.wiring.id, event])

    def since(self, cursor: int) -> dict[str, Any]:
        """The entries numbered above `cursor`, and the cursor to ask with next."""
        entries = self._entries.copy()  # one step for the interpreter, so the other thread cannot interfere
        wanted = min(len(entries), entries[-1][0] - cursor) if entries else 0
        fresh = [entries[-back] for back in range(wanted, max(0, wanted - _MOST_IN_ONE_ANSWER), -1)]
        return {
            "cursor": fresh[-1][0] if fresh else cursor,
            "more": wanted > len(fresh),
            "samples": [_sample(time, *entry) for _, time, entry in fresh if isinstance(entry, tuple)],
            "events": [_event(time, entry) for _, time, entry in fresh if not isinstance(entry, tuple)],
        }

    def _append(self, now: float, entry: Any) -> None:
        self._count += 1
        self._entries.append((self._count, now, entry))


def _sample(time: float, pose: Any, sent: Any, measured: Any, error: float | None) -> Any:
    speeds = [twist.speed if twist.vx >= 0 or twist.vy else -twist.speed for twist in (sent, measured)]
    numbers = (time, pose.x, pose.y, *speeds, sent.wz, measured.wz, error)
    return to_plain([None if number is None else round(float(number), 3) for number in numbers])


def _event(time: float, entry: Message | list[Any]) -> dict[str, Any]:
    if isinstance(entry, Message):
        return {"time": time, "status": "W" if entry.warning else "M", "text": entry.text[:500]}
    node_id, event = entry
    return {
        "time": time,
        "status": LETTERS[event.status],
        "id": node_id,
        "name": event.node.name,
        "leaf": not event.node.children,
        "text": event.failure.reason if event.failure else str(event.feedback)[:200],
    }
