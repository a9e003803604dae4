"""A replay's snapshots, kept in a temporary file so that a page can scrub through a run of any length."""

from __future__ import annotations

import bisect
import tempfile
import threading
import zlib

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.core.clock import has_passed
from missiontree.runtime.observer import Frame
from missiontree.runtime.result import Result
from missiontree.view.web.feed import Feed

_PERIOD = 0.1  # s between snapshots; a change of status always gets one
_HISTORY = 1_000_000
Span = tuple[int, int]  # offset and length in the file


class SnapshotStore(Feed):
    def __init__(self) -> None:
        super().__init__(_HISTORY)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the page is served
        self._lock = threading.Lock()
        self._times: list[float] = []
        self._snapshots: list[Span] = []
        self._maps: list[Span] = []
        self._pictures: list[Span] = []

    @property
    def span(self) -> list[float]:
        """The mission times of the first and the last snapshot so far."""
        return [self._times[0], self._times[-1]] if self._times else [0.0, 0.0]

    def tick(self, frame: Frame) -> None:
        super().tick(frame)
        if jpeg := super().picture(len(self._pictures)):
            self._pictures.append(self._write(jpeg))
        if frame.events or not self._times or has_passed(frame.observation.time - self._times[-1], _PERIOD):
            self._keep(self._take(frame), frame.observation.time)

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        super().finish(result, events)
        if self._times:
            self._keep(self._snapshot, result.mission_time)

    def snapshot(self, at: float | None = None) -> bytes:
        if not self._times:
            return b"null"
        index = max(0, bisect.bisect_right(self._times, (at or 0.0) + 1e-6) - 1)
        return zlib.decompress(self._read(self._snapshots[index]))

    def map_cells(self, version: int) -> bytes | None:
        return self._read(self._maps[version]) if 0 <= version < len(self._maps) else None

    def picture(self, number: int) -> bytes | None:
        return self._read(self._pictures[number]) if 0 <= number < len(self._pictures) else None

    def _keep(self, snapshot: bytes, time: float) -> None:
        if cells := super().map_cells(len(self._maps)):
            self._maps.append(self._write(cells))
        self._snapshots.append(self._write(zlib.compress(snapshot, 1)))
        self._times.append(time)

    def _write(self, content: bytes) -> Span:
        with self._lock:
            return self._file.seek(0, 2), self._file.write(content)

    def _read(self, span: Span) -> bytes:
        with self._lock:
            self._file.seek(span[0])
            return self._file.read(span[1])
