"""What plans on one map share. A map is never modified, so none of it goes stale; it is dropped with the map."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from missiontree.core.grid import Grid

Value = TypeVar("Value")

_kept: WeakKeyDictionary[Grid, dict[Callable[..., Any], tuple[tuple[Hashable, ...], Any]]] = (
    WeakKeyDictionary()
)


def kept(make: Callable[..., Value], grid: Grid, *arguments: Hashable) -> Value:
    """`make(grid, *arguments)`, kept until it is asked for with other arguments. Do not modify the result.

    Threads that ask at once may each make it, and get equal results.
    """
    known = _kept.setdefault(grid, {})
    last = known.get(make)
    if last is None or last[0] != arguments:
        last = known[make] = arguments, make(grid, *arguments)
    return cast(Value, last[1])
