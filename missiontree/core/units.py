"""Numbers as people write them: `0.5`, `1e-3`, `90 deg`, `250 mm`."""

from __future__ import annotations

import math
import re
from enum import Enum
from typing import Any

# Written unit -> (SI unit, factor).
UNITS: dict[str, tuple[str, float]] = {
    "m": ("m", 1.0),
    "cm": ("m", 0.01),
    "mm": ("m", 0.001),
    "rad": ("rad", 1.0),
    "deg": ("rad", math.pi / 180),
    "°": ("rad", math.pi / 180),
    "s": ("s", 1.0),
    "ms": ("s", 0.001),
    "min": ("s", 60.0),
    "h": ("s", 3600.0),
    "Hz": ("Hz", 1.0),
}
UNITS |= {
    written + per: (si + per, factor)
    for written, (si, factor) in UNITS.items()
    if si in ("m", "rad")
    for per in ("/s", "/s^2")
}

UNSIGNED_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_QUANTITY = re.compile(rf"([-+]?{UNSIGNED_NUMBER})\s*([^\s\d.,][^\s]*)?")
_PART_OF_PI = re.compile(rf"(?P<sign>-?)(?:(?P<times>{UNSIGNED_NUMBER})\*)?pi(?:/(?P<over>[1-9][0-9]*))?")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+\s*[^\s,]*")
_MINUS_SIGN = "\u2212"
_FULL_TURN = 6.3  # rad, as people round it
LARGEST = 1e15


class Quantity(float):
    """A number in SI units that remembers how it was written, for unit checks and for use as text."""

    text: str
    unit: str | None

    def __reduce__(self) -> tuple[Any, ...]:
        return read_quantity, (self.text,)


def read_quantity(text: str) -> Quantity | None:
    """The number in `text`, or None if it is not a number with a known unit or none."""
    match = _QUANTITY.fullmatch(text.strip().replace(_MINUS_SIGN, "-"))
    if match is None or (match[2] and match[2] not in UNITS):
        return None
    unit, factor = UNITS[match[2]] if match[2] else (None, 1.0)
    quantity = Quantity(float(match[1]) * factor)
    quantity.text, quantity.unit = text, unit
    return quantity if math.isfinite(quantity) else None


def to_number(value: Any, unit: str | None = None) -> float:
    """A finite float in SI units. `unit` is the SI unit expected: "" for a plain number, None for any."""
    if isinstance(value, str) and (match := _PART_OF_PI.fullmatch(value.replace(" ", ""))):
        value = float(match["sign"] + (match["times"] or "1")) * math.pi / float(match["over"] or 1)
    if isinstance(value, str):
        quantity = read_quantity(value)
        if quantity is None:
            raise ValueError(_not_a_number(value, unit))
        value = quantity
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"expected a number, not {describe(value)}")
    if isinstance(value, Quantity) and unit is not None and value.unit not in (None, unit):
        raise ValueError(f"'{value.text}' has the wrong unit; {_valid_units(unit)}")
    if not abs(value) <= LARGEST:
        raise ValueError(f"expected a finite number no larger than {LARGEST:g}")
    return float(value)


def yaw_warning(yaw: float) -> str:
    """A warning if `yaw` is more than a full turn, which nearly always means that degrees were meant."""
    return f"the yaw {yaw:g} is in radians; for degrees, write {yaw:g} deg" if abs(yaw) > _FULL_TURN else ""


def describe(value: Any) -> str:
    """A short phrase for a value that did not fit."""
    if value is None:
        return "nothing"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    if isinstance(value, dict):
        return "a map"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Enum):
        return value.name
    return repr(value)[:60] if isinstance(value, str | int | float) else f"a {type(value).__name__.lower()}"


def _not_a_number(text: str, unit: str | None) -> str:
    if _DECIMAL_COMMA.fullmatch(text.strip()):
        return f"'{text}' has a comma; write decimals with a point ({text.replace(',', '.')})"
    match = _QUANTITY.fullmatch(text.strip())
    if match and match[2]:
        return f"'{match[2]}' is not a known unit; {_valid_units(unit)}"
    return f"expected a finite number, not {describe(text)}"


def _valid_units(unit: str | None) -> str:
    names = [written for written, (si, _) in UNITS.items() if unit in (None, si)]
    return f"use {', '.join(names)} or a plain number" if names else "use a plain number"
