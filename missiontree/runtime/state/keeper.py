"""Decides when a run's progress is saved, and writes it without holding up a real robot."""

from __future__ import annotations

import glob
import logging
import threading
import time
from pathlib import Path

from missiontree.behaviours.control.branching import IfThenElse
from missiontree.behaviours.control.composites import Fallback
from missiontree.behaviours.framework.control import Control
from missiontree.behaviours.framework.events import Message, Transition
from missiontree.behaviours.framework.node import Node
from missiontree.behaviours.general.basics import Condition
from missiontree.core.files import write_atomically
from missiontree.language.load import Mission
from missiontree.runtime.observer import Frame, Observer
from missiontree.runtime.result import Result
from missiontree.runtime.session import Session
from missiontree.runtime.state.file import heading_of, state_bytes
from missiontree.runtime.state.snapshot import Snapshot, progress_of, situation_of

_log = logging.getLogger("missiontree")
_REFRESH = 0.5  # s of host time after which the pose is saved again, though no step has ended
_PATIENCE = 0.5  # share of a period for which a real robot's tick waits for the disk
_LAST_WAIT = 10.0  # s


class StateKeeper(Observer):
    """Saves when a step has finished, and again before the next starts: by then its parents know of it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._mission: Mission | None = None  # that the heading and the progress belong to
        self._progress: Snapshot | None = None
        self._saved_at = self._waited = 0.0
        self._stepped = False  # in this tick
        self._parents_unsaved = False
        self._succeeded: set[Node] = set()  # leaves, in this tick
        self._succeeded_before: set[Node] = set()  # in the tick before

    def start(self, session: Session) -> None:
        self._session = session
        self._writer = _Writer(self._path)
        session.context.on_step, session.context.before_step = self._step_done, self._step_begins
        self._save(progress_of(session))

    def tick(self, frame: Frame) -> None:
        session = self._session
        moved_on = self._stepped or any(isinstance(event, Transition) for event in frame.events)
        due = time.monotonic() - self._saved_at > _REFRESH or session.mission is not self._mission
        # A tree that has failed keeps its last progress, so that a resumed run tries that step again.
        if (moved_on or due) and session.root.active:
            self._save(progress_of(session))
        self._stepped, self._parents_unsaved, self._waited = False, False, 0.0
        self._succeeded_before, self._succeeded = self._succeeded, set()

    def idle(self) -> None:
        if self._session.mission is not self._mission and self._session.root.active:
            self._save(progress_of(self._session))

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        if not hasattr(self, "_writer"):
            return
        try:
            if result.status == "success":
                self._save(progress_of(self._session, finished=self._session.root))
            elif self._progress:
                self._write(self._progress)
        finally:
            self._writer.close()

    def _step_done(self, leaf: Node) -> None:
        self._succeeded.add(leaf)
        if not _is_guard(leaf, repeats=leaf in self._succeeded_before):
            self._stepped = self._parents_unsaved = True
            self._save_within_tick(finished=leaf)

    def _step_begins(self, leaf: Node) -> None:
        if self._parents_unsaved:
            self._parents_unsaved = False
            self._save_within_tick(starting=leaf)

    def _save_within_tick(self, **leaf: Node) -> None:
        try:
            self._save(progress_of(self._session, **leaf))
        except Exception as error:  # from a plugin's `save`; it must not end the mission
            self._session.context.on_step = self._session.context.before_step = None
            _log.warning("the state cannot be saved: %s: %s", type(error).__name__, error)

    def _save(self, progress: Snapshot) -> None:
        session = self._session
        if session.mission is not self._mission:
            self._heading = heading_of(session.mission, simulated=session.rig.simulated)
        self._mission, self._progress = session.mission, progress
        self._write(progress)

    def _write(self, progress: Snapshot) -> None:
        session = self._session
        content = state_bytes(self._heading, progress | situation_of(session))
        began = time.monotonic()
        patience = _PATIENCE * session.context.robot.period - self._waited
        self._writer.write(content, None if session.virtual_time else max(0.0, patience))
        self._saved_at = time.monotonic()
        self._waited += self._saved_at - began


def _is_guard(leaf: Node, *, repeats: bool) -> bool:
    """Whether its success says nothing that would still hold after a restart."""
    if isinstance(leaf, Condition):
        return True
    node, directly = leaf, True
    while isinstance(parent := node.parent, Control):
        later = parent.children[parent.children.index(node) + 1 :]
        if isinstance(parent, IfThenElse) and node is not parent.children[0]:
            later = []  # one branch does not guard the other
        checked_again = parent.reactive and later and (directly or any(sibling.active for sibling in later))
        # In a fallback, an earlier branch that gets somewhere new is taking over.
        if checked_again and (repeats or not isinstance(parent, Fallback)):
            return True
        node, directly = parent, directly and len(parent.children) == 1
    return False


class _Writer:
    """Writes the latest content from a thread; whatever a slow disk had no time for is dropped."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._change = threading.Condition()
        self._waiting: bytes | None = None
        self._closed = self._failing = False
        self._thread = threading.Thread(target=self._work, name="missiontree-state", daemon=True)
        self._thread.start()

    def write(self, content: bytes, patience: float | None) -> None:
        with self._change:
            self._waiting = content
            self._change.notify_all()
            self._change.wait_for(lambda: self._waiting is None, patience)

    def close(self) -> None:
        with self._change:
            self._closed = True
            self._change.notify_all()
        self._thread.join(_LAST_WAIT)

    def _work(self) -> None:
        leftovers = f".{glob.escape(self._path.name)}.*.partial"  # of runs that were killed while writing
        while True:
            with self._change:
                self._change.wait_for(lambda: self._waiting or self._closed)
                content = self._waiting
            try:
                if content is None:
                    for leftover in self._path.parent.glob(leftovers):
                        leftover.unlink()
                else:
                    write_atomically(self._path, content)
                self._failing = False
            except OSError as error:
                if not self._failing:
                    _log.warning(
                        "%s cannot be written, so the state in it grows old: %s", self._path, error.strerror
                    )
                self._failing = True
            if content is None:
                return
            with self._change:
                if self._waiting is content:
                    self._waiting = None
                self._change.notify_all()
