"""What py_trees_ros's behaviours, and those written in their way, need of a run: its ROS node."""

from __future__ import annotations

import importlib
import importlib.util
from collections.abc import Mapping
from typing import Any

from missiontree.behaviours.framework.context import Belief
from missiontree.core.errors import Place
from missiontree.drivers.messaging import require_ros

_IMPLEMENTATION = "missiontree.drivers.ros.arguments"
_ROS_ARGUMENTS = (
    "topic_type", "service_type", "action_type", "qos_profile", "static_qos_profile", "action_goal",
    "service_request",
)  # fmt: skip


def wants_node(kind: type) -> bool:
    """Whether its `setup` looks for py_trees_ros's `node` argument."""
    for base in kind.__mro__:
        code = getattr(vars(base).get("setup"), "__code__", None)
        if code and "node" in (
            *code.co_consts,
            *code.co_varnames[: code.co_argcount + code.co_kwonlyargcount],
        ):
            return _has_ros()
    return False


def argument(name: str, value: Any, others: Mapping[str, Any]) -> Any:
    """A type, a quality of service or a message, from the way in which a file writes it."""
    if name in _ROS_ARGUMENTS and isinstance(value, str | int | Mapping) and _has_ros():
        return importlib.import_module(_IMPLEMENTATION).argument(name, value, others)
    return value


def _has_ros() -> bool:
    return importlib.util.find_spec("rclpy") is not None


class LentNode(Belief):
    """The node has no thread, so its callbacks run here, before each tick."""

    _node: Any = None
    _borrowers = 0

    def borrow(self, asked_by: Place) -> Any:
        if not self._borrowers:
            require_ros(asked_by)
            self._node = importlib.import_module(_IMPLEMENTATION).RosNode.shared()
        self._borrowers += 1
        return self._node.rclpy

    def give_back(self) -> None:
        self._borrowers -= 1
        if not self._borrowers:
            self._node.release()

    def sense(self) -> None:
        if self._borrowers:
            self._node.poll()
