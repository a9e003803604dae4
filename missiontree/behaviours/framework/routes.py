"""How a node tells the check which keys are sure to be written when it succeeds and when it fails."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

Keys = int
"""A set of keys as bits: `a | b` is what either wrote, `a & b` what both did."""

NEVER: Keys = -1
"""An outcome that cannot happen. All its bits are set, so `&` with it changes nothing."""


class Outcomes(NamedTuple):
    success: Keys
    failure: Keys


class Routes(Protocol):
    """One node of a mission, as the check sees it."""

    @property
    def children(self) -> Sequence[Callable[[Keys], Outcomes]]:
        """Call each child once, with what is written whenever it starts; NEVER if it cannot start."""

    @property
    def outputs(self) -> Keys:
        """The keys behind the node's output ports."""

    def constant(self, port: str) -> Any:
        """An input's value if the file states it, or its default; None if it is known only at run time."""

    def guard(self, port: str, written: Keys) -> Outcomes:
        """What is written when a boolean input is true, and when it is false."""


def in_order(routes: Routes, written: Keys) -> Outcomes:
    """Each child starts after the one before succeeded; the first failure ends it."""
    failure = NEVER
    for child in routes.children:
        written, failed = child(written)
        failure &= failed
    return Outcomes(written, failure)


def until_one_succeeds(routes: Routes, written: Keys) -> Outcomes:
    """Each child starts after the one before failed; the first success ends it."""
    success = NEVER
    for child in routes.children:
        succeeded, written = child(written)
        success &= succeeded
    return Outcomes(success, written)


def after_any(count: int, ends: Sequence[Keys]) -> Keys:
    """What is sure to be written once `count` of these ends were reached, whichever they are."""
    misses_allowed = count - 1  # a key is sure unless `count` of the ends lack it
    missed_at_most = [NEVER] * (misses_allowed + 1)
    if count == len(ends):
        union = 0
        for end in ends:
            union |= end
        return union
    for end in ends:
        for misses in range(misses_allowed, -1, -1):
            missed_at_most[misses] = missed_at_most[misses] & end | (
                missed_at_most[misses - 1] if misses else 0
            )
    return missed_at_most[-1]
