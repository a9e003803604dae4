"""The settings of a plugin's controller or planner, which are the arguments of its constructor."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from missiontree.core.errors import suggest
from missiontree.core.values import convert

_TYPES = {kind.__name__: kind for kind in (bool, int, float, str)} | {"list[float]": list[float]}


def arguments_for(kind: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """`given` as the types that the constructor declares. Raises ValueError saying what would be right."""
    parameters, arguments = _parameters_of(kind), {}
    for name, value in given.items():
        if name not in parameters:
            raise ValueError(f"unknown key '{name}'; {suggest(name, parameters)}")
        try:
            arguments[name] = convert(value, _type_of(parameters[name]))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in given:
            raise ValueError(f"'{name}' is missing; add it")
    return arguments


@lru_cache(maxsize=32)
def _parameters_of(kind: type) -> dict[str, inspect.Parameter]:
    return {
        name: parameter
        for name, parameter in inspect.signature(kind).parameters.items()
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }


def _type_of(parameter: inspect.Parameter) -> Any:
    """By its annotation, which may be text, or else by its default."""
    written = parameter.annotation
    name = written.__name__ if written in _TYPES.values() and written != list[float] else str(written)
    if kind := _TYPES.get(name.removesuffix(" | None")):
        return kind
    if written is parameter.empty and type(parameter.default) is int:
        return float  # `gain=2` does not mean that 2.5 is wrong
    return _TYPES.get(type(parameter.default).__name__, Any)
