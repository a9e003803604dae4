"""The state file: JSON with a version, a checksum and what tells its mission from any other."""

from __future__ import annotations

import hashlib
import json
import logging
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
from missiontree.runtime.state.snapshot import Snapshot

_log = logging.getLogger("missiontree")
FORMAT = "missiontree state"
VERSION = 1
_MAX_BYTES = 500_000_000
_AFRESH = "leave out --resume to start again"
_ENVELOPE = ("format", "version", "checksum")


def heading_of(mission: Mission, *, simulated: bool) -> dict[str, Any]:
    """What a state says of its mission. The bundled trees and worlds are kept, as an upgrade may change them."""
    bundled = {
        key: decode_text(content, key)
        for key, content in mission.files.seen.items()
        if key.startswith(BUNDLED) and key.endswith(".yaml") and path_of(key).parent != ROBOTS
    }
    identity = _identity(mission, simulated)
    return {"release": release(), "mission": mission.name, "identity": identity, "bundled": bundled}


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

    def snapshot_for(self, mission: Mission, *, simulated: bool) -> Snapshot:
        """Raises InputError unless the state belongs to this very mission."""
        identity = _identity(mission, simulated)
        for what, digest in self._state["identity"].items():
            if identity.get(what) != digest:
                message = f"{_in_words(what)} has changed since '{self._state['mission']}' saved this state"
                raise InputError.at(str(self._path), f"{message}; change it back, or {_AFRESH}")
        snapshot: Snapshot = self._state["snapshot"]
        return snapshot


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
    sources = dict.fromkeys([str(file.path), *(subtree.place.file for subtree in file.subtrees)])
    texts = [decode_text(mission.files.seen[Files.key(Path(source))], source) for source in sources]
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
