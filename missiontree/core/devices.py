"""How a device is declared. Checking, gating, cleaning and recording all follow from the declaration."""

from __future__ import annotations

import dataclasses
import keyword
import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, get_args, get_origin

from missiontree.core.settings import Settings


@dataclass(frozen=True)
class DeviceKind:
    """A plugin module that holds one of these adds the device. A sensor has no `command`."""

    name: str
    reading: type | None = None
    """A data class with a `stamp` in mission time."""
    command: Any = None
    """A data class, or a `Literal` of words."""
    idle: Any = None
    """The command that it gets whenever no behaviour commands it, and when the run ends."""
    limit: Callable[[Any, Any], Any] | None = None
    """From a request and the observation to the command that may be sent."""
    _: KW_ONLY
    settings: type[Settings] | None = None
    """Its section of the robot file, under its name."""
    lasting: bool = False
    """A reading stays true however old it is, so it needs no stamp."""

    def __post_init__(self) -> None:
        if defect := self._name_defect() or self._reading_defect() or self._command_defect():
            raise TypeError(f"DeviceKind {self.name!r}: {defect}")

    def is_command(self, value: Any) -> bool:
        if words := self.words:
            return isinstance(value, str) and value in words
        return is_a(value, self.command)

    @property
    def words(self) -> tuple[str, ...]:
        """The commands, where they are words."""
        return get_args(self.command) if get_origin(self.command) is Literal else ()

    def _name_defect(self) -> str:
        name = self.name
        if not isinstance(name, str) or not re.fullmatch("[a-z][a-z0-9_]*", name) or keyword.iskeyword(name):
            return "the name must be a word in snake_case, such as 'lift'"
        if self.settings is not None and not (
            isinstance(self.settings, type) and issubclass(self.settings, Settings)
        ):
            return "settings= takes a subclass of missiontree.drivers.Settings"
        return ""

    def _reading_defect(self) -> str:
        if self.reading is None:
            return "give it a reading=, a command= or both" if self.command is None else ""
        if not _is_data_class(self.reading):
            return f"reading= takes a data class, not {self.reading!r}"
        if not self.lasting and "stamp" not in {field.name for field in dataclasses.fields(self.reading)}:
            return f"its reading {self.reading.__name__} needs the field 'stamp: float'"
        return ""

    def _command_defect(self) -> str:
        if self.command is None:
            return "" if self.idle is None and self.limit is None else "idle= and limit= need a command="
        if not self.words and not _is_data_class(self.command):
            return f"command= takes a data class or a Literal of words, not {self.command!r}"
        if not self.is_command(self.idle):
            return f"idle= must be the command that keeps it safe when nobody commands it, not {self.idle!r}"
        if self.limit is not None and not callable(self.limit):
            return "limit= takes a function of the request and the observation"
        return ""


def is_a(value: Any, kind: type) -> bool:
    """By name too: a plugin's file that is also imported defines each of its classes twice."""
    return isinstance(value, kind) or any(base.__name__ == kind.__name__ for base in type(value).__mro__)


def _is_data_class(kind: Any) -> bool:
    return isinstance(kind, type) and dataclasses.is_dataclass(kind)
