"""The three ways things go wrong: bad input, a skill that cannot do its job, a fault at run time."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

_SHOWN_SOURCE_WIDTH = 160
_LISTED_CHOICES = 20
# Controls, direction overrides, and what XML cannot hold.
_STEERING = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class Place(NamedTuple):
    """Where something was written. Lines and columns count from 1; line 0 means the file as a whole."""

    file: str
    line: int = 0
    column: int = 0
    source: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}" if self.line else self.file


@dataclass(frozen=True)
class Problem:
    """One finding about the user's input. A warning does not block a run."""

    place: Place
    message: str
    warning: bool = False

    def __str__(self) -> str:
        headline = printable(f"{self.place}: {'warning: ' if self.warning else ''}{self.message}")
        if not self.place.source.strip():
            return headline
        first = max(0, self.place.column - _SHOWN_SOURCE_WIDTH // 2)
        source = printable(self.place.source[first : first + _SHOWN_SOURCE_WIDTH].replace("\t", " "))
        return f"{headline}\n    {source}\n    {' ' * (self.place.column - 1 - first)}^"


class MissiontreeError(Exception):
    """Base of every error that missiontree raises on purpose."""


class InputError(MissiontreeError):
    """A file or argument is wrong. Raised before anything moves, with every problem found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    @classmethod
    def at(cls, place: Place | str, message: str) -> InputError:
        return cls([Problem(Place(place) if isinstance(place, str) else place, message)])

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class _ReasonedError(MissiontreeError):
    def __init__(self, reason: str, message: str = "") -> None:
        super().__init__(reason, message)
        self.reason = reason
        self.message = message

    def __str__(self) -> str:
        return f"{self.reason}: {self.message}" if self.message else self.reason


class SkillFailure(_ReasonedError):
    """A skill cannot do its job. The leaf fails with `reason`, and the tree decides what comes next."""


class RunFault(_ReasonedError):
    """Something the tree cannot recover from. The robot is stopped and the run ends."""


def suggest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str:
    """The end of a message about an unknown name: the closest valid name, or else the valid names."""
    known = sorted(choices)
    by_lower_case = {choice.lower(): choice for choice in known}
    if close := difflib.get_close_matches(word.lower()[:100], by_lower_case, n=1, cutoff=cutoff):
        return f"did you mean '{by_lower_case[close[0]]}'?"
    if not known:
        return "there are none to choose from"
    more = ", ..." if len(known) > _LISTED_CHOICES else ""
    return f"choose from {', '.join(known[:_LISTED_CHOICES])}{more}"


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer a terminal."""
    return _STEERING.sub(lambda match: match[0].encode("unicode_escape").decode(), text)
