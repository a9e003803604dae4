"""Every key has one type, and every reader can take it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from missiontree.behaviours.control.loops import ForEach
from missiontree.behaviours.framework.robot_state import RobotState
from missiontree.behaviours.general.basics import Set
from missiontree.behaviours.general.keys import Take
from missiontree.behaviours.general.work import NextOrder
from missiontree.core.errors import Place, Problem, suggest
from missiontree.core.geometry import Pose
from missiontree.core.values import item_type, type_name
from missiontree.language.checks.scope import Scope
from missiontree.language.expressions.kinds import (
    Record,
    a_kind,
    common,
    fields_of,
    fits,
    is_list,
    is_unknown,
    kind_of,
    list_of_any,
)
from missiontree.language.expressions.operations import OPERATIONS, is_map
from missiontree.language.expressions.tree import ROBOT, Expr
from missiontree.language.model import NodeSpec, Target
from missiontree.language.places import TAKES_POSES, names_fit

_SETTLING_PASSES = 3  # a loop can widen a key's type after an earlier reader saw it


def check_types(
    scope: Scope, param_kinds: Mapping[str, Any], fixed: set[str]
) -> tuple[list[Problem], dict[str, Any]]:
    """The problems, and each key's type. `fixed` params never change: their values are checked instead."""
    checker = _TypeChecker(scope, param_kinds, fixed & scope.params)
    nodes = list(scope.tree.walk())
    for _ in range(_SETTLING_PASSES):
        before, checker.problems = dict(checker.kinds), []
        for node in nodes:
            checker.visit(node)
        if checker.kinds == before:
            break
    return checker.problems, checker.kinds


class _TypeChecker:
    def __init__(self, scope: Scope, param_kinds: Mapping[str, Any], fixed: set[str]) -> None:
        self.problems: list[Problem] = []
        self.kinds: dict[str, Any] = {name: param_kinds[name] for name in scope.params}
        self._origins = {name: scope.mission.params[name].place for name in scope.params}
        self._scope = scope
        self._fixed = fixed
        if scope.subtree:
            self.kinds |= {
                name: port.kind for name, port in (scope.subtree.inputs | scope.subtree.outputs).items()
            }
            self._origins |= scope.subtree.port_places

    def visit(self, node: NodeSpec) -> None:
        if node.kind and issubclass(node.kind, Set):
            for key, expr in node.inputs.items():
                self._write(node.outputs[key], self._kind(expr))
            return
        ports, given = node.input_ports, {name: self._kind(expr) for name, expr in node.inputs.items()}
        for name, expr in node.inputs.items():
            if (
                expr.op != "const"
                and not expr.keys() <= self._fixed
                and not fits(given[name], ports[name].kind)
                and not (self._scope.has_places and names_fit(given[name], ports[name].kind))
            ):
                source = f"${expr.value} is" if expr.op == "key" else "this is"
                origin = (
                    f" (see {self._origins[expr.value]})" if expr.op == "key" and expr.value != ROBOT else ""
                )
                wanted = a_kind(ports[name].kind)
                self._complain(
                    expr.place, f"{name}: {source} {a_kind(given[name])}{origin}, but {wanted} is needed"
                )
        outputs = {name: port.kind for name, port in node.output_ports.items()}
        if node.kind and issubclass(node.kind, ForEach | Take):
            outputs |= {"rest": given.get("items", Any), "as": item_type(given.get("items"))}
        if node.kind and issubclass(node.kind, NextOrder) and (form := self._scope.mission.orders):
            outputs["order"] = Record(tuple(form.kinds.items()))
        for name, target in node.outputs.items():
            if name in outputs:
                self._write(target, outputs[name])

    def _write(self, target: Target, kind: Any) -> None:
        key, subtree = target.key, self._scope.subtree
        if subtree and key in subtree.inputs and key not in subtree.outputs:
            self._complain(target.place, f"${key} is an input and read-only; list it under outputs too")
        if key not in self.kinds:
            self.kinds[key], self._origins[key] = kind, target.place
            return
        declared = subtree is not None and key in subtree.port_places
        if is_unknown(kind):
            return
        if is_unknown(self.kinds[key]) and self._origins[key] == target.place:
            self.kinds[key] = kind  # what it is computed from has become known since the last pass
        merged = (
            (self.kinds[key] if fits(kind, self.kinds[key]) else None)
            if declared
            else common(self.kinds[key], kind)
        )
        if merged is None:
            message = f"${key} is {a_kind(self.kinds[key])} (see {self._origins[key]}), but this writes {a_kind(kind)}"
            self._complain(target.place, f"{message}; use another key")
        else:
            self.kinds[key] = merged

    def _kind(self, expr: Expr) -> Any:
        if expr.op == "pick":
            owner = self._kind(expr.args[0])
            self._kind(expr.args[1 if is_list(owner) or is_map(owner) else 2])
            return str
        args = [self._kind(arg) for arg in expr.args]
        if expr.op in TAKES_POSES and self._scope.has_places:
            args = [Pose if kind is str else kind for kind in args]
        match expr.op:
            case "const":
                return kind_of(expr.value)
            case "key":
                return RobotState if expr.value == ROBOT else self.kinds.get(expr.value, Any)
            case "field":
                return self._field_kind(expr, args[0])
            case "index" if isinstance(args[0], Record) and expr.args[1].op == "const":
                key, fields = str(expr.args[1].value), dict(args[0].fields)
                if key not in fields:
                    self._complain(expr.place, f"the map has no key '{key}'; {suggest(key, fields)}")
                return fields.get(key, Any)
            case "list":
                return list_of_any(args)
            case "map":
                return Record(tuple(zip(expr.value, args, strict=True)))
            case "text":
                return str
        if expr.op not in OPERATIONS:
            return Any
        kind = OPERATIONS[expr.op].kind(args)
        if kind is None:
            operands = " and ".join(map(a_kind, args))
            wants_truth = str in args and expr.op in ("not", "and", "or")
            fix = (
                "write true or false, as yes and no are text"
                if wants_truth
                else "check the types of its operands"
            )
            self._complain(expr.place, f"'{expr.op}' cannot take {operands}; {fix}")
        return kind or Any

    def _field_kind(self, expr: Expr, owner: Any) -> Any:
        if is_unknown(owner) or owner is dict:
            return Any
        fields = fields_of(owner)
        if expr.value not in fields:
            what = "$robot" if owner is RobotState else f"the type {type_name(owner)}"
            hint = suggest(expr.value, fields) if fields else "it has no fields"
            if owner is str and expr.args[0].op == "key":
                hint += f"; to end the key there, write ${{{expr.args[0].value}}}.{expr.value}"
            self._complain(expr.place, f"{what} has no field '{expr.value}'; {hint}")
        return fields.get(expr.value, Any)

    def _complain(self, place: Place, message: str) -> None:
        self.problems.append(Problem(place, message))
