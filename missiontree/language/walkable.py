"""The one way through a tree of `children`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeVar

Part = TypeVar("Part", bound="Walkable")


class Walkable:
    __slots__ = ()
    children: list[Any]

    def walk(self: Part) -> Iterator[Part]:
        """This node and its descendants, in the order of the file."""
        stack = [self]
        while stack:
            node = stack.pop()
            yield node
            stack += reversed(node.children)
