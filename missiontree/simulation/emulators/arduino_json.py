"""What ArduinoJson accepts, which is more than JSON: bare keys, single quotes, and anything after the value."""

from __future__ import annotations

import re
from collections.abc import Iterator

_DEEPEST = 10
_SPACE = re.compile(r"[ \t\r\n]*")
_STRING = re.compile(r"""(["'])((?:(?!\1)[^\\]|\\["'\\/bfnrt]|\\u[0-9a-fA-F]{4})*)\1""")
_BARE_KEY = re.compile(r"[0-9A-Z_`a-z]+")
_KEYWORD = re.compile(r"true|false|null")
_NUMBER = re.compile(r"([-+]?)(?=[0-9.])([0-9]*)\.?([0-9]*)(?:[eE]([-+]?)([0-9]*))?")


def read_numbers(line: bytes) -> dict[str, float] | None:
    """The members of the object in `line`, as numbers; None if the line is refused.

    A value that is no object, such as a lone string, is accepted too, and has no members.
    """
    reader = _Reader(line.partition(b"\0")[0].decode("latin-1"))
    try:
        value = reader.value(_DEEPEST)
    except ValueError:
        return None
    if isinstance(value, float) and reader.rest:  # only a lone number is checked for what follows
        return None
    return {key: _as_number(each) for key, each in value.items()} if isinstance(value, dict) else {}


def _as_number(value: object) -> float:
    if isinstance(value, str):
        return _number(match) if (match := _NUMBER.fullmatch(value)) else 0.0
    return float(value) if isinstance(value, float | bool) else 0.0


def _number(match: re.Match[str]) -> float:
    sign, whole, fraction, exponent_sign, exponent = match.groups("")
    return float(f"{sign}0{whole}.{fraction}e{exponent_sign}0{exponent}")


class _Reader:
    def __init__(self, text: str) -> None:
        self.rest = text

    def value(self, depth: int) -> object:
        if self._skip("{"):
            return {self._key(): self.value(depth - 1) for _ in self._items("}", depth)}
        if self._skip("["):
            return [self.value(depth - 1) for _ in self._items("]", depth)]
        if string := self._take(_STRING):
            return string[2]
        if keyword := self._take(_KEYWORD):
            return keyword[0] == "true"
        if number := self._take(_NUMBER):
            return _number(number)
        raise ValueError("no value")

    def _items(self, closer: str, depth: int) -> Iterator[None]:
        if not depth:
            raise ValueError("too deep")
        if not self._skip(closer):
            yield
            while not self._skip(closer):
                if not self._skip(","):
                    raise ValueError("no comma")
                yield

    def _key(self) -> str:
        self._take(_SPACE)
        key = self._take(_STRING) or self._take(_BARE_KEY)
        if not key or not self._skip(":"):
            raise ValueError("no key")
        return key[key.re.groups]

    def _skip(self, mark: str) -> bool:
        self._take(_SPACE)
        found, self.rest = self.rest.startswith(mark), self.rest.removeprefix(mark)
        return found

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.rest):
            self.rest = self.rest[match.end() :]
        return match
