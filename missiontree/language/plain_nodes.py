"""Which plain py_trees classes and functions a mission can name."""

from __future__ import annotations

import importlib
import importlib.util
import inspect
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from py_trees.behaviour import Behaviour

from missiontree.behaviours.framework.foreign.arguments import hint_of, is_behaviour
from missiontree.behaviours.framework.foreign.classes import as_node
from missiontree.behaviours.framework.node import Node, snake_case

_STOCK = ("behaviours", "composites", "decorators", "idioms", "timers")
_STOCK_OF_ROS = ("action_clients", "battery", "publishers", "service_clients", "subscribers", "transforms")


def is_plain_class(member: Any) -> bool:
    return is_behaviour(member) and not issubclass(member, Node)


def returns_subtree(member: Any) -> bool:
    """By its annotation."""
    return inspect.isfunction(member) and is_behaviour(hint_of(member.__annotations__.get("return"), member))


def may_return_subtree(member: Any, module: ModuleType) -> bool:
    """A function without an annotation, in a module that uses py_trees. The check calls it if a mission does."""
    if not inspect.isfunction(member) or "return" in member.__annotations__:
        return False
    return member.__module__ == module.__name__ and any(map(_is_of_py_trees, vars(module).values()))


def stock_nodes(name: str) -> Iterator[type[Node]]:
    """If `name` is such as `py_trees.timer` or `py_trees_ros.battery.to_blackboard`, all nodes of that form."""
    package, _, rest = name.partition(".")
    if package == "py_trees":
        homes = {f"py_trees.{module}": package for module in _STOCK}
    elif package == "py_trees_ros" and importlib.util.find_spec(package):
        wanted = rest.partition(".")[0]
        homes = {
            f"{package}.{m}": f"{package}.{m}"
            for m in _STOCK_OF_ROS
            if m == wanted or wanted not in _STOCK_OF_ROS
        }
    else:
        return
    for home, prefix in homes.items():
        for own, member in vars(importlib.import_module(home)).items():
            is_node = (is_plain_class(member) and not inspect.isabstract(member)) or returns_subtree(member)
            if is_node and member.__module__ == home:
                yield as_node(member, f"{prefix}.{snake_case(own)}")


def _is_of_py_trees(value: Any) -> bool:
    if isinstance(value, type) and issubclass(value, Behaviour):
        return not issubclass(value, Node)
    home = (
        value.__name__
        if isinstance(value, ModuleType)
        else value.__module__
        if inspect.isfunction(value)
        else ""
    )
    return home.startswith("py_trees")
