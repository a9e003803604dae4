"""What writer and reader agree on. Within a version, fields are only ever added, and readers skip new ones.

A recording is an MCAP file with JSON messages, stamped with mission time:

- Metadata `missiontree`: `version`, `release`, `mission`, `robot`, `seed`, and `setup`: JSON with `request`,
  `devices`, `plugins`, `faults`, and the snapshot from which the run `resumed`.
- Attachments: each file that was read, under its absolute path or as `bundled:...`.
- `/missiontree/tick`: `tick`, `observation` (only the readings that are new), `commands`, `uncommanded` (the
  actuators that got none), `pose`; where they apply, `true_pose`, `transitions`, `jobs`, `blackboard`,
  `forgotten`, `changes`, `objection`, `paused`, `fault`.
- `/missiontree/result`: what `run --json` prints. A file that was cut short has none.

Every message satisfies its schema. A reading's optional field that is empty, such as a battery's `volts`, is
therefore left out. Any other null, and a number that is not finite, is moved to the message's `irregular`, as
the JSON text of its path and itself.

`changes` are what came from outside before the tick. Their `kind` is `tune` (a gain), `write` (a key), `swap`
(an edited tree), `relocate` (a new first guess), `restart` (of the steps that read a key), `withhold` (a
breakpoint) or `notice` (an order, a cancellation or an answer).
"""

from __future__ import annotations

import base64
import dataclasses
import types
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
from pydantic_core import to_json

from missiontree.runtime.codec import decode, encode

VERSION = 1
METADATA = "missiontree"
TICK = "/missiontree/tick"
RESULT = "/missiontree/result"
CAMERA = "/camera"
Reviver = Callable[[Any], Any]


def dump(message: Any, non_finite: Literal["strings", "null"] = "strings") -> bytes:
    """Data classes become plain maps, which Foxglove can plot; their types are known from their fields."""
    try:
        return to_json(message, inf_nan_mode=non_finite, fallback=_plain)
    except ValueError:  # text that is not valid Unicode, such as a file name in a legacy code page
        return to_json(_valid(message), inf_nan_mode=non_finite, fallback=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return dict(value) if isinstance(value, Mapping) else encode(value)


def _valid(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _valid(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_valid(item) for item in value]
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


@cache
def reviver(kind: Any) -> Reviver:
    """The function that turns what `dump` made of a `kind` back into one."""
    origin, arguments = get_origin(kind), get_args(kind)
    if kind in (float, int, bool):  # a driver can put NaN into any of these
        return lambda data: float(data) if isinstance(data, str) else data
    if kind is bytes:
        return base64.b64decode
    if origin in (Union, types.UnionType) and len(arguments) == 2:
        revive = reviver(arguments[0])
        return lambda data: None if data is None else revive(data)
    if origin is tuple:
        revive = reviver(arguments[0]) if len({*arguments} - {...}) == 1 else decode
        return lambda data: tuple(map(revive, data))
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        fields = {name: reviver(hint) for name, hint in get_type_hints(kind).items()}
        return lambda data: kind(
            **{name: fields[name](item) for name, item in data.items() if name in fields}
        )
    return decode


def schema_of(kind: Any) -> dict[str, Any]:
    """A JSON Schema from a type, or from a map of types, or from a list of one type."""
    origin, arguments = get_origin(kind), get_args(kind)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        kind = get_type_hints(kind)
    if isinstance(kind, dict):
        return {"type": "object", "properties": {name: schema_of(item) for name, item in kind.items()}}
    if isinstance(kind, list) or origin is tuple:
        return {"type": "array", "items": schema_of((arguments or kind)[0])}
    if origin in (Union, types.UnionType):
        return schema_of(arguments[0])  # Foxglove takes no list of types
    if kind is bytes:
        return {"type": "string", "contentEncoding": "base64"}
    names = {float: "number", int: "integer", bool: "boolean", str: "string"}
    name = "string" if origin is Literal else names.get(kind)
    return {"type": name} if name else {"type": "object", "properties": {}}
