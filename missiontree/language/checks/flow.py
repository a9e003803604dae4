"""No key is read unless every route to the reader has written it. Each node class states its own routes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from missiontree.behaviours.framework.routes import NEVER, Keys, Outcomes
from missiontree.behaviours.general.basics import Set
from missiontree.core.errors import Problem, suggest
from missiontree.language.checks.scope import Scope
from missiontree.language.expressions.tree import ROBOT, Expr
from missiontree.language.model import NodeSpec, Subtree

_MOST_HINTS = 50  # finding the closest name is slow among thousands


def check_flow(scope: Scope, callees: Mapping[Subtree, Outcomes]) -> tuple[list[Problem], Outcomes]:
    """`callees` has the outcomes that this returned for the subtrees that the scope calls."""
    flow = _Flow(scope, callees)
    outcomes = flow.visit(scope.tree, flow.keys(*scope.given))
    for name in scope.subtree.outputs if scope.subtree else ():
        if not outcomes.success & flow.keys(name):
            assert scope.subtree is not None
            message = f"'{scope.subtree.name}' can succeed without setting its output '{name}'; set it on every route"
            flow.problems.append(Problem(scope.subtree.port_places[name], message))
    return flow.problems, outcomes


class _Flow:
    def __init__(self, scope: Scope, callees: Mapping[Subtree, Outcomes]) -> None:
        self.problems: list[Problem] = []
        self._scope = scope
        self._callees = callees
        self._known = scope.given | scope.written
        self._bits: dict[str, int] = {}

    def keys(self, *names: str) -> Keys:
        keys = 0
        for name in names:
            keys |= 1 << self._bits.setdefault(name, len(self._bits))
        return keys

    def visit(self, node: NodeSpec, written: Keys) -> Outcomes:
        assigns = node.kind is not None and issubclass(node.kind, Set)
        so_far = written
        for name, expr in node.inputs.items():
            self.read(expr, so_far)
            so_far |= self.keys(name) if assigns else 0
        for use in node.shared.values():
            if use.required:
                self.read(use.key, written)
        routes = _Routes(self, node, written)
        if node.kind is None:
            written |= routes.outputs
            for child in node.children:
                success, failure = self.visit(child, written)
                written = failure if success == NEVER else success
            return Outcomes(written, written)
        if node.subtree is not None:
            success, failure = self._callees.get(node.subtree, (0, 0))
            return Outcomes(
                NEVER if success == NEVER else written | routes.outputs,
                NEVER if failure == NEVER else written,
            )
        return node.kind.routes(routes, written)

    def read(self, expr: Expr, written: Keys) -> Outcomes:
        """Report unsure reads, and return what is written when the expression is true and when false."""
        args = expr.args
        match expr.op:
            case "const" if isinstance(expr.value, bool):
                return Outcomes(written, NEVER) if expr.value else Outcomes(NEVER, written)
            case "key":
                self._require(expr, written)
            case "defined":
                self._require(args[0], NEVER)
                return Outcomes(written | self.keys(args[0].value), written)
            case "default":
                self._require(args[0], NEVER)
                self.read(args[1], written)
            case "not":
                return Outcomes(*reversed(self.read(args[0], written)))
            case "and" | "or":
                decided = NEVER
                for arg in args:
                    true, false = self.read(arg, written)
                    written, ends = (true, false) if expr.op == "and" else (false, true)
                    decided &= ends
                return Outcomes(written, decided) if expr.op == "and" else Outcomes(decided, written)
            case "if":
                for arg, known in zip(args[1:], self.read(args[0], written), strict=True):
                    self.read(arg, known)
            case _:
                for arg in args:
                    self.read(arg, written)
        return Outcomes(written, written)

    def _require(self, reference: Expr, written: Keys) -> None:
        key, subtree = reference.value, self._scope.subtree
        if key == ROBOT or (key in self._known and written & self.keys(key)):
            return
        if key in self._scope.hidden_params:
            message = f"a subtree cannot change the param ${key}; list it under both inputs and outputs"
        elif key in self._known:
            default = "pass it in under inputs" if subtree else "give it a default under params"
            message = (
                f"${key} may not be written yet when this is read; write it on every route first, "
                f"{default}, or guard with defined(${key})"
            )
        else:
            hint = suggest(key, self._known | {ROBOT}) if len(self.problems) < _MOST_HINTS else ""
            if not hint.startswith("did"):
                hint = "pass it in under 'inputs'" if subtree else "write it first, or add it under 'params'"
            message = f"unknown key ${key}{f' in the subtree {subtree.name!r}' if subtree else ''}; {hint}"
        self.problems.append(Problem(reference.place, message))


class _Routes:
    def __init__(self, flow: _Flow, node: NodeSpec, at_start: Keys) -> None:
        self.outputs = flow.keys(*(target.key for target in node.outputs.values()))
        self.outputs |= flow.keys(*(name for name, use in node.shared.items() if use.writes))
        self.children: list[Callable[[Keys], Outcomes]] = [
            partial(self._enter, child) for child in node.children
        ]
        self._flow = flow
        self._node = node
        self._warned = at_start == NEVER

    def constant(self, port: str) -> Any:
        expr, declared = self._node.inputs.get(port), self._node.input_ports[port]
        if expr is None:
            return None if declared.required else declared.default
        return expr.value if expr.op == "const" else None

    def guard(self, port: str, written: Keys) -> Outcomes:
        expr = self._node.inputs.get(port)
        return self._flow.read(expr, written) if expr else Outcomes(written, written)

    def _enter(self, child: NodeSpec, written: Keys) -> Outcomes:
        if written == NEVER and not self._warned:
            self._warned = True
            message = (
                f"'{child.name}' can never run: what comes before it never hands over; remove or move it"
            )
            self._flow.problems.append(Problem(child.place, message, warning=True))
        return self._flow.visit(child, written)
