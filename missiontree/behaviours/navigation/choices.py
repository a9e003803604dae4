"""The controller or the planner that a port names, with its settings from the robot file."""

from __future__ import annotations

import difflib
from collections.abc import Iterator, Mapping
from typing import Any

from missiontree.behaviours.framework.leaf import Leaf
from missiontree.behaviours.framework.ports import Choice
from missiontree.config.robot import Robot
from missiontree.core.errors import RunFault
from missiontree.skills.planning import Planner
from missiontree.skills.plugin_settings import arguments_for

_MISSPELT = 0.8  # likeness of two names


def make_chosen(leaf: Leaf, port_name: str) -> Any:
    port, name = leaf.inputs[port_name], leaf.get_input(port_name)
    assert isinstance(port, Choice)
    try:
        arguments = _arguments(port, name, leaf.context.robot)
    except ValueError as error:
        raise RunFault("bad_value", str(error)) from None
    return port.classes[name](**arguments)


def chosen_class(leaf: type[Leaf], port_name: str, values: Mapping[str, Any]) -> Any:
    """For `review`; None if the name is not known before the run."""
    port = leaf.inputs[port_name]
    assert isinstance(port, Choice)
    return port.classes.get(values.get(port_name, ""))


def review_settings(leaf: type[Leaf], values: Mapping[str, Any], robot: Robot) -> Iterator[tuple[str, str]]:
    for name, port in leaf.inputs.items():
        if isinstance(port, Choice) and name in values:
            try:
                _arguments(port, values[name], robot)
            except ValueError as error:
                yield name, str(error)


def _arguments(port: Choice, name: str, robot: Robot) -> dict[str, Any]:
    section = "planning" if port.family is Planner else "tracking"
    settings = getattr(robot.skills, section).plugins
    where = f"robot '{robot.name}', skills.{section}.plugins"
    # Other names may be those of plugins that this run does without.
    unclaimed = [other for other in settings if other not in port.classes]
    if name not in settings and (close := difflib.get_close_matches(name, unclaimed, 1, _MISSPELT)):
        raise ValueError(f"{where}: nothing is called '{close[0]}'; did you mean '{name}'?")
    try:
        return arguments_for(port.classes[name], settings.get(name) or {})
    except ValueError as error:
        raise ValueError(f"{where}.{name}: {error}") from None
