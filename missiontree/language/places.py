"""A place's name serves wherever a pose does. Names are looked up as subtrees are expanded."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from missiontree.behaviours.framework.ports import Input
from missiontree.core.errors import Problem, suggest
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.core.path import Path
from missiontree.core.values import item_type
from missiontree.language.expressions.kinds import is_list
from missiontree.language.expressions.parse import WORD
from missiontree.language.expressions.tree import UNREADABLE, Expr

TAKES_POSES = ("distance", "place")  # functions


def takes_poses(kind: Any) -> bool:
    return kind is Pose or kind is Path or (is_list(kind) and takes_poses(item_type(kind)))


def holds_names(value: Any, kind: Any) -> bool:
    """Whether `value` has text where `kind` has a pose."""
    if kind is Pose:
        return isinstance(value, str)
    return takes_poses(kind) and isinstance(value, list) and any(holds_names(v, _part(kind)) for v in value)


def names_fit(actual: Any, expected: Any) -> bool:
    """Whether the type `actual` has text where `expected` has a pose."""
    if expected is Pose:
        return actual is str
    return takes_poses(expected) and is_list(actual) and names_fit(item_type(actual), _part(expected))


class Places:
    """With `known` None there is no world to ask, and any name passes."""

    def __init__(self, known: Mapping[str, Pose] | None, problems: list[Problem]) -> None:
        self._known = known
        self._problems = problems

    def bound(self, expr: Expr, port: Input[Any] | None) -> Expr:
        """`expr` as `port` takes it: a constant is looked up now, anything else whenever it is read."""
        if port is None:
            return expr
        if expr.op != "const":
            checker = _PlacePort(port, self._known) if takes_poses(port.kind) else port
            return Expr("accept", expr.place, (expr,), checker)
        if not holds_names(expr.value, port.kind):
            return expr
        try:
            return Expr("const", expr.place, value=_PlacePort(port, self._known).accept(expr.value))
        except ValueError as error:
            is_word = isinstance(expr.value, str) and WORD.fullmatch(expr.value) and not self._known
            hint = f"; for a key, write ${expr.value}" if is_word else ""
            self._problems.append(Problem(expr.place, f"{port.name}: {error}{hint}"))
            return Expr(UNREADABLE, expr.place)

    def in_functions(self, expr: Expr) -> Expr:
        """`expr` with the arguments of `distance` and `place` looked up."""
        if not expr.args:
            return expr
        args = tuple(map(self.in_functions, expr.args))
        if expr.op in TAKES_POSES and (self._known != {} or expr.op == "place"):
            port = Input(Pose)
            port.name = expr.op
            args = tuple(self.bound(arg, port) for arg in args)
        return Expr(expr.op, expr.place, args, expr.value)


class _PlacePort:
    def __init__(self, port: Input[Any], known: Mapping[str, Pose] | None) -> None:
        self.name, self.kind = port.name, port.kind
        self._port, self._known = port, known

    def accept(self, value: Any) -> Any:
        return self._port.accept(self.with_poses(value, self.kind))

    def with_poses(self, value: Any, kind: Any) -> Any:
        known = self._known
        if kind is not Pose:
            return (
                [self.with_poses(item, _part(kind)) for item in value] if isinstance(value, list) else value
            )
        if known and type(value) is int and str(value) in known:  # a room's number
            return known[str(value)]
        if not isinstance(value, str) or known == {}:
            return value
        if known is not None and value not in known:
            raise ValueError(f"unknown place '{value[:80]}'; {suggest(value, known)}")
        return ORIGIN if known is None else known[value]


def _part(kind: Any) -> Any:
    return Pose if kind is Path else item_type(kind)
