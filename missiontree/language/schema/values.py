"""The schemas of ports and plain values, and the small parts that every schema is made of."""

from __future__ import annotations

import re
from collections.abc import Iterable
from enum import EnumMeta
from typing import Any, Literal, get_args, get_origin

from missiontree.behaviours.framework.ports import Input
from missiontree.core.geometry import Pose
from missiontree.core.path import Path as Route
from missiontree.core.units import UNITS, UNSIGNED_NUMBER
from missiontree.core.values import item_type
from missiontree.language.unparse import written_constant

Schema = dict[str, Any]
TEXT: Schema = {"type": ["string", "number", "boolean"]}
_REFERENCE: Schema = {"type": "string", "pattern": r"\$"}
_ARITHMETIC = r"\bpi\b|[0-9)] *[-+*/)]| [-+*/] "
OWN_KEYS: Schema = {"patternProperties": {"^x-": {}}}
_BOUNDS = {"minimum": "minimum", "above": "exclusiveMinimum", "maximum": "maximum"}


def port_schema(port: Input[Any]) -> Schema:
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
        return {"anyOf": [{"enum": list(kind.__members__)}, matching(f"^{any_spelling(kind.__members__)}")]}
    if origin is list or kind is Route:
        item = _value(Pose if kind is Route else item_type(kind), unit)
        return {"type": "array", "items": {"anyOf": [item, _REFERENCE]}}
    known: dict[Any, Schema] = {
        float: number_schema(unit),
        int: {"type": ["integer", "string"], "pattern": f"^[-+]?[0-9]+$|{_ARITHMETIC}"},
        bool: {"enum": [True, False, "true", "false", "yes", "no", "on", "off"]},
        str: TEXT,
        dict: {"type": "object"},
        Pose: {"anyOf": [ref("pose"), {"type": ["string", "integer"]}]},  # or a place's name
        Any: {},
        object: {},
    }
    return dict(known.get(origin, _REFERENCE))


def number_schema(unit: str | None) -> Schema:
    units = "|".join(re.escape(written) for written, (si, _) in UNITS.items() if unit in (None, si))
    return {"type": ["number", "string"], "pattern": rf"^[-+]?{UNSIGNED_NUMBER} *({units})?$|{_ARITHMETIC}"}


def pose_schema() -> Schema:
    x, yaw = ({"anyOf": [number_schema(unit), _REFERENCE]} for unit in ("m", "rad"))
    listed = {"type": "array", "items": [x, x, yaw], "minItems": 2, "maxItems": 3}
    return {"anyOf": [listed, map_of({"x": x, "y": x, "yaw": yaw}, ["x", "y"])]}


def any_spelling(names: Iterable[str]) -> str:
    """JSON Schema patterns have no flag for ignoring case."""

    def spelt(name: str) -> str:
        words = (
            "".join(f"[{c.lower()}{c.upper()}]" if c.isalpha() else re.escape(c) for c in word)
            for word in name.split("_")
        )
        return "[-_ ]?".join(words)

    return f"({'|'.join(map(spelt, names))})$"


def map_of(properties: Schema, required: Iterable[str] = ()) -> Schema:
    return {
        "type": "object",
        "properties": properties,
        "required": list(required),
        "additionalProperties": False,
    }


def matching(pattern: str) -> Schema:
    return {"type": "string", "pattern": pattern}


def ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}
