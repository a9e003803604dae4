"""Values as JSON and back, without loss and without pickle.

What JSON has no form for becomes a map whose `$` names the form. Decoding imports nothing and calls no
constructor: it only fills in the fields of data classes that are already loaded.

The forms are `float`, `complex`, `quantity`, `bytes`, `array`, `scalar`, `tuple`, `set`, `frozenset`, `map`,
`object`, or `opaque` for one that cannot be stored. An `object` has a `type` and `fields`. The type is a
public name such as `Pose`, or the module and name of a user's class.
"""

from __future__ import annotations

import base64
import dataclasses
import enum
import math
import sys
from typing import Any

import numpy as np
from pydantic import BaseModel

from missiontree.config.robot import Robot
from missiontree.core.geometry import Pose, Twist
from missiontree.core.grid import Grid
from missiontree.core.observation import Detection, PictureBox
from missiontree.core.path import Path
from missiontree.core.scan import Scan
from missiontree.core.units import Quantity

# Files know these by the names here. No other class of this package is stored, so any may move or go.
_OWN_TYPES: dict[str, type] = {
    "Pose": Pose,
    "Twist": Twist,
    "Path": Path,
    "Grid": Grid,
    "Scan": Scan,
    "Detection": Detection,
    "PictureBox": PictureBox,
    **{
        part.__name__: part
        for kind in Robot.kinds.values()
        for part in (kind.reading, kind.command)
        if isinstance(part, type)
    },
}
_OWN_NAMES = {kind: name for name, kind in _OWN_TYPES.items()}
_COLLECTIONS: dict[str, type] = {kind.__name__: kind for kind in (tuple, set, frozenset)}
_PLUGIN_PREFIX = "missiontree_plugin_"  # what follows depends on where the plugin's file lies
_ARRAY_KINDS = "biufcU"
_MAX_DEPTH = 64


class Unrestorable(ValueError):
    """The value had no form that can be stored, or its class is not loaded."""


def encode(value: Any) -> Any:
    """Never raises: what cannot be stored becomes a placeholder, which `decode` refuses."""
    try:
        return _encode(value, _MAX_DEPTH)
    except Exception:
        return _placeholder(value)


def decode(data: Any) -> Any:
    if isinstance(data, list):
        return [decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    match data.get("$"):
        case None:
            return {key: decode(item) for key, item in data.items()}
        case "float":
            return float(data["value"])
        case "complex":
            return complex(*decode(data["value"]))
        case "quantity":
            quantity = Quantity(data["value"])
            quantity.text, quantity.unit = data["text"], data["unit"]
            return quantity
        case "bytes":
            return base64.b64decode(data["data"])
        case "array":
            return _decode_array(data)
        case "scalar":
            return _decode_array(data)[()]
        case "map":
            return {decode(key): decode(item) for key, item in data["items"]}
        case "object":
            return decode_fields(_loaded_class(data["type"]), data["fields"])
        case form if form in _COLLECTIONS:
            return _COLLECTIONS[form](decode(data["items"]))
    raise Unrestorable(f"a {data.get('type', data['$'])} cannot be stored")


def _encode(value: Any, depth: int) -> Any:
    kind = type(value)
    if value is None or kind in (bool, int, str):
        return value
    if kind is float or kind is np.float64:
        return float(value) if math.isfinite(value) else {"$": "float", "value": str(value)}
    if kind is Quantity:
        return {"$": "quantity", "value": float(value), "text": value.text, "unit": value.unit}
    if kind is bytes:
        return {"$": "bytes", "data": base64.b64encode(value).decode()}
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in _ARRAY_KINDS:
        form = "array" if isinstance(value, np.ndarray) else "scalar"
        data = base64.b64encode(value.tobytes()).decode()
        return {"$": form, "dtype": value.dtype.str, "shape": list(value.shape), "data": data}
    if depth == 0:
        raise RecursionError  # it contains itself
    if kind is complex:
        return {"$": "complex", "value": _encode([value.real, value.imag], depth)}
    if isinstance(value, list):
        return [_encode(item, depth - 1) for item in value]
    if kind in _COLLECTIONS.values():
        return {"$": kind.__name__, "items": _encode(list(value), depth)}
    if isinstance(value, dict):
        if all(type(key) is str and key != "$" for key in value):
            return {key: _encode(item, depth - 1) for key, item in value.items()}
        return {"$": "map", "items": [_encode([key, item], depth) for key, item in value.items()]}
    names = _field_names(kind)
    if names is None or (kind.__module__.startswith("missiontree.") and kind not in _OWN_NAMES):
        return _placeholder(value)
    fields = {name: _encode(getattr(value, name), depth - 1) for name in names}
    name = _OWN_NAMES.get(kind, f"{kind.__module__}:{kind.__qualname__}")
    return {"$": "object", "type": name, "fields": fields}


def _placeholder(value: Any) -> dict[str, str]:
    return {"$": "opaque", "type": type(value).__name__}


def _field_names(kind: Any) -> list[str] | None:
    """None for a class whose instances are more than their fields."""
    if not isinstance(kind, type):
        return None
    if issubclass(kind, enum.Enum):
        return ["value"]
    if issubclass(kind, BaseModel):
        return list(kind.model_fields)
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return list(kind._fields) if issubclass(kind, tuple) and hasattr(kind, "_fields") else None


def _decode_array(data: dict[str, Any]) -> Any:
    dtype = np.dtype(data["dtype"])
    if dtype.kind not in _ARRAY_KINDS:
        raise Unrestorable(f"an array of {dtype} cannot be stored")
    # A bytearray makes it writable, as kernels demand.
    return np.frombuffer(bytearray(base64.b64decode(data["data"])), dtype).reshape(data["shape"])


def encode_fields(value: Any) -> dict[str, Any]:
    """A data class whose reader knows what class it is."""
    return {name: encode(getattr(value, name)) for name in _field_names(type(value)) or ()}


def decode_fields(kind: Any, stored: dict[str, Any]) -> Any:
    fields = {name: decode(stored[name]) for name in _field_names(kind) or () if name in stored}
    if issubclass(kind, enum.Enum):
        return kind(fields["value"])
    if issubclass(kind, BaseModel):
        return kind.model_construct(**fields)
    if issubclass(kind, tuple):
        known = getattr(kind, "_field_defaults", {}) | fields
        return tuple.__new__(kind, [known[name] for name in _field_names(kind) or ()])
    instance = object.__new__(kind)
    for field in dataclasses.fields(kind):
        object.__setattr__(
            instance, field.name, fields[field.name] if field.name in fields else _default(field)
        )
    return instance


def _default(field: dataclasses.Field[Any]) -> Any:
    """For a field that was added after the value had been stored."""
    if field.default is not dataclasses.MISSING:
        return field.default
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    raise Unrestorable(f"the field '{field.name}' was not stored")


def _loaded_class(name: str) -> Any:
    if name in _OWN_TYPES:
        return _OWN_TYPES[name]
    home, _, qualified = name.partition(":")
    homes = [home]
    if home.startswith(_PLUGIN_PREFIX):
        homes += [other for other in reversed([*sys.modules]) if other.startswith(_PLUGIN_PREFIX)]
    for module in homes:
        found: Any = sys.modules.get(module)
        for part in qualified.split("."):
            found = getattr(found, "__dict__", {}).get(part)  # a module's own __getattr__ might import
        if _field_names(found) is not None:
            return found
    raise Unrestorable(f"the class {qualified or name} is not loaded; name its plugin with --plugin")
