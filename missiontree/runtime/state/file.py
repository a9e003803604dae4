"""The state file: JSON with a version, a checksum and what tells its mission from any other.

Its keys:

- `format`, `version`, `checksum`, `release`, `mission`: what it is, and what wrote it.
- `identity`: digests of what must not change.
- `bundled`: the bundled trees and worlds that the run uses. After an upgrade, it goes on with these.
- `file`, `sources`: the mission's path and the user's own texts, with which an edit is compared on resuming.
- `snapshot`: `running` and `finished` nodes, by their child indices from the root; `also_finished`, the
  statuses of those that have `ended`, and which of them `just_ended` in the saved tick; each node's
  `remembered` counters; `blackboard`, `time`, `pose`, `holding`, `beliefs` and the simulated `world`.
"""

from __future__ import annotations

import hashlib
import json
import logging
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from missiontree.config.robot import ROBOTS
from missiontree.config.written import as_written
from missiontree.core.errors import InputError
from missiontree.core.files import Files, decode_text
from missiontree.core.values import to_plain
from missiontree.core.yaml_reader import plain, read_yaml
from missiontree.language.load import Mission, load_mission
from missiontree.runtime.origin import BUNDLED, path_of, release
from missiontree.runtime.rig import Rig
from missiontree.runtime.state.edited import after_edit
from missiontree.runtime.state.snapshot import Snapshot

_log = logging.getLogger("missiontree")
FORMAT = "missiontree state"
VERSION = 1
_MAX_BYTES = 500_000_000
_AFRESH = "leave out --resume to start again"
_TEXTS = ("mission", "includes")
_SETTING = ("robot", "map", "simulated")
_ENVELOPE = ("format", "version", "checksum")


def heading_of(mission: Mission, *, simulated: bool) -> dict[str, Any]:
    """What a state says of its mission. The bundled trees and worlds are kept, as an upgrade may change them."""
    bundled = {
        key: decode_text(content, key)
        for key, content in mission.files.seen.items()
        if key.startswith(BUNDLED) and key.endswith(".yaml") and path_of(key).parent != ROBOTS
    }
    identity = _identity(mission, simulated)
    own = {key: text for key, text in _sources(mission).items() if not key.startswith(BUNDLED)}
    about = {"release": release(), "mission": mission.name, "identity": identity, "bundled": bundled}
    return about | {"file": Files.key(mission.file.path), "sources": own}


def state_bytes(heading: dict[str, Any], snapshot: Snapshot) -> bytes:
    content = heading | {"snapshot": snapshot}
    return json.dumps({"format": FORMAT, "version": VERSION, "checksum": _digest(content)} | content).encode()


class SavedState:
    """Raises InputError unless the file is whole."""

    def __init__(self, path: Path) -> None:
        self._path, self._state = path, _whole_state(path)

    def as_begun(self, mission: Mission) -> Mission:
        """A run goes on with the bundled files with which it began. They can change under one release number."""
        began_with = self._state["release"]
        kept = {key: text.encode() for key, text in self._state["bundled"].items()}
        if all(mission.files.seen.get(key) == kept[key] for key in kept):
            return mission
        _log.warning("this run goes on with the bundled files of release %s, which began it", began_with)
        return load_mission(mission.request, Files(kept), mission.catalogue)

    def snapshot_for(self, mission: Mission, rig: Rig) -> Snapshot:
        """Raises InputError unless the state belongs to this mission, or to one whose finished steps it shares."""
        snapshot: Snapshot = self._state["snapshot"]
        saved, changed = self._state["identity"], self._changes(mission, rig)
        if not changed:
            return snapshot
        if changed[0] in _TEXTS and (before := self._mission_before(mission)):
            identity = _identity(mission, rig.simulated)
            changed = self._changes(before, rig) or [k for k in _SETTING if identity[k] != saved[k]]
            if not changed:
                snapshot = after_edit(snapshot, before, mission, rig, str(self._path))
                _log.warning(
                    "the mission was edited since the state was saved; its finished steps still match"
                )
                return snapshot
        message = f"{_in_words(changed[0])} has changed since '{self._state['mission']}' saved this state"
        raise InputError.at(str(self._path), f"{message}; change it back, or {_AFRESH}")

    def _changes(self, mission: Mission, rig: Rig) -> list[str]:
        identity = _identity(mission, rig.simulated)
        return [what for what, digest in self._state["identity"].items() if identity.get(what) != digest]

    def _mission_before(self, edited: Mission) -> Mission | None:
        """None for a state that lacks its mission's text, for another mission, and for one that no longer loads."""
        if "sources" not in self._state or edited.name != self._state["mission"]:
            return None
        texts = self._state["bundled"] | self._state["sources"]
        files = Files({key: text.encode() for key, text in texts.items()})
        request = replace(edited.request, mission=path_of(self._state["file"]), robot=edited.robot)
        try:
            return load_mission(replace(request, world=edited.world, map=None), files, edited.catalogue)
        except InputError:
            return None


