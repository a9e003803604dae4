"""Loaded settings as a file would have them, and a robot with some of them replaced."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from missiontree.config.robot import Robot
from missiontree.core.errors import InputError, Place, Problem
from missiontree.core.geometry import Pose
from missiontree.core.settings import validate
from missiontree.core.yaml_reader import Items, Scalar, Table, Yaml

ROBOT_SETTING = "robot."  # how the key of a robot's setting begins, where params are given


def as_written(value: Any) -> Any:
    """A section of a robot or world file as plain data, without the settings that it leaves out."""
    if isinstance(value, BaseModel):
        value = {name: getattr(value, name) for name in sorted(value.model_fields_set)}
    if isinstance(value, Pose):
        return [value.x, value.y] if value.any_yaw else [value.x, value.y, value.yaw]
    if isinstance(value, dict):
        return {key: as_written(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_written(item) for item in value]
    return float(value) if isinstance(value, float) else value


def with_settings(robot: Robot, settings: Mapping[str, Any]) -> Robot:
    """Keys are such as `robot.base.limits.speed`; a number picks from a list. Raises InputError."""
    if not settings:
        return robot
    places = {key: Place(f"--set {key}") for key in settings}
    document = _as_yaml(as_written(robot), next(iter(places.values())))
    for key, value in settings.items():
        steps = key.removeprefix(ROBOT_SETTING).split(".")
        if steps[0] == "connections":
            raise InputError.at(places[key], "connections are no settings; use --connect")
        _put(document, steps, _as_yaml(as_written(value), places[key]))
    problems: list[Problem] = []
    return validate(type(robot), document, problems)


def _put(into: Yaml, steps: list[str], value: Yaml) -> None:
    step, *deeper = steps
    if isinstance(into, Table):
        there = into.values.get(step)
        if there is None or (isinstance(there, Scalar) and there.is_null):
            into.values[step], into.key_places[step] = Table(value.place), value.place
        if deeper:
            _put(into.values[step], deeper, value)
        else:
            into.values[step] = value
    elif isinstance(into, Items) and step.isdecimal() and int(step) < len(into.items):
        if deeper:
            _put(into.items[int(step)], deeper, value)
        else:
            into.items[int(step)] = value
    else:
        what = f"a list of {len(into.items)}, counted from 0" if isinstance(into, Items) else "a single value"
        raise InputError.at(value.place, f"there is no '{step}' in it; it is {what}")


def _as_yaml(value: Any, place: Place) -> Yaml:
    if isinstance(value, Mapping):
        values = {str(key): _as_yaml(item, place) for key, item in value.items()}
        return Table(place, values, dict.fromkeys(values, place))
    if isinstance(value, list):
        return Items(place, [_as_yaml(item, place) for item in value])
    if isinstance(value, str):
        return Scalar(place, value, quoted=True)
    return Scalar(place, "null" if value is None else str(value).lower())
