"""The places and zones of the world's file, as the page edits them. Nothing else in the file can change."""

from __future__ import annotations

import math
import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from missiontree.config.site import Zone
from missiontree.config.world import Layout, World, read_world
from missiontree.config.written import as_written
from missiontree.core.errors import InputError, Problem
from missiontree.core.files import (
    MAX_TEXT_BYTES,
    Files,
    decode_text,
    encode_like,
    is_bundled,
    write_atomically,
)
from missiontree.core.geometry import Pose
from missiontree.core.values import to_plain, to_pose
from missiontree.core.yaml_editor import updated
from missiontree.language.load import Mission, load_mission
from missiontree.view.web import yaml_items
from missiontree.view.web.editor import StaleFile, plain_problems, revision_of


def site_of(layout: Layout) -> dict[str, Any]:
    return {
        "places": [{"name": name, "pose": to_plain(pose)} for name, pose in layout.places.items()],
        "zones": [zone.model_dump() for zone in layout.zones],
        "chargers": [{"name": name, "pose": to_plain(c.pose)} for name, c in layout.chargers.items()],
    }


class SiteEditor:
    def __init__(self, mission: Mission) -> None:
        self._mission, self._path = mission, mission.world.path
        self._saving = threading.Lock()

    def source(self) -> dict[str, Any]:
        """What the file has now, which may be newer than what the run goes by."""
        running, why_not = self._mission.world, self._why_read_only()
        content = b"" if why_not else self._on_disk()
        layout = running.layout if why_not else self._world(content, []).layout
        return {
            **site_of(layout),
            "inForce": (layout.places, layout.zones) == (running.layout.places, running.layout.zones),
            "readOnly": why_not,
            "revision": revision_of(content),
        }

    def save(self, edit: Mapping[str, Any]) -> dict[str, Any]:
        """`edit` has all `places` and `zones`; a zone's `was` is its index in the file. Raises InputError."""
        if why_not := self._why_read_only():
            raise InputError.at("the world", why_not)
        assert self._path is not None
        places, zones = _read_edit(edit)
        with self._saving:
            before = self._on_disk()
            if revision_of(before) != edit.get("revision"):
                raise StaleFile.at(
                    str(self._path), "has changed on disk since this page read it; press Revert"
                )
            old = self._world(before, []).layout
            text = _with_site(decode_text(before, str(self._path)), old, places, zones, str(self._path))
            content, notes = encode_like(text, before), list[Problem]()
            world = self._world(content, notes)
            _refuse_other_result(old, world.layout, places, [zone for _, zone in zones], self._path)
            # The mission must still run in it: it may name a place that is gone.
            mission = self._mission
            load_mission(
                replace(mission.request, robot=mission.robot, world=world), Files(), mission.catalogue
            )
            try:
                write_atomically(self._path, content)
            except OSError as error:
                raise InputError.at(str(self._path), f"cannot save: {error.strerror}") from None
        return {**self.source(), "problems": plain_problems(tuple(notes))}

    def _why_read_only(self) -> str:
        if self._path is None:
            return (
                "This run has no world file. Write one, and name it with --world, to save places and zones."
            )
        if is_bundled(self._path):
            return f"A bundled world is read-only. Copy {self._path}, and name the copy with --world."
        return ""

    def _on_disk(self) -> bytes:
        assert self._path is not None
        return Files().read_bytes(self._path, MAX_TEXT_BYTES)

    def _world(self, content: bytes, notes: list[Problem]) -> World:
        assert self._path is not None
        files = Files(self._mission.files.seen | {Files.key(self._path): content})
        return read_world(self._path, files, notes, sections=self._mission.catalogue.sections)


Zones = list[tuple[int | None, Zone]]  # each with its index in the file, unless it is new


def _read_edit(edit: Mapping[str, Any]) -> tuple[dict[str, Pose], Zones]:
    places: dict[str, Pose] = {}
    zones: Zones = []
    what = "the request"
    try:
        for place in edit["places"]:
            name = place["name"].strip()
            what = f"the place '{name}'"
            if not name or name in places or not name.isprintable():
                raise ValueError("give it a name of its own")
            places[name] = to_pose(place["pose"])
        for zone in edit["zones"]:
            what, was = f"the zone '{zone.get('name', '')}'", zone.get("was")
            fields = {key: value for key, value in zone.items() if key != "was"}
            zones.append((None if was is None else int(was), Zone.model_validate(fields)))
    except ValidationError as error:
        fault = error.errors()[0]
        words = [*map(str, fault["loc"][:1]), fault["msg"].removeprefix("Value error, ")]
        raise InputError.at(what, ": ".join(words)) from None
    except ValueError as error:
        raise InputError.at(what, str(error)) from None
    except (KeyError, TypeError, AttributeError, OverflowError):
        raise InputError.at(what, "needs 'places', each with a name and a pose, and 'zones'") from None
    return places, zones


def _with_site(text: str, old: Layout, places: Mapping[str, Pose], zones: Zones, file: str) -> str:
    for name, pose in places.items():
        if name in old.places:
            text = yaml_items.changed(text, ("places", name), _pose(old.places[name]), _pose(pose))
        else:
            text = updated(text, {"places": {name: _pose(pose)}}, file)
    for name in old.places.keys() - places.keys():
        text = yaml_items.without(text, ("places", name))
    for was, zone in zones:
        if was is not None and 0 <= was < len(old.zones):
            text = yaml_items.changed(text, ("zones", was), _zone(old.zones[was]), _zone(zone))
        else:
            text = yaml_items.with_item(text, "zones", _zone(zone), file)
    for index in sorted(
        {*range(len(old.zones))} - {was for was, _ in zones if was is not None}, reverse=True
    ):
        text = yaml_items.without(text, ("zones", index))
    return text


def _refuse_other_result(
    old: Layout, new: Layout, places: Mapping[str, Pose], zones: list[Zone], path: Path
) -> None:
    def rest(layout: Layout) -> Any:
        return {key: value for key, value in as_written(layout).items() if key not in ("places", "zones")}

    wanted, written = ({name: _pose(pose) for name, pose in side.items()} for side in (places, new.places))
    if wanted != written or [*map(_zone, zones)] != [*map(_zone, new.zones)] or rest(old) != rest(new):
        raise InputError.at(
            str(path), "cannot change it without disturbing the rest, as with anchors; edit it by hand"
        )


def _pose(pose: Pose) -> list[Any]:
    return [
        _number(pose.x),
        _number(pose.y),
        *([] if pose.any_yaw else [f"{_number(math.degrees(pose.yaw))} deg"]),
    ]


def _zone(zone: Zone) -> dict[str, Any]:
    settings = {"name": zone.name, "keep_out": zone.keep_out, "speed_limit": zone.speed_limit}
    polygon = [[_number(x), _number(y)] for x, y in zone.polygon]
    return {key: value for key, value in settings.items() if value} | {"polygon": polygon}


def _number(value: float) -> float:
    rounded = round(float(value), 3)
    return int(rounded) if rounded.is_integer() else rounded