def refuse_foreign(path: Path) -> None:
    """A new run replaces an old state, but never some other file that was named by mistake."""
    if not path.exists():
        return
    opening = Files().read_bytes(path, _MAX_BYTES)[:100]
    if opening.strip(b"\0") and FORMAT.encode() not in opening:
        raise InputError.at(
            "--state", f"{path} exists and is no state file; remove it, or choose another name"
        )


def _whole_state(path: Path) -> dict[str, Any]:
    place, raw = str(path), Files().read_bytes(path, _MAX_BYTES)
    try:
        state: dict[str, Any] = json.loads(raw)
        if state["format"] != FORMAT:
            raise ValueError
        if state["version"] > VERSION:
            message = f"its version {state['version']} is newer than this release, which reads {VERSION}"
            raise InputError.at(place, f"{message}; upgrade")
        if state["checksum"] != _digest({key: state[key] for key in state if key not in _ENVELOPE}):
            raise ValueError
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError.at(place, f"the state file is damaged, or is no state file; {_AFRESH}") from None
    return state


def _identity(mission: Mission, simulated: bool) -> dict[str, str]:
    """Digests of what users wrote, never of what this release makes of it.

    Comments, gains, ports and the files' folders may change between a run and its resumption.
    """
    file, layout, grid = mission.file, as_written(mission.world.layout), mission.world.base_map
    texts = [*_sources(mission).values()]
    floor = grid and [
        hashlib.sha256(grid.cells.tobytes()).hexdigest(),
        grid.resolution,
        as_written(grid.origin),
    ]
    return {
        "mission": _digest_of_yaml(texts[0]),
        "includes": _digest(sorted(map(_digest_of_yaml, texts[1:]))),
        **{f"${name}": _digest(to_plain(param.value)) for name, param in file.params.items()},
        "robot": _digest(mission.robot.name),
        "map": _digest([floor, *(layout.get(key) for key in ("bounds", "obstacles", "surfaces"))]),
        "simulated": _digest(simulated),
    }


def _sources(mission: Mission) -> dict[str, str]:
    """The text of the mission's file, and then of those that it has subtrees from, by key."""
    paths = [mission.file.path, *(Path(subtree.place.file) for subtree in mission.file.subtrees)]
    return {Files.key(path): decode_text(mission.files.seen[Files.key(path)], str(path)) for path in paths}


@lru_cache(maxsize=32)  # a resumed run asks twice
def _digest_of_yaml(text: str) -> str:
    return _digest(plain(read_yaml(text, "", []), infer=False))


def _in_words(what: str) -> str:
    if what.startswith("$"):
        return f"the param '{what[1:]}'"
    words = {"includes": "an included file", "simulated": "whether the robot is simulated"}
    return words.get(what, f"the {what}")


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:32]
