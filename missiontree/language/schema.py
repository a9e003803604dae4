"""JSON Schema (draft 7, which editors know best) for mission, robot and world files."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable
from enum import EnumMeta
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from missiontree.behaviours.basics import Set
from missiontree.behaviours.framework.control import Control
from missiontree.behaviours.framework.ports import Input
from missiontree.config.robot import ROBOTS, Robot
from missiontree.config.world import WORLDS, Layout
from missiontree.core.geometry import Pose
from missiontree.core.path import Path as Route
from missiontree.core.settings import FORMAT_VERSION
from missiontree.core.units import UNITS, UNSIGNED_NUMBER
from missiontree.core.values import item_type
from missiontree.language.catalogue import Catalogue
from missiontree.language.library import LIBRARY
from missiontree.language.read import FILE_KEYS, port_types
from missiontree.language.reference import DECORATOR, SUBTREE, Entry, all_entries
from missiontree.language.unparse import written_constant

Schema = dict[str, Any]
_TEXT: Schema = {"type": ["string", "number", "boolean"]}
_REFERENCE: Schema = {"type": "string", "pattern": r"\$"}
_KEY: Schema = {"type": "string", "pattern": r"^\$?[^\s$.0-9][^\s$.]*$"}
_ARITHMETIC = r"\bpi\b|[0-9)] *[-+*/)]| [-+*/] "
_OWN_KEYS: Schema = {"patternProperties": {"^x-": {}}}
_BOUNDS = {"minimum": "minimum", "above": "exclusiveMinimum", "maximum": "maximum"}
_PYDANTIC_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def json_schema(catalogue: Catalogue, kind: str | None = None) -> Schema:
    """For one kind of file; with None for all three, told apart by their top-level keys."""
    definitions: Schema = {"pose": _pose()}
    if kind in (None, "mission"):
        definitions |= _mission(catalogue)
    for name, model in (("robot", Robot), ("world", Layout)):
        if kind in (None, name):
            definitions |= _settings(name, model)
    root: Schema = {"allOf": [_ref(kind)]} if kind else _any_file()
    title = f"missiontree {kind or 'mission, robot or world'} file"
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": title,
        **root,
        "definitions": definitions,
    }


def _any_file() -> Schema:
    def has_any(keys: Iterable[str]) -> Schema:
        return {"anyOf": [{"required": [key]} for key in sorted(keys)]}

    robot, world = Robot.model_fields.keys(), Layout.model_fields.keys()
    return {
        "type": "object",
        "if": has_any(set(FILE_KEYS) - robot - world),
        "then": _ref("mission"),
        "else": {"if": has_any(world - robot), "then": _ref("world"), "else": _ref("robot")},
    }


def _mission(catalogue: Catalogue) -> Schema:
    """A schema cannot see the names of a file's own subtrees, so such files get `open_node`: any name goes."""
    entries, libraries = all_entries(catalogue), _names_in(LIBRARY)
    types = "|".join(map(re.escape, port_types(catalogue)))
    a_type = {"anyOf": [{"enum": sorted(port_types(catalogue))}, _matching(rf"^list\[({types})\]$")]}
    output = {"type": a_type, "description": _TEXT}
    ports = {
        side: {"type": ["object", "null"], "additionalProperties": {"anyOf": [a_type, _map(keys, ["type"])]}}
        for side, keys in (("inputs", output | {"default": {}}), ("outputs", output))
    }
    subtree = _map({"description": _TEXT, **ports, "tree": _ref("open_node")}, ["tree"])
    conditions = {"anyOf": [_TEXT, {"type": "array", "items": _TEXT}]}
    include = _suggesting(libraries)
    mission = _map(
        {key: {} for key in FILE_KEYS}
        | {
            "version": {"enum": [FORMAT_VERSION, str(FORMAT_VERSION)]},
            "name": _TEXT,
            "description": _TEXT,
            "robot": {"description": "A bundled name or a path.", **_suggesting(_names_in(ROBOTS))},
            "world": {"description": "A bundled name or a path.", **_suggesting(_names_in(WORLDS))},
            "include": {"anyOf": [{"type": ["array", "null"], "items": include}, include]},
            "expect": _map(dict.fromkeys(("always", "at_end"), conditions)),
            "params": {"description": "Defaults that --set overrides.", "type": ["object", "null"]},
            "subtrees": {"type": ["object", "null"], "additionalProperties": subtree | _OWN_KEYS},
        }
    )
    bundled_only = {"anyOf": [{"enum": libraries}, {"type": "array", "items": {"enum": libraries}}]}
    mission |= _OWN_KEYS | {
        "anyOf": [{"required": ["tree"]}, {"required": ["subtrees"]}],
        "if": {"properties": {"include": bundled_only}, "not": {"required": ["subtrees"]}},
        "then": {"properties": {"tree": _ref("node")}},
        "else": {"properties": {"tree": _ref("open_node")}},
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
        definitions[home] = {"description": entry.description, **_body(entry, _ref(node))}
        if is_open and entry.role == SUBTREE:  # the file may have its own of this name
            named[entry.name] = {"description": entry.description, "anyOf": [_ref(home), {}]}
            continue
        names = [entry.name, *(entry.kind.aliases if entry.kind else ())]
        named[entry.name] = respelt[f"^(?!{entry.name}$){_any_spelling(names)}"] = _ref(home)
        (never_bare if _needs_body(entry) else bare).extend(names)
    name = {"anyOf": [{"enum": bare}, _matching(f"^{_any_spelling(bare)}")]}
    if is_open:
        name["anyOf"].append({"not": _matching(f"^{_any_spelling(never_bare)}")})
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
    ports |= {name: _port(port) for name, port in entry.inputs.items()} | {"name": _TEXT}
    required = [name for name, port in entry.inputs.items() if port.required]
    if entry.kind is None or not issubclass(entry.kind, Control):
        short = (
            [_port(entry.main_input)]
            if entry.main_input and required in ([], [entry.main_input.name])
            else []
        )
        return {"anyOf": [_map(ports, required), *short, *([] if required else [{"type": "null"}])]}
    least, most = entry.kind.child_count
    listed = {"type": "array", "items": node, "minItems": least, **({"maxItems": most} if most else {})}
    key = "do" if entry.role == DECORATOR else "children"
    children = {"if": {"type": "array"}, "then": listed, "else": node} if least == 1 else listed
    long = _map(ports | {key: children}, [*required, key])
    if required:
        return long
    is_long: Schema = {"type": "object"}
    if key == "do" and not entry.inputs:  # `invert: {condition: ...}` gives the child directly
        is_long["anyOf"] = [{"required": ["do"]}, {"required": ["name"]}]
    return {"if": is_long, "then": long, "else": children}


def _port(port: Input[Any]) -> Schema:
    options: Any = port.options
    schema: Schema = {"description": port.description}
    if not port.required and port.default is not None:
        schema["default"] = written_constant(port.default, port)
    if options.get("any_value") or options.get("expression"):
        return schema | {"not": {"type": "null"}}
    value = _value(port.kind, options.get("unit", ""))
    value |= {keyword: options[option] for option, keyword in _BOUNDS.items() if option in options}
    words = [{"enum": list(options["words"])}] if "words" in options else []
    return schema | {"anyOf": [value, *words, _REFERENCE]}


def _value(kind: Any, unit: str | None) -> Schema:
    origin = get_origin(kind) or kind
    if origin is Literal:
        return {"enum": list(get_args(kind))}
    if isinstance(kind, EnumMeta):
        return {"anyOf": [{"enum": list(kind.__members__)}, _matching(f"^{_any_spelling(kind.__members__)}")]}
    if origin is list or kind is Route:
        item = _value(Pose if kind is Route else item_type(kind), unit)
        return {"type": "array", "items": {"anyOf": [item, _REFERENCE]}}
    known: dict[Any, Schema] = {
        float: _number(unit),
        int: {"type": ["integer", "string"], "pattern": f"^[-+]?[0-9]+$|{_ARITHMETIC}"},
        bool: {"enum": [True, False, "true", "false", "yes", "no", "on", "off"]},
        str: _TEXT,
        dict: {"type": "object"},
        Pose: _ref("pose"),
        Any: {},
        object: {},
    }
    return dict(known.get(origin, _REFERENCE))


def _number(unit: str | None) -> Schema:
    units = "|".join(re.escape(written) for written, (si, _) in UNITS.items() if unit in (None, si))
    return {"type": ["number", "string"], "pattern": rf"^[-+]?{UNSIGNED_NUMBER} *({units})?$|{_ARITHMETIC}"}


def _pose() -> Schema:
    x, yaw = ({"anyOf": [_number(unit), _REFERENCE]} for unit in ("m", "rad"))
    listed = {"type": "array", "items": [x, x, yaw], "minItems": 2, "maxItems": 3}
    return {"anyOf": [listed, _map({"x": x, "y": x, "yaw": yaw}, ["x", "y"])]}


class _WithBounds(GenerateJsonSchema):
    """A number with a unit brings its own schema, which would hide the field's range."""

    def model_schema(self, schema: Any) -> Schema:
        described = super().model_schema(schema)
        for name, field in schema["cls"].model_fields.items():
            for rule, (bound, keyword) in itertools.product(field.metadata, _PYDANTIC_BOUNDS.items()):
                if hasattr(rule, bound) and name in described.get("properties", ()):
                    described["properties"][name].pop(bound, None)
                    described["properties"][name][keyword] = getattr(rule, bound)
        return described


def _settings(name: str, model: type[BaseModel]) -> Schema:
    template = f"#/definitions/{name}.{{model}}"
    schema: Schema = _tightened(model.model_json_schema(ref_template=template, schema_generator=_WithBounds))
    schema |= _OWN_KEYS
    schema["properties"]["version"] = {"enum": [FORMAT_VERSION, str(FORMAT_VERSION)]}
    return {f"{name}.{key}": part for key, part in schema.pop("$defs", {}).items()} | {name: schema}


def _tightened(schema: Any) -> Any:
    """Pydantic's schema in draft 7, with numbers and poses as the readers take them."""
    if isinstance(schema, list):
        return [_tightened(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    schema = {key: _tightened(value) for key, value in schema.items()}
    if schema.get("type") == ["number", "string"]:
        schema |= _number(None)
    elif schema.get("type") == ["array", "object"]:
        schema |= {"allOf": [_ref("pose")]}
        schema.pop("default", None)
    if isinstance(schema.get("enum"), list):  # YAML 1.1 tools read these words as booleans
        schema["enum"] += [
            word in ("on", "yes") for word in ("on", "yes", "off", "no") if word in schema["enum"]
        ]
        schema.pop("type", None)
    if "prefixItems" in schema:
        schema["items"] = schema.pop("prefixItems")
    return schema


def _any_spelling(names: Iterable[str]) -> str:
    """JSON Schema patterns have no flag for ignoring case."""

    def spelt(name: str) -> str:
        words = (
            "".join(f"[{c.lower()}{c.upper()}]" if c.isalpha() else re.escape(c) for c in word)
            for word in name.split("_")
        )
        return "[-_ ]?".join(words)

    return f"({'|'.join(map(spelt, names))})$"


def _map(properties: Schema, required: Iterable[str] = ()) -> Schema:
    return {
        "type": "object",
        "properties": properties,
        "required": list(required),
        "additionalProperties": False,
    }


def _matching(pattern: str) -> Schema:
    return {"type": "string", "pattern": pattern}


def _suggesting(names: list[str]) -> Schema:
    return {"anyOf": [{"enum": names}, {"type": "string"}]}


def _names_in(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.yaml"))


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}
