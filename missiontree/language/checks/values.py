"""Inputs whose values are known before the run, through params and subtrees, suit their ports and the robot."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from missiontree.behaviours.control.loops import ForEach
from missiontree.behaviours.framework.control import Control
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import Place, Problem
from missiontree.core.geometry import Pose
from missiontree.core.units import yaw_warning
from missiontree.language.checks.goals import goal_warnings
from missiontree.language.expressions.evaluate import EVALUATION_ERRORS, reader_for
from missiontree.language.expressions.tree import UNREADABLE, Expr
from missiontree.language.model import NodeSpec, Param

_MOST_CASES = 200  # of one input inside loops
Cases = Mapping[str, list[Any]]  # every value that a key takes


def check_values(
    tree: NodeSpec, fixed: Mapping[str, Param], robot: Robot | None, world: World | None
) -> Iterator[Problem]:
    """`tree` is expanded; `fixed` are the params that nothing writes."""
    writers: dict[str, int] = {}
    for node in tree.walk():
        for target in node.targets if node.subtree is None else ():
            writers[target.key] = writers.get(target.key, 0) + 1
    cases = {name: [param.value] for name, param in fixed.items() if param.value is not None}
    warned: set[str] = set()
    for node in tree.walk():
        known: dict[str, list[Any]] = {}
        for name, expr in node.inputs.items():
            try:
                known[name] = list(_values(expr, cases))
            except ValueError as error:
                origins = "".join(
                    f" (${key} is set at {fixed[key].place})" for key in sorted(expr.keys() & fixed.keys())
                )
                yield Problem(_written_at(expr), f"{name}: {error}{origins}")
        yield from _yaw_warnings(node, known, warned)
        for port, warning in goal_warnings(node, known, robot, world):
            yield Problem(_written_at(node.inputs[port]), warning, warning=True)
        if node.kind is None or node.subtree is not None:
            continue
        item = node.outputs.get("as") if issubclass(node.kind, ForEach) else None
        if item and writers[item.key] == 1 and known.get("items"):
            cases[item.key] = [value for items in known["items"] for value in items]
        for index in range(max([1, *map(len, known.values())])):
            values = {name: each[min(index, len(each) - 1)] for name, each in known.items() if each}
            yield from _reviewed(node, values, robot, world)


def _yaw_warnings(node: NodeSpec, known: Cases, said: set[str]) -> Iterator[Problem]:
    """Each is reported once, not again wherever a subtree passes it on."""
    for name, values in known.items():
        for value in values:
            for pose in value if isinstance(value, list) else (value,):
                if isinstance(pose, Pose) and (warning := yaw_warning(pose.yaw)) and warning not in said:
                    said.add(warning)
                    yield Problem(node.inputs[name].place, f"{name}: {warning}", warning=True)


def _reviewed(
    node: NodeSpec, values: Mapping[str, Any], robot: Robot | None, world: World | None
) -> Iterator[Problem]:
    assert node.kind is not None
    try:
        found = node.kind.review(values, robot, world) if robot and world else ()
        complaints = [(port, complaint) for port, complaint in found or ()]
    except Exception as error:  # it may be a plugin's
        contract = (
            "it is a classmethod that yields (port, complaint), and `values` lacks what is not known yet"
        )
        yield Problem(node.place, f"{node.kind.__name__}.review() raised {error!r}; {contract}")
        return
    if issubclass(node.kind, Control):
        complaints += node.kind.review_children(values, len(node.children))
    for port, complaint in complaints:
        place = _written_at(node.inputs[port]) if port in node.inputs else node.place
        yield Problem(place, f"{port}: {complaint}")


def _written_at(expr: Expr) -> Place:
    """A constant that subtrees pass on is the fault of the caller who wrote it."""
    source = expr
    while source.op == "accept":
        source = source.args[0]
    return source.place if source.op == "const" else expr.place


def _values(expr: Expr, cases: Cases) -> Iterator[Any]:
    if expr.op == "const":
        yield expr.value
        return
    keys = sorted(expr.keys())
    if any(part.op == UNREADABLE for part in expr.walk()):
        return
    if expr.op != "accept" or not all(key in cases for key in keys):
        return
    for case in itertools.islice(itertools.product(*(cases[key] for key in keys)), _MOST_CASES):
        try:
            value = reader_for(expr.args[0], dict(zip(keys, case, strict=True)))()
        except (*EVALUATION_ERRORS, KeyError):
            continue  # reported where it arose, or perhaps kept from happening by a guard
        yield expr.value.accept(value)
