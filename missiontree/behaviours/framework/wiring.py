"""How a node is joined to its mission."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from missiontree.behaviours.framework.foreign.scope import SharedKeys
from missiontree.core.errors import Place


@dataclass(frozen=True)
class Wiring:
    """A node's place in one mission."""

    id: str  # child indices from the root, as in "0.2.1"
    kind: str  # as the mission calls it: a node's tag or a subtree's name
    place: Place
    readers: Mapping[str, Callable[[], Any]]
    writers: Mapping[str, Callable[[Any], None]]
    forget_locals: Callable[[], None]  # of a subtree's call
    shared: SharedKeys | None = None  # for plain py_trees code
