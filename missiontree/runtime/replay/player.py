"""A session that is driven by a recording, tick by tick."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from missiontree.behaviours.beliefs.orders import Notice
from missiontree.config.robot import Robot
from missiontree.core.errors import InputError, Place, Problem
from missiontree.core.files import Files
from missiontree.drivers.interface import Connection, DriverSetup
from missiontree.language.catalogue import Catalogue, Plugin
from missiontree.language.load import Mission, Name, load_mission
from missiontree.runtime.codec import decode
from missiontree.runtime.observer import Observer
from missiontree.runtime.origin import path_of
from missiontree.runtime.recording.reader import Recording
from missiontree.runtime.replay.stand_ins import recorded_driver, silence_external_leaves
from missiontree.runtime.session import Session
from missiontree.runtime.state.restore import restore
from missiontree.runtime.swap.edit import load_edit

_DRIVER = "recorded"


@dataclass(frozen=True)
class Edits:
    """What a replay takes from today's files rather than from the recording."""

    mission: Name | None = None
    robot: Name | Robot | None = None
    params: Mapping[str, Any] = field(default_factory=dict)
    plugins: Sequence[Plugin] = ()


class Player(ExitStack):
    """Close it, or use it in a `with`."""

    def __init__(
        self, recording: Recording, edits: Edits | None = None, observers: Iterable[Observer] = ()
    ) -> None:
        super().__init__()
        self.recording = recording
        mission = _load(recording, edits or Edits())
        connections = [Connection(device, _DRIVER) for device in recording.devices]
        setup = DriverSetup(mission.robot, mission.world, recording.seed)
        driver = recorded_driver(recording.devices)(connections, setup)
        self._cursor = cursor = driver.cursor
        silence_external_leaves(mission.tree, cursor)
        self.session = session = Session(
            mission, [driver], seed=recording.seed, clock=cursor, observers=observers
        )
        session.context.writes_files = False
        session.context.slow_tick = float("inf")
        session.context.jobs.schedule = lambda job, now: job.number in cursor.message.get("jobs", ())
        if recording.resumed:
            session.before_opening = partial(restore, snapshot=recording.resumed, source=str(recording.path))
        self._ticks = recording.ticks(mission.robot.kinds)
        self.callback(self._ticks.close)
        self.callback(session.close)
        try:
            session.open()
        except BaseException:
            self.close()
            raise

    @property
    def recorded(self) -> dict[str, Any]:
        """The message of the tick that `advance` last came to."""
        return self._cursor.message

    def advance(self) -> bool:
        """Go to the next recorded tick, if there is one, and make the changes that came before it."""
        tick = next(self._ticks, None)
        if tick is None:
            return False
        self._cursor.observation, self._cursor.message = tick
        for change in self.recorded.get("changes", ()):
            self._make(change)
        if self.recorded.get("paused"):
            self.session.pause()
        else:
            self.session.resume()
        return True

    def _make(self, change: dict[str, Any]) -> None:
        session = self.session
        try:
            if change["kind"] == "tune":
                session.tune(change["setting"], decode(change["value"]))
            elif change["kind"] == "write":
                session.blackboard.write(change["key"], decode(change["value"]))
            elif change["kind"] == "relocate":
                session.relocate(decode(change["pose"]))
            elif change["kind"] == "restart":
                session.restart_readers(change["key"])
            elif change["kind"] == "withhold":
                session.withhold()
            elif change["kind"] == "notice":
                session.post(Notice(change["about"], decode(change["data"])))
            elif change["kind"] == "swap":
                edited = load_edit(session.mission, decode(change["files"]), path_of(change["mission"]))
                silence_external_leaves(edited.tree, self._cursor)
                session.swap(edited, may_refuse=False)  # the recorded run made it, whatever its rules
            else:
                raise ValueError(f"this release knows no change '{change['kind']}'; upgrade")
        except (KeyError, TypeError, ValueError) as error:
            raise InputError.at(str(self.recording.path), f"tick {session.ticks}: {error}") from None


def _load(recording: Recording, edits: Edits) -> Mission:
    catalogue = Catalogue([*edits.plugins, recorded_driver(recording.devices)])
    origin = recording.origin()
    connect = [f"{device}={_DRIVER}" for device in recording.devices]
    asked = replace(origin.request_here(), connect=connect)
    today = replace(asked, mission=edits.mission or asked.mission, robot=edits.robot or asked.robot)
    today = replace(today, params={**asked.params, **edits.params})
    try:
        if edits.mission is None:
            files = dict(origin.files)
            if not isinstance(edits.robot, Robot | None):
                files.pop(Files.key(path_of(os.fspath(edits.robot))), None)
            return load_mission(today, Files(files), catalogue)
        # The observations belong to the recorded world, whichever one the other mission names.
        world = load_mission(asked, Files(origin.files), catalogue).world
        gone = {key: content for key, content in origin.files.items() if not path_of(key).exists()}
        gone.pop(Files.key(path_of(os.fspath(edits.mission))), None)
        return load_mission(replace(today, world=world, map=None, start=None), Files(gone), catalogue)
    except InputError as error:
        if not recording.plugins or edits.plugins:
            raise
        hint = f"the run had plugins ({', '.join(recording.plugins)}); name those you trust with --plugin"
        raise InputError([*error.problems, Problem(Place(str(recording.path)), hint)]) from None
