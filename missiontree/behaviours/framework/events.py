"""What a tree tells its observers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from py_trees.common import Status

from missiontree.core.errors import Place

if TYPE_CHECKING:
    from missiontree.behaviours.framework.node import Node


@dataclass(frozen=True)
class Failure:
    """Why a node failed. It travels up the tree unchanged, so it names the node where the trouble began."""

    reason: str
    message: str = ""
    node: str = ""
    place: Place | None = None


@dataclass(frozen=True, slots=True)
class Transition:
    """A node started, ended, or (with INVALID) was halted."""

    node: Node
    status: Status
    feedback: str
    failure: Failure | None


@dataclass(frozen=True, slots=True)
class Message:
    text: str
    warning: bool = False
