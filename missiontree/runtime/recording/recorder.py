"""Follows a run and hands each tick to a thread that writes it."""

from __future__ import annotations

import itertools
import logging
import threading
import time
from collections import deque
from pathlib import Path
from typing import Any

from missiontree.behaviours.beliefs.orders import Notice
from missiontree.behaviours.framework.events import Message, Transition
from missiontree.core.files import Files
from missiontree.runtime.changes import Change, Relocation, Restart, Withholding, Writing
from missiontree.runtime.codec import encode
from missiontree.runtime.observer import Frame, Observer
from missiontree.runtime.origin import Origin
from missiontree.runtime.recording.mcap_file import McapFile
from missiontree.runtime.recording.tick_writer import Entry, TickWriter
from missiontree.runtime.result import Result
from missiontree.runtime.session import Session
from missiontree.runtime.state.snapshot import Snapshot
from missiontree.runtime.tuning import Tuning

_log = logging.getLogger("missiontree")
_FLUSH_PERIOD = 0.5  # s of host time; a power cut loses this, and what the disk takes to store it
_PACED = 0.005  # s of host time between two ticks, from which on the loop is taken to sleep between them
_BATCH = 40  # ticks of a racing simulation that wake the thread; more would keep the garbage collector busy
_BACKLOG = 2000  # ticks in memory at most
_LAST_WAIT = 30.0  # s for a stalled disk once the run is over


class Recorder(Observer):
    """A disk that fails or falls behind ends the recording with a warning, never the mission."""

    shows_camera = True

    def __init__(self, path: Path, resumed: Snapshot | None = None) -> None:
        self._path = path
        self._resumed = resumed
        self._entries: deque[Entry] = deque()
        self._wake, self._drained = threading.Event(), threading.Event()
        self._thread: threading.Thread | None = None
        self._result: dict[str, Any] | None = None
        self._over = False
        self._handed_at = 0.0

    def start(self, session: Session) -> None:
        self._session = session
        mission, simulator, origin = session.mission, session.rig.simulator, Origin.of(session.mission)
        about = {"mission": mission.name, "robot": mission.robot.name, "seed": str(session.context.seed)}
        setup = {
            "request": origin.stored_request(),
            "devices": sorted(session.rig.devices),
            "plugins": [getattr(plugin, "__name__", str(plugin)) for plugin in mission.request.plugins],
            "faults": simulator.setup.faults if simulator else (),
            "resumed": self._resumed,
        }
        arguments = (about, setup, dict(origin.files))
        self._thread = threading.Thread(
            target=self._work, args=arguments, name="missiontree-record", daemon=True
        )
        self._thread.start()

    def tick(self, frame: Frame) -> None:
        if not self._over:
            self._hand_over(self._entry(frame))

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        if self._thread is None:
            return
        if self._session.broken_tick and result.status == "error" and not self._over:
            entry = self._entry(self._session.broken_tick)
            entry.fields["fault"] = result.reason
            self._hand_over(entry)
        self._result = {key: value for key, value in result.to_dict().items() if value is not None}
        self._over = True
        self._wake.set()
        self._thread.join(_LAST_WAIT)

    def _entry(self, frame: Frame) -> Entry:
        session, messages = self._session, []
        fields: dict[str, Any] = {"tick": frame.number, "commands": frame.commands, "pose": frame.pose}
        if (true_pose := session.rig.simulation.true_pose()) is not None:
            fields["true_pose"] = true_pose
        if frame.events or frame.changed_keys or frame.changes or frame.delivered_jobs:
            messages = [event for event in frame.events if isinstance(event, Message)]
            keys, blackboard = sorted(frame.changed_keys), session.blackboard
            news = {
                "transitions": transitions_in(frame),
                "jobs": frame.delivered_jobs,
                "changes": [_written(change) for change in frame.changes],
                "blackboard": {key: encode(blackboard[key]) for key in keys if key in blackboard},
                "forgotten": [key for key in keys if key not in blackboard],
            }
            fields |= {name: value for name, value in news.items() if value}
        if frame.objection:
            fields["objection"] = frame.objection
        if frame.paused:
            fields["paused"] = True
        context = session.context
        raw, path = frame.raw or frame.observation, context.overlays.get("path")
        return Entry(raw, frame.observation.scan, fields, messages, context.map, path)

    def _hand_over(self, entry: Entry) -> None:
        self._entries.append(entry)
        before, self._handed_at = self._handed_at, time.monotonic()
        # The thread shares the interpreter with the loop, so it works right after a tick and not during the next.
        if self._handed_at - before >= _PACED or len(self._entries) == _BATCH:
            self._wake.set()
        if len(self._entries) >= _BACKLOG and not self._session.virtual_time:
            self._give_up("the disk cannot keep up")
        while len(self._entries) >= _BACKLOG and not self._over:  # a simulation can wait
            self._drained.clear()
            self._drained.wait(_FLUSH_PERIOD)

    def _work(self, about: dict[str, str], setup: dict[str, Any], files: dict[str, bytes]) -> None:
        file = None
        try:
            if self._resumed:
                _set_aside(self._path)
            file = McapFile(self._path)
            writer = TickWriter(file, about, setup, files)
            self._write_until_over(writer)
            if self._result:
                writer.result(self._result)
            file.finish()
        except Exception as error:
            self._give_up(getattr(error, "strerror", None) or f"{type(error).__name__}: {error}")
            self._entries.clear()
            if file:
                file.abandon()

    def _write_until_over(self, writer: TickWriter) -> None:
        due, last = time.monotonic() + _FLUSH_PERIOD, False
        while not last:
            self._wake.wait(max(0.0, due - time.monotonic()) + _FLUSH_PERIOD / 4)  # for a tick to wake it
            self._wake.clear()
            last = self._over
            for _ in range(len(self._entries)):
                writer.tick(self._entries.popleft())
            self._drained.set()
            if time.monotonic() >= due:
                due = time.monotonic() + _FLUSH_PERIOD
                writer.file.flush()
            if len(self._entries) >= _BATCH:
                self._wake.set()

    def _give_up(self, cause: str) -> None:
        self._over = True
        _log.warning("the recording %s ends early: %s. The mission is not affected", self._path, cause)


