"""What plans on one map share. A map is never modified, and all of this is dropped with it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from missiontree.core.errors import SkillFailure
from missiontree.core.grid import Grid

Value = TypeVar("Value")

_kept: WeakKeyDictionary[Grid, dict[Callable[..., Any], tuple[tuple[Hashable, ...], Any]]] = (
    WeakKeyDictionary()
)
_spare: WeakKeyDictionary[Grid, dict[Hashable, Any]] = WeakKeyDictionary()
_MOST_SPARE = 3  # for a map; one plan for a long robot borrows up to so many


def kept(make: Callable[..., Value], grid: Grid, *arguments: Hashable) -> Value:
    """`make(grid, *arguments)`, kept until it is asked for with other arguments. Do not modify the result.

    Threads that ask at once may each make it, and get equal results.
    """
    known = _kept.setdefault(grid, {})
    last = known.get(make)
    if last is None or last[0] != arguments:
        last = known[make] = arguments, make(grid, *arguments)
    return cast(Value, last[1])


@contextmanager
def borrowed(grid: Grid, *key: Hashable, make: Callable[[], Value]) -> Iterator[Value]:
    """What the last borrower left under this key, or else a new one. It must not refer to the grid.

    A thread that finds it in use makes its own. It is dropped after any error but a plan's failure.
    """
    spare = _spare.setdefault(grid, {})
    value = spare.pop(key, None) or make()
    try:
        yield value
    except SkillFailure:
        spare[key] = value
        raise
    else:
        spare[key] = value
    finally:
        for oldest in list(spare)[:-_MOST_SPARE]:
            spare.pop(oldest, None)
