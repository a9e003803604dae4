"""Where a replay parts from its recording."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

from missiontree.behaviours.framework.events import NodeView, Transition
from missiontree.behaviours.framework.node import Node, nodes_below
from missiontree.core.commands import by_device
from missiontree.core.errors import InputError, Place
from missiontree.runtime.error_origin import explain
from missiontree.runtime.observer import Frame
from missiontree.runtime.origin import path_of
from missiontree.runtime.recording.format import dump
from missiontree.runtime.recording.recorder import transitions_in
from missiontree.runtime.replay.player import Player
from missiontree.runtime.session import Session


@dataclass(frozen=True)
class Difference:
    tick: int
    time: float
    node: str
    place: Place
    what: str  # "transition", "fault", or a command such as "base.vx"
    recorded: str
    replayed: str

    def __str__(self) -> str:
        return (
            f"tick {self.tick} ({self.time:.2f} s), node '{self.node}' at {self.place}: {self.what} differs"
        )


@dataclass
class Comparison:
    """After a transition has differed, the replay goes on for as long as the robot would move as it did."""

    ticks: int = 0
    mission_time: float = 0.0
    differences: list[Difference] = field(default_factory=list)  # the first, and the first in a command
    notes: list[str] = field(default_factory=list)

    @property
    def matches(self) -> bool:
        return not self.differences

    def lines(self) -> Iterator[str]:
        for difference in self.differences:
            yield str(difference)
            yield f"  recorded: {difference.recorded}"
            yield f"  replayed: {difference.replayed}"
        if self.matches:
            yield f"all commands and transitions match: {self.ticks} ticks, to {self.mission_time:.2f} s"
        yield from (f"note: {note}" for note in self.notes)

    def to_dict(self) -> dict[str, Any]:
        differences = [vars(d) | {"place": str(d.place)} for d in self.differences]
        return vars(self) | {"matches": self.matches, "differences": differences}


def compare(player: Player, tolerance: float = 0.0) -> Comparison:
    """Replay to the end, or to the first command that differs by more than `tolerance`."""
    session, found = player.session, Comparison(notes=list(_stale_copies(player)))
    while player.advance():
        recorded, running = player.recorded, session.running_leaf
        frame, fault = None, None
        try:
            frame = session.tick()
        except Exception as error:
            fault = explain(error)
        found.ticks, found.mission_time = recorded["tick"] + 1, session.context.now
        at = (recorded["tick"], session.context.now)
        if frame is None or "fault" in recorded:
            was, now = recorded.get("fault", "none"), fault.reason if fault else "none"
            if was != now:
                name, place = (fault.node, fault.place) if fault else ("", None)
                now = f"{now} ({fault.message})" if fault else now
                where = (name or running.name, place or running.wiring.place)
                found.differences.append(Difference(*at, *where, "fault", was, now))
            return found
        if found.matches and (transition := _other_transition(session, frame, recorded)):
            node, was, now = transition
            found.differences.append(Difference(*at, node.name, node.wiring.place, "transition", was, now))
        replayed = json.loads(dump(by_device(frame.commands)))
        for path, was, now in _other_values(recorded["commands"], replayed, tolerance, ()):
            asking = [*session.context.requests.get(path[0], ())]
            node = asking[-1] if asking and isinstance(asking[-1], Node) else running
            found.differences.append(Difference(*at, node.name, node.wiring.place, ".".join(path), was, now))
            return found
        if not found.matches and not session.root.active:
            found.notes.append("the replayed tree ends here; the commands matched until then")
            return found
    if not found.ticks:
        raise InputError.at(str(player.recording.path), "the recording holds no tick")
    if not found.matches:
        found.notes.append("the commands match to the end of the recording")
    if player.recording.result is None:
        found.notes.append("the recording was cut short; the run went on beyond it")
    return found


def _other_transition(
    session: Session, frame: Frame, recorded: dict[str, Any]
) -> tuple[NodeView, str, str] | None:
    """Nodes are told apart by name here, since an edit shifts the ids of those that it leaves alone."""
    if not frame.events and "transitions" not in recorded:
        return None
    nodes = [event.node for event in frame.events if isinstance(event, Transition)]
    for was, now, node in zip_longest(recorded.get("transitions", ()), transitions_in(frame), nodes):
        if _in_words(was) != _in_words(now):
            named = [n for n in nodes_below(session.root) if was and n.name == was["node"]]
            same = [n for n in named if n.wiring.id == was["id"]] or named or [session.running_leaf]
            return node or same[0], _in_words(was), _in_words(now)
    return None


def _in_words(transition: dict[str, str] | None) -> str:
    if transition is None:
        return "no further change"
    reason = f" ({transition['reason']})" if transition["reason"] else ""
    return f"{transition['node']}: {transition['status']}{reason}"


def _other_values(
    was: Any, now: Any, tolerance: float, path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], str, str]]:
    """A field that only one side has was added by a later release, and does not count."""
    if was == now:
        return
    if isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        was, now = dict(enumerate(was)), dict(enumerate(now))
    if isinstance(was, dict) and isinstance(now, dict):
        for key in (key for key in was if key in now):
            yield from _other_values(was[key], now[key], tolerance, (*path, str(key)))
    elif not (isinstance(was, int | float) and isinstance(now, int | float) and abs(was - now) <= tolerance):
        yield path, json.dumps(was), json.dumps(now)


def _stale_copies(player: Player) -> Iterator[str]:
    """Someone who has edited a file may well expect the replay to use it."""
    for key, content in player.session.mission.files.seen.items():
        path = path_of(key)
        if path.is_file() and (path.stat().st_size != len(content) or path.read_bytes() != content):
            yield f"{path} has changed, and the recorded copy was used; try the new one with --mission or --robot"
