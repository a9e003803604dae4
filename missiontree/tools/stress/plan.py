"""What each run of a stress test is given. All of it follows from the run's seed."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from missiontree.core.clock import random_stream
from missiontree.core.errors import InputError
from missiontree.simulation.faults.kinds import FaultKinds

ANY_KIND = "any"
_TRANSIENT = "1.0..5.0"  # s that a fault lasts unless its pattern says otherwise
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?"
_RANGE = re.compile(rf"({_NUMBER})\s*\.\.\s*({_NUMBER})")
_FAULT = re.compile(r"([^@+]*)(?:@([^+]*))?(?:\+(.*))?", re.DOTALL)
_DECIMALS = 3
ParseValue = Callable[[str, str], Any]  # as --set reads a value: from its text and its option


@dataclass(frozen=True)
class Case:
    """One run, in the terms of `missiontree run`."""

    seed: int
    settings: tuple[str, ...] = ()  # each KEY=VALUE
    params: Mapping[str, Any] = field(default_factory=dict)  # the same, as values
    faults: tuple[str, ...] = ()

    def arguments(self) -> list[str]:
        pairs = [
            *(("--set", setting) for setting in self.settings),
            ("--seed", str(self.seed)),
            *(("--fault", fault) for fault in self.faults),
        ]
        return [word for pair in pairs for word in pair]


@dataclass(frozen=True)
class Plan:
    runs: int
    first_seed: int
    vary: Sequence[str]  # each KEY=PATTERN
    faults: Sequence[str]  # each KIND[@TIME][+DURATION], a pattern
    kinds: FaultKinds
    parse_value: ParseValue

    @property
    def needs_duration(self) -> bool:
        """Whether a fault is to strike at any moment of the mission, whose length must then be known."""
        return any("@" not in pattern for pattern in self.faults)

    def cases(self, duration: float) -> list[Case]:
        """Raises InputError for a pattern that is wrong."""
        return [self._case(self.first_seed + number, duration) for number in range(self.runs)]

    def _case(self, seed: int, duration: float) -> Case:
        settings = drawn_settings(self.vary, seed)
        faults = (
            self._fault(pattern, duration, random_stream(seed, f"stress.fault {index}"))
            for index, pattern in enumerate(self.faults)
        )
        parts = (setting.partition("=") for setting in settings)
        params = {key: self.parse_value(text, f"--vary {key}") for key, _, text in parts}
        return Case(seed, settings, params, tuple(faults))

    def _fault(self, pattern: str, duration: float, rng: np.random.Generator) -> str:
        place, match = f"--fault {pattern}", _FAULT.fullmatch(pattern)
        assert match is not None
        kinds, time, lasting = match.groups()
        if kinds.strip() == ANY_KIND:
            kinds = "|".join(self.kinds.possible)
            if not kinds:
                raise InputError.at(place, "the built-in simulator has no device here that could fail")
        if time is None:
            time, lasting = f"0.0..{duration:.3f}", _TRANSIENT if lasting is None else lasting
        text = f"{_draw(kinds, rng, place)}@{_draw(time, rng, place)}"
        if lasting is not None:
            text += f"+{_draw(lasting, rng, place)}"
        try:
            return str(self.kinds.parse(text))
        except InputError as error:
            raise InputError.at(place, error.problems[0].message) from None


def drawn_settings(patterns: Sequence[str], seed: int) -> tuple[str, ...]:
    """KEY=VALUE for each KEY=PATTERN."""
    settings = []
    for pattern in patterns:
        key, equals, values = (part.strip() for part in pattern.partition("="))
        if not equals:
            raise InputError.at(f"--vary {pattern}", "write KEY=LOW..HIGH, or KEY=ONE|OTHER")
        settings.append(f"{key}={_draw(values, random_stream(seed, f'stress.{key}'), f'--vary {pattern}')}")
    return tuple(settings)


def _draw(pattern: str, rng: np.random.Generator, place: str) -> str:
    """One of the alternatives between bars, with a number in the place of each LOW..HIGH."""

    def number(match: re.Match[str]) -> str:
        low, high = float(match[1]), float(match[2])
        if not -1e15 < low <= high < 1e15:
            raise InputError.at(place, f"the range {match[0]} must go from the lower number to the higher")
        if (match[1] + match[2]).replace("-", "").isdigit():
            return str(rng.integers(int(low), int(high), endpoint=True))
        decimals = _DECIMALS + max(0, -int(np.floor(np.log10(high - low or 1.0))))
        return repr(round(rng.uniform(low, high), decimals))

    alternatives = pattern.split("|")
    return _RANGE.sub(number, alternatives[rng.integers(len(alternatives))].strip())