def _set_aside(path: Path) -> None:
    """The recording of the run that crashed is the one that people will want to look at."""
    if path.is_file():
        names = (path.with_name(f"{path.stem}.{number}{path.suffix}") for number in itertools.count(1))
        aside = path.rename(next(name for name in names if not name.exists()))
        _log.warning("the recording of the run before is now %s", aside)


def transitions_in(frame: Frame) -> list[dict[str, str]]:
    return [
        {
            "id": event.node.wiring.id,
            "node": event.node.name,
            "status": event.status.value.lower().replace("invalid", "halted"),
            "reason": event.failure.reason if event.failure else "",
            "feedback": str(event.feedback),
        }
        for event in frame.events
        if isinstance(event, Transition)
    ]


def _written(change: Change) -> dict[str, Any]:
    if isinstance(change, Tuning):
        return {"kind": "tune", "setting": change.setting, "value": encode(change.value)}
    if isinstance(change, Writing):
        return {"kind": "write", "key": change.key, "value": change.encoded}
    if isinstance(change, Relocation):
        return {"kind": "relocate", "pose": encode(change.pose)}
    if isinstance(change, Restart):
        return {"kind": "restart", "key": change.key}
    if isinstance(change, Withholding):
        return {"kind": "withhold"}
    if isinstance(change, Notice):
        return {"kind": "notice", "about": change.kind, "data": encode(change.data)}
    mission = change.mission
    return {"kind": "swap", "mission": Files.key(mission.file.path), "files": encode(mission.files.seen)}
