"""The schema of a mission file, from the catalogue."""

from __future__ import annotations

import re
from pathlib import Path

from missiontree.behaviours.framework.control import Control
from missiontree.behaviours.general.basics import Set
from missiontree.config.robot import ROBOTS
from missiontree.config.world import WORLDS
from missiontree.core.settings import FORMAT_VERSION
from missiontree.language.catalogue import Catalogue
from missiontree.language.library import LIBRARY
from missiontree.language.read import FILE_KEYS, port_types
from missiontree.language.reference import DECORATOR, SUBTREE, Entry, all_entries
from missiontree.language.schema.values import (
    OWN_KEYS,
    TEXT,
    Schema,
    any_spelling,
    map_of,
    matching,
    port_schema,
    ref,
)

_KEY: Schema = {"type": "string", "pattern": r"^\$?[^\s$.0-9][^\s$.]*$"}


def mission_definitions(catalogue: Catalogue) -> Schema:
    """A schema cannot see the names of a file's own subtrees, so such files get `open_node`: any name goes."""
    entries, libraries = all_entries(catalogue), _names_in(LIBRARY)
    types = "|".join(map(re.escape, port_types(catalogue)))
    a_type = {"anyOf": [{"enum": sorted(port_types(catalogue))}, matching(rf"^list\[({types})\]$")]}
    output = {"type": a_type, "description": TEXT}
    ports = {
        side: {
            "type": ["object", "null"],
            "additionalProperties": {"anyOf": [a_type, map_of(keys, ["type"])]},
        }
        for side, keys in (("inputs", output | {"default": {}}), ("outputs", output))
    }
    subtree = map_of({"description": TEXT, **ports, "tree": ref("open_node")}, ["tree"])
    conditions = {"anyOf": [TEXT, {"type": "array", "items": TEXT}]}
    include = _suggesting(libraries)
    mission = map_of(
        {key: {} for key in FILE_KEYS}
        | {
            "version": {"enum": [FORMAT_VERSION, str(FORMAT_VERSION)]},
            "name": TEXT,
            "description": TEXT,
            "robot": {"description": "A bundled name or a path.", **_suggesting(_names_in(ROBOTS))},
            "world": {"description": "A bundled name or a path.", **_suggesting(_names_in(WORLDS))},
            "include": {"anyOf": [{"type": ["array", "null"], "items": include}, include]},
            "expect": map_of(dict.fromkeys(("always", "at_end"), conditions)),
            "params": {"description": "Defaults that --set overrides.", "type": ["object", "null"]},
            "subtrees": {"type": ["object", "null"], "additionalProperties": subtree | OWN_KEYS},
        }
    )
    bundled_only = {"anyOf": [{"enum": libraries}, {"type": "array", "items": {"enum": libraries}}]}
    mission |= OWN_KEYS | {
        "anyOf": [{"required": ["tree"]}, {"required": ["subtrees"]}],
        "if": {"properties": {"include": bundled_only}, "not": {"required": ["subtrees"]}},
        "then": {"properties": {"tree": ref("node")}},
        "else": {"properties": {"tree": ref("open_node")}},
    }
    return {"mission": mission, **_nodes(entries, "node"), **_nodes(entries, "open_node")}


def _nodes(entries: list[Entry], node: str) -> Schema:
    is_open = node == "open_node"
    definitions: Schema = {}
    named: Schema = {}
    respelt: Schema = {}  # `FollowPath` is accepted but not offered
    bare: list[str] = []
    never_bare: list[str] = []
    for entry in entries:
        is_control = entry.kind is not None and issubclass(entry.kind, Control)
        home = f"{node if is_control else entry.role}.{entry.name}"
        definitions[home] = {"description": entry.description, **_body(entry, ref(node))}
        if is_open and entry.role == SUBTREE:  # the file may have its own of this name
            named[entry.name] = {"description": entry.description, "anyOf": [ref(home), {}]}
            continue
        names = [entry.name, *(entry.kind.aliases if entry.kind else ())]
        named[entry.name] = respelt[f"^(?!{entry.name}$){any_spelling(names)}"] = ref(home)
        (never_bare if _needs_body(entry) else bare).extend(names)
    name = {"anyOf": [{"enum": bare}, matching(f"^{any_spelling(bare)}")]}
    if is_open:
        name["anyOf"].append({"not": matching(f"^{any_spelling(never_bare)}")})
    one_key = {"minProperties": 1, "maxProperties": 1, "additionalProperties": is_open}
    definitions[node] = {
        "type": ["string", "object"],
        **one_key,
        "properties": named,
        "patternProperties": respelt,
        "if": {"type": "string"},
        "then": name,
    }
    return definitions


def _needs_body(entry: Entry) -> bool:
    takes_more = entry.kind is not None and issubclass(entry.kind, Control | Set)
    return takes_more or any(port.required for port in entry.inputs.values())


def _body(entry: Entry, node: Schema) -> Schema:
    if entry.kind and issubclass(entry.kind, Set):
        return {"type": "object", "minProperties": 1}
    ports = {name: {"description": port.description, **_KEY} for name, port in entry.outputs.items()}
    ports |= {name: port_schema(port) for name, port in entry.inputs.items()} | {"name": TEXT}
    required = [name for name, port in entry.inputs.items() if port.required]
    if entry.kind is None or not issubclass(entry.kind, Control):
        short = (
            [port_schema(entry.main_input)]
            if entry.main_input and required in ([], [entry.main_input.name])
            else []
        )
        return {"anyOf": [map_of(ports, required), *short, *([] if required else [{"type": "null"}])]}
    least, most = entry.kind.child_count
    listed = {"type": "array", "items": node, "minItems": least, **({"maxItems": most} if most else {})}
    key = "do" if entry.role == DECORATOR else "children"
    children = {"if": {"type": "array"}, "then": listed, "else": node} if least == 1 else listed
    long = map_of(ports | {key: children}, [*required, key])
    if required:
        return long
    is_long: Schema = {"type": "object"}
    if key == "do" and not entry.inputs:  # `invert: {condition: ...}` gives the child directly
        is_long["anyOf"] = [{"required": ["do"]}, {"required": ["name"]}]
    return {"if": is_long, "then": long, "else": children}


def _suggesting(names: list[str]) -> Schema:
    return {"anyOf": [{"enum": names}, {"type": "string"}]}


def _names_in(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.yaml"))
