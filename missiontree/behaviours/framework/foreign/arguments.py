"""From a constructor's or a function's parameters to ports, and from their values back to arguments."""

from __future__ import annotations

import inspect
import operator
import sys
from collections import abc
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import EnumMeta
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin

from py_trees.behaviour import Behaviour
from py_trees.common import ComparisonExpression, ParallelPolicy, Status
from py_trees.decorators import Decorator, EternalGuard

from missiontree.behaviours.framework.foreign import ros
from missiontree.behaviours.framework.foreign.reading import parameters_of
from missiontree.behaviours.framework.ports import REQUIRED, Input
from missiontree.core.errors import suggest
from missiontree.core.units import describe
from missiontree.core.values import convert

_ONE_CHILD = ("child", "behaviour", "behavior", "subtree", "task")
_CHILDREN = ("children", "behaviours", "behaviors", "subtrees", "tasks")
_SIGNS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge", "and": "and_", "or": "or_"}
_OPERATORS = {
    word: getattr(operator, _SIGNS.get(word, word)) for word in (*_SIGNS, *_SIGNS.values(), "xor", "contains")
}
_POLICIES = ("success_on_all", "success_on_one", "success_on_selected")
_MEANING = "Passed to the constructor."


@dataclass(frozen=True)
class Signature:
    """What a plain class or function takes."""

    source: Callable[..., Any]
    hints: Mapping[str, Any]  # of the parameters that are ports
    ports: Mapping[str, Input[Any]]
    named: bool
    single_children: tuple[str, ...]  # parameters that take one child each
    child_list: str  # the parameter that takes the rest, with its star if it has one
    live: tuple[str, ...]  # ports that the code reads through a function, each time afresh

    @classmethod
    def of(cls, source: Callable[..., Any]) -> Signature:
        declared = parameters_of(source)
        parameters = {
            name: p for name, (p, _) in declared.items() if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        }
        hints = {n: hint_of(p.annotation, declared[n][1]) for n, p in parameters.items() if n != "name"}
        # On a plain leaf, a parameter that is merely called `task` is no child.
        by_name = not isinstance(source, type) or hasattr(source, "add_child") or _decorates(source)
        untyped = [name for name, hint in hints.items() if by_name and hint is Any]
        single = [n for n, hint in hints.items() if is_behaviour(hint) or (n in untyped and n in _ONE_CHILD)]
        lists = [
            n for n, hint in hints.items() if is_behaviour(_item(hint)) or (n in untyped and n in _CHILDREN)
        ]
        starred = [
            name
            for name, (p, function) in declared.items()
            if p.kind is p.VAR_POSITIONAL
            and ((by_name and name in _CHILDREN) or is_behaviour(hint_of(p.annotation, function)))
        ]
        lists += [f"*{name}" for name in starred]
        if len(lists) > 1:
            raise TypeError(f"it takes two lists of children, {' and '.join(lists)}, and a node has one")
        hints = {name: hint for name, hint in hints.items() if name not in (*single, *lists)}
        guards = isinstance(source, type) and issubclass(source, EternalGuard)
        live = tuple(name for name in hints if guards and name == "condition")
        ports = {name: _port(parameters[name], hint, name in live) for name, hint in hints.items()}
        return cls(source, hints, ports, "name" in parameters, tuple(single), "".join(lists), live)

    def call(self, name: str, values: Mapping[str, Any], children: Sequence[Behaviour]) -> Behaviour:
        """Raises ValueError for a value that cannot stand for its argument, and whatever the code raises."""
        arguments: dict[str, Any] = {"name": name} if self.named else {}
        for port, value in values.items():
            try:
                arguments[port] = self._argument(port, value, values, children)
            except ValueError as error:
                raise ValueError(f"{port}: {error}") from None
        arguments |= dict(zip(self.single_children, children, strict=False))
        rest = list(children[len(self.single_children) :])
        in_order: list[Any] = []
        if self.child_list.startswith("*"):
            names = list(inspect.signature(self.source).parameters)
            in_order = [*map(arguments.pop, names[: names.index(self.child_list[1:])]), *rest]
        elif self.child_list:
            arguments[self.child_list] = rest
        made = self.source(*in_order, **arguments)
        if not isinstance(made, Behaviour):
            raise ValueError(f"it returned {describe(made)}, not a py_trees behaviour")
        if rest and not self.child_list:
            made.add_children(rest)  # type: ignore[attr-defined]
        return made

    def _argument(
        self, port: str, value: Any, values: Mapping[str, Any], children: Sequence[Behaviour]
    ) -> Any:
        hint = self.hints[port]
        if value is None or value is self.ports[port].default or port in self.live:
            return value
        if hint is ComparisonExpression:
            return _comparison(value)
        if _item(hint) is ComparisonExpression:
            return [_comparison(item) for item in convert(value, list)]
        if isinstance(hint, type) and issubclass(hint, ParallelPolicy.Base):
            return _policy(value, children)
        if isinstance(_item(hint), EnumMeta):
            return [convert(item, _item(hint)) for item in convert(value, list)]
        if (get_origin(hint) or hint) is abc.Callable:
            if "operator" not in port and not callable(value):
                raise ValueError("it takes a function, which no file can hold; pass it in a subclass")
            return _operator(value)
        return ros.argument(port, value, values)


