"""Follows a run on behalf of the pages. A tick costs it a few appends; all else happens when a page asks."""

from __future__ import annotations

import gzip
import json
import time
from collections.abc import Mapping
from typing import Any

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.behaviours.framework.node import Node, nodes_below
from missiontree.core.grid import Grid
from missiontree.core.values import to_plain
from missiontree.language.load import Mission
from missiontree.runtime.observer import Frame, Observer
from missiontree.runtime.result import Result
from missiontree.runtime.session import Session
from missiontree.view.web.camera import Previews
from missiontree.view.web.history import History
from missiontree.view.web.outline import outline_of
from missiontree.view.web.snapshot import snapshot_of

_FRESH_FOR = 0.08  # s for which all pages share one snapshot
_MAP_PERIOD = 1.0  # s of mission time between two versions of a map that keeps changing
_HISTORY = 20_000
_LONGEST_INTERVAL = 0.1  # s between ticks that a page is made to wait out


def to_json(plain: Any) -> bytes:
    return json.dumps(plain, separators=(",", ":")).encode()


class Feed(Observer):
    """Snapshots name the version of the outline and of the map that they go with."""

    session: Session
    shows_camera = True

    def __init__(self, history: int = _HISTORY) -> None:
        self.history = History(history)
        self.previews = Previews()
        self.ending: dict[str, Any] | None = None
        self._frame: Frame | None = None
        self._mission: Mission | None = None
        self._nodes: list[Node] = []
        self._outlines: list[bytes] = []
        self._map: tuple[int, Grid, float] | None = None  # version, grid, since when
        self._snapshot, self._taken_at = b"null", 0.0
        self._ticked_at = self._interval = 0.0  # host time

    def start(self, session: Session) -> None:
        self.session = session

    def tick(self, frame: Frame) -> None:
        if self.session.mission is not self._mission:
            self._take_outline()
        self._frame, now = frame, time.monotonic()
        self._ticked_at, self._interval = now, min(now - self._ticked_at, _LONGEST_INTERVAL)
        self.previews.note_tick(frame)
        self.history.note_tick(frame, self.session.context.overlays.get("tracking_error"))

    def idle(self) -> None:
        if self.session.mission is not self._mission:
            self._take_outline()

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        self.history.note_events(result.mission_time, events)
        if self._frame is not None:
            self._snapshot = self._take(self._frame, last=True)  # the blackboard is about to go
        self.end_as(result.to_dict())

    def end_as(self, result: Mapping[str, Any]) -> None:
        self.ending = {key: result.get(key) for key in ("status", "reason", "failure")}

    def until_lull(self) -> float:
        """Seconds until just after a tick, when the server's work is least likely to run into the next."""
        since = time.monotonic() - self._ticked_at
        return 1.1 * self._interval - since if self._interval / 2 < since < self._interval else 0.0

    def snapshot(self, at: float | None = None) -> bytes:
        """The present; only a replay can show the mission time `at`."""
        stale = time.monotonic() - self._taken_at > _FRESH_FOR
        if self._frame is not None and self.ending is None and stale:
            try:
                snapshot = self._take(self._frame)
            except RuntimeError:  # a tick changed a table while it was being read; the next poll will do
                return self._snapshot
            if self.ending is None:
                self._snapshot, self._taken_at = snapshot, time.monotonic()
        return self._snapshot

    def outline(self, version: int) -> bytes | None:
        return self._outlines[version] if 0 <= version < len(self._outlines) else None

    def map_cells(self, version: int) -> bytes | None:
        """Gzipped, a byte a cell, bottom row first."""
        shown = self._map
        return gzip.compress(shown[1].cells.tobytes(), 1) if shown and shown[0] == version else None

    def picture(self, number: int) -> bytes | None:
        """A JPEG, by the number that a snapshot gives."""
        return self.previews.jpeg(number)

    def _take_outline(self) -> None:
        nodes = nodes_below(self.session.root)
        self._outlines.append(to_json(outline_of(self.session, nodes)))
        self._mission, self._nodes = self.session.mission, nodes
        self._taken_at = 0.0

    def _take(self, frame: Frame, *, last: bool = False) -> bytes:
        version, nodes = len(self._outlines) - 1, self._nodes
        current, now = self.session.context.map, frame.observation.time
        shown = self._map or (0, current, now)
        if current is not shown[1] and (last or now - shown[2] >= _MAP_PERIOD):
            shown = (shown[0] + 1, current, now)
        self._map, grid = shown, shown[1]
        layout = {"width": grid.width, "height": grid.height, "resolution": grid.resolution}
        placed = {"version": shown[0], "origin": to_plain(grid.origin), **layout}
        about = {"outline": version, "map": placed, "camera": self.previews.shown(frame)}
        return to_json(about | snapshot_of(self.session, nodes, frame))
