"""`--watch`: saving the mission, or a file that it includes, swaps the running tree."""

from __future__ import annotations

import threading
from functools import partial
from pathlib import Path

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.core.errors import InputError
from missiontree.core.files import MAX_TEXT_BYTES, Files
from missiontree.language.load import Mission
from missiontree.runtime.observer import Observer
from missiontree.runtime.result import Result
from missiontree.runtime.session import Session
from missiontree.runtime.swap.edit import load_edit

_PERIOD = 0.25  # s
Contents = dict[Path, bytes | None]


class FileWatch(Observer):
    """Compares contents rather than waiting for events, since editors save in many different ways."""

    def __init__(self) -> None:
        self._over = threading.Event()

    def start(self, session: Session) -> None:
        threading.Thread(target=self._watch, args=(session,), daemon=True).start()

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        self._over.set()

    def _watch(self, session: Session) -> None:
        handled = last_seen = _as_loaded(session.mission)
        while not self._over.wait(_PERIOD):
            contents = {path: _read(path) for path in handled}
            # The first half of a file can be a valid mission, so it must have stopped changing.
            if contents == last_seen != handled:
                handled = contents
                try:
                    edited = load_edit(session.mission)
                except InputError as error:
                    session.call_soon(partial(_refuse, session, error))
                else:
                    handled = _as_loaded(edited)
                    session.call_soon(partial(_swap, session, edited))
            last_seen = contents


def _as_loaded(mission: Mission) -> Contents:
    sources = {mission.file.path, *(Path(subtree.place.file) for subtree in mission.file.subtrees)}
    return {path: mission.files.seen[Files.key(path)] for path in sources}


def _read(path: Path) -> bytes | None:
    try:
        return Files().read_bytes(path, MAX_TEXT_BYTES)
    except InputError:
        return None


def _swap(session: Session, edited: Mission) -> None:
    if _as_loaded(edited) == _as_loaded(session.mission):
        return  # the page saved what it had applied
    try:
        session.swap(edited)
    except InputError as error:
        _refuse(session, error)
    else:
        session.context.say("the saved edit was applied")


def _refuse(session: Session, error: InputError) -> None:
    for problem in error.problems:
        if not problem.warning:
            session.context.say(
                f"the saved edit was not applied: {problem.place}: {problem.message}", warning=True
            )