def hint_of(annotation: Any, function: Any) -> Any:
    """The type without `| None`; Any where there is none, or one that only a type checker can resolve."""
    if isinstance(annotation, str):
        names = getattr(inspect.unwrap(function), "__globals__", None) or vars(sys.modules["builtins"])
        hint, annotation = annotation, Any
        with suppress(Exception):
            annotation = eval(hint, dict(names))  # as typing.get_type_hints does, but one at a time
    if get_origin(annotation) in (Union, UnionType):
        kinds = [kind for kind in get_args(annotation) if kind is not NoneType]
        return kinds[0] if len(kinds) == 1 else Any
    return Any if annotation is inspect.Parameter.empty else annotation


def is_behaviour(hint: Any) -> bool:
    hint = hint.__bound__ if isinstance(hint, TypeVar) else hint
    return isinstance(hint, type) and get_origin(hint) is None and issubclass(hint, Behaviour)


def _decorates(source: type) -> bool:
    return issubclass(source, Decorator)


def _item(hint: Any) -> Any:
    is_list = get_origin(hint) in (list, abc.Sequence, abc.Iterable)
    return get_args(hint)[0] if is_list and get_args(hint) else None


def _port(parameter: inspect.Parameter, hint: Any, live: bool) -> Input[Any]:
    default = REQUIRED if parameter.default is parameter.empty else parameter.default
    if live:
        return Input(bool, "Tested on every tick.", default=default, expression=True)
    if default is REQUIRED and "None" in str(parameter.annotation) and hint is Status:
        default = None  # a file has no way to write None
    if hint is float and parameter.name == "duration":
        return Input(float, _MEANING, default=default, unit="s")
    is_writable = hint in (float, int, bool, str) or isinstance(hint, EnumMeta)
    return Input(hint if is_writable else Any, _MEANING, default=default)


def _operator(value: Any) -> Any:
    if callable(value):
        return value
    if (word := convert(value, str)) not in _OPERATORS:
        raise ValueError(f"'{word}' is no operator; {suggest(word, _OPERATORS)}")
    return _OPERATORS[word]


def _comparison(value: Any) -> ComparisonExpression:
    if isinstance(value, ComparisonExpression):
        return value
    if not (isinstance(value, Mapping) and value.keys() | {"operator"} == {"variable", "value", "operator"}):
        raise ValueError(f'expected {{variable: KEY, operator: "==", value: VALUE}}, not {describe(value)}')
    compare = _operator(value.get("operator", "=="))
    return ComparisonExpression(
        variable=convert(value["variable"], str), value=value["value"], operator=compare
    )


def _policy(value: Any, children: Sequence[Behaviour]) -> ParallelPolicy.Base:
    """A name, or a map from the name to the policy's own arguments. Children are given by name or by index."""
    if isinstance(value, ParallelPolicy.Base):
        return value
    written, options = next(iter(value.items())) if isinstance(value, Mapping) and value else (value, {})
    by_spelling = {name.replace("_", ""): name for name in _POLICIES}
    name = by_spelling.get(str(written).replace("_", "").lower())
    if name is None or not isinstance(options, Mapping):
        raise ValueError(f"expected {', '.join(_POLICIES)}, or one of them with a map of its options")
    if "children" in options:
        known = {key: child for index, child in enumerate(children) for key in (index, child.name)}
        chosen = convert(options["children"], list)
        for unknown in (key for key in chosen if key not in known):
            raise ValueError(f"there is no child '{unknown}'; {suggest(str(unknown), map(str, known))}")
        options = {**options, "children": [known[key] for key in chosen]}
    policy: ParallelPolicy.Base = getattr(ParallelPolicy, name.title().replace("_", ""))(**options)
    return policy
