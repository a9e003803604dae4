"""Turns ticks into messages. All of this runs on the recorder's thread."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from functools import cache
from typing import Any, NamedTuple, get_type_hints

from missiontree.behaviours.framework.events import Message
from missiontree.core.clock import has_passed
from missiontree.core.commands import Commands, by_device
from missiontree.core.geometry import Pose
from missiontree.core.grid import Grid
from missiontree.core.observation import READING_FIELDS, Detections, Observation, readings_of
from missiontree.core.path import Path
from missiontree.core.scan import Scan
from missiontree.runtime.codec import encode_fields
from missiontree.runtime.origin import release
from missiontree.runtime.recording.format import METADATA, RESULT, TICK, VERSION
from missiontree.runtime.recording.mcap_file import McapFile
from missiontree.runtime.recording.pictures import Pictures


def _without_others(kind: type) -> dict[str, Any]:
    """Plugins' devices are written beside the bundled ones, under their own names."""
    return {name: hint for name, hint in get_type_hints(kind).items() if name != "others"}


_TRANSITION = {"id": str, "node": str, "status": str, "reason": str, "feedback": str}
_TICK = {
    "tick": int,
    "observation": _without_others(Observation),
    "commands": _without_others(Commands),
    "uncommanded": [str],
    "pose": Pose,
    "true_pose": Pose,
    "objection": str,
    "transitions": [_TRANSITION],
    "jobs": [int],
    "paused": bool,
    "fault": str,
    "changes": [dict],
    "blackboard": dict,
    "forgotten": [str],
}
_RESULT = {"status": str, "reason": str, "mission_time": float, "wall_time": float, "ticks": int}
_ROBOT_PERIOD, _SCAN_PERIOD = 0.1, 0.5  # s between two pictures; the ticks have every reading


@cache
def _defaults_of(kind: type) -> dict[str, Any]:
    """Of all its fields, if any of them defaults to None."""
    defaults = {field.name: field.default for field in fields(kind)} if is_dataclass(kind) else {}
    return defaults if any(default is None for default in defaults.values()) else {}


def _as_told(reading: Any) -> Any:
    """Without the optional fields that the device leaves empty. A null would cost as much as the whole tick."""
    kind: type = type(reading)
    if kind is Detections:
        return replace(reading, seen=tuple(map(_as_told, reading.seen))) if reading.seen else reading
    if not (defaults := _defaults_of(kind)):
        return reading
    return {
        name: value
        for name, default in defaults.items()
        if (value := getattr(reading, name)) is not None or default is not None
    }


class Entry(NamedTuple):
    """One tick, in values that no later tick modifies."""

    observation: Observation  # not yet cleaned: a replay cleans it again, and a bad reading stays on record
    scan: Scan | None  # cleaned, for drawing
    fields: dict[str, Any]  # of the tick's message
    messages: list[Message]
    map: Grid
    path: Any


class TickWriter:
    def __init__(
        self, file: McapFile, about: dict[str, str], setup: dict[str, Any], files: dict[str, bytes]
    ) -> None:
        self.file = file
        self._pictures = Pictures(self.file)
        self._readings: dict[str, Any] = {}
        self._links: Mapping[str, str] = {}
        self._map: Grid | None = None
        self._path: Any = None
        self._scan: Scan | None = None
        self._robot_at = self._scan_at = -_SCAN_PERIOD
        self.file.declare(TICK, "missiontree.Tick", _TICK)
        self.file.declare(RESULT, "missiontree.Result", _RESULT)
        versions = {"version": str(VERSION), "release": release()}
        self.file.describe(METADATA, versions | about | {"setup": json.dumps(setup)})
        for key, content in files.items():
            self.file.attach(key, content)

    def tick(self, entry: Entry) -> None:
        """A reading is written when it is new; until then the one before holds."""
        observation, readings = entry.observation, readings_of(entry.observation)
        news: dict[str, Any] = {"time": observation.time}
        for name, reading in readings.items():
            if reading is not self._readings.get(name):
                is_plain = name in READING_FIELDS or reading is None
                news[name] = _as_told(reading) if is_plain else encode_fields(reading)
        if preview := getattr(news.get("detections"), "preview", b""):
            self._pictures.camera(observation.time, preview)  # before its tick, which a reader gives it to
            news["detections"] = replace(news["detections"], preview=b"")
        if observation.links != self._links:
            news["links"] = observation.links
        self._readings, self._links = readings, observation.links
        entry.fields["observation"] = news
        commands = by_device(entry.fields["commands"])
        entry.fields["commands"] = {
            name: command for name, command in commands.items() if command is not None
        }
        entry.fields["uncommanded"] = [name for name, command in commands.items() if command is None]
        self.file.add(TICK, entry.observation.time, entry.fields)
        self._draw(entry)

    def result(self, result: dict[str, Any]) -> None:
        self.file.add(RESULT, result["mission_time"], result)

    def _draw(self, entry: Entry) -> None:
        pictures, time, scan = self._pictures, entry.observation.time, entry.scan
        if entry.map is not self._map:
            self._map = entry.map
            pictures.map(time, entry.map)
        if entry.path is not self._path and isinstance(entry.path, Path):
            self._path = entry.path
            pictures.path(time, entry.path)
        draw_scan = scan is not self._scan and has_passed(time - self._scan_at, _SCAN_PERIOD)
        if draw_scan or has_passed(time - self._robot_at, _ROBOT_PERIOD):
            self._robot_at = time
            pictures.robot(time, entry.fields["pose"])
        if draw_scan and scan:
            self._scan_at = time
            pictures.scan(time, scan)
        self._scan = scan
        for message in entry.messages:
            pictures.log(time, message)
