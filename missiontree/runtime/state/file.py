"""The state file: JSON with a version, a checksum and what tells its mission from any other."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import Any

from missiontree.core.errors import InputError
from missiontree.core.files import Files, decode_text
from missiontree.core.values import to_plain
from missiontree.core.yaml_reader import plain, read_yaml
from missiontree.language.load import Mission
from missiontree.runtime.state.snapshot import Snapshot

FORMAT = "missiontree state"
VERSION = 1
_MAX_BYTES = 500_000_000
_AFRESH = "leave out --resume to start again"
Identity = dict[str, str]  # for each thing that must not change: its name in a message, and a digest


def identity_of(mission: Mission, *, simulated: bool) -> Identity:
    """Comments, gains, ports and the files' folders may change between a run and its resumption."""
    file, grid = mission.file, mission.world.known_map
    sources = dict.fromkeys([str(file.path), *(subtree.place.file for subtree in file.subtrees)])
    texts = [decode_text(mission.files.seen[Files.key(Path(source))], source) for source in sources]
    written = [plain(read_yaml(text, "", []), infer=False) for text in texts]
    return {
        "the mission": _digest(written[0]),
        "an included file": _digest(written[1:]),
        **{f"the param '{name}'": _digest(to_plain(param.value)) for name, param in file.params.items()},
        "the robot's name": _digest(mission.robot.name),
        "the map": _digest([hashlib.sha256(grid.cells.tobytes()).hexdigest(), to_plain(grid.origin)]),
        "whether the robot is simulated": _digest(simulated),
    }


def state_bytes(name: str, identity: Identity, snapshot: Snapshot) -> bytes:
    content = {"mission": name, "identity": identity, "snapshot": snapshot}
    return json.dumps(
        {"format": FORMAT, "version": VERSION, "checksum": _digest(content), **content}
    ).encode()


def read_state(path: Path, identity: Identity) -> Snapshot:
    """Raises InputError unless the file is whole and belongs to this very mission."""
    place, raw = str(path), Files().read_bytes(path, _MAX_BYTES)
    try:
        state = json.loads(raw)
        if state["format"] != FORMAT:
            raise ValueError
        if state["version"] > VERSION:
            message = f"its version {state['version']} is newer than this release, which reads {VERSION}"
            raise InputError.at(place, f"{message}; upgrade")
        content = {key: state[key] for key in ("mission", "identity", "snapshot")}
        if state["checksum"] != _digest(content):
            raise ValueError
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError.at(place, f"the state file is damaged, or is no state file; {_AFRESH}") from None
    for what, digest in state["identity"].items():
        if identity.get(what) != digest:
            message = f"{what} has changed since '{state['mission']}' saved this state"
            raise InputError.at(place, f"{message}; change it back, or {_AFRESH}")
    snapshot: Snapshot = state["snapshot"]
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


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:32]
