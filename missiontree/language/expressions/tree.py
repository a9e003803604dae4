"""The one node type of an expression."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from missiontree.core.errors import InputError, Place

MAX_TERMS = 10_000
MAX_DEPTH = 100
ROBOT = "robot"
UNREADABLE = "unreadable"  # the op of an input that had a fault


@dataclass(eq=False, slots=True)
class Expr:
    """`op` is an operator, a function's name, or one of these, with this in `value`:

    const: the value. key: the key's name. field: the field's name. map: the names of `args`.
    list, text: nothing. accept: the input port that converts and range-checks the one argument.
    braced: `${...}` as written; the check replaces it with its first argument, or with the second, which is
    text, if there is no such key. pick: nothing; it is `$key[...]` in text, and its arguments are the key,
    the item, and the text that stands if the key holds no list or map.
    """

    op: str
    place: Place
    args: tuple[Expr, ...] = ()
    value: Any = None
    size: int = field(init=False)
    depth: int = field(init=False)

    def __post_init__(self) -> None:
        self.size = 1 + sum(arg.size for arg in self.args)
        self.depth = 1 + max((arg.depth for arg in self.args), default=0)
        if self.size > MAX_TERMS or self.depth > MAX_DEPTH:
            limits = f"{MAX_TERMS:,} terms and {MAX_DEPTH} levels"
            raise InputError.at(self.place, f"the expression exceeds the limit of {limits}; split it")

    def walk(self) -> Iterator[Expr]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    def keys(self) -> set[str]:
        """The keys that it may read, `robot` included."""
        return {part.value for part in self.walk() if part.op == "key"}
