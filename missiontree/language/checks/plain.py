"""Plain py_trees nodes can be built, and the keys that they register count as their reads and writes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from missiontree.behaviours.framework.foreign.nodes import Foreign
from missiontree.behaviours.framework.foreign.probe import probe
from missiontree.core.errors import Problem, suggest
from missiontree.language.expressions.evaluate import EVALUATION_ERRORS, reader_for
from missiontree.language.expressions.tree import ROBOT, Expr
from missiontree.language.model import MissionFile, NodeSpec, SharedKey, keys_written

_STAND_INS = {int: 1, float: 1.0, bool: True, str: ""}  # for an argument that only the run can tell


def check_plain_nodes(mission: MissionFile) -> list[Problem]:
    """Fills in each such node's `shared`, so it comes before the other checks."""
    trees = {tree: set(given) for tree, given in _trees(mission)}
    plain = [
        (node, tree) for tree in trees for node in tree.walk() if node.kind and issubclass(node.kind, Foreign)
    ]
    if not plain:
        return []
    params = {name: param.value for name, param in mission.params.items() if param.value is not None}
    problems = [p for node, tree in plain for p in _probe(node, {} if trees[tree] else params)]
    known = mission.params.keys() | (keys_written(mission.tree) if mission.tree else set())
    for node, tree in plain:
        in_sight = known | trees[tree] | keys_written(tree)
        for name in sorted(
            name for name, use in node.shared.items() if not use.required and name not in in_sight
        ):
            hint = suggest(name, in_sight)
            fix = hint if hint.startswith("did") else "write it first, or add it under 'params'"
            problems.append(
                Problem(node.place, f"'{node.tag}' reads ${name}, which nothing writes; {fix}", True)
            )
    return problems


def _trees(mission: MissionFile) -> Iterator[tuple[NodeSpec, list[str]]]:
    if mission.tree:
        yield mission.tree, []
    yield from ((subtree.body, [*subtree.inputs]) for subtree in mission.subtrees if subtree.body)


def _probe(node: NodeSpec, params: dict[str, Any]) -> Iterator[Problem]:
    kind = node.kind
    assert kind is not None
    assert issubclass(kind, Foreign)
    if kind.refusal or len(node.children) < getattr(kind, "child_count", (0,))[0]:
        return
    values, guessed = {}, False
    for name, port in kind.signature.ports.items():
        if name in kind.signature.live:
            continue
        if name not in node.inputs and port.required:
            return  # reported already
        try:
            written = node.inputs.get(name)
            if written and not (written.op != "unreadable" and written.keys() <= params.keys()):
                raise KeyError(name)
            values[name] = port.accept(reader_for(written, params)()) if written else port.default
        except (*EVALUATION_ERRORS, KeyError):
            values[name], guessed = _STAND_INS.get(port.kind), True
    try:
        found = probe(kind, node.name, values, [child.name for child in node.children])
    except Exception as error:  # it is a plugin's code
        if not guessed:
            why = str(error) if type(error) is ValueError else f"{type(error).__name__}: {error}"
            yield Problem(node.place, f"'{node.tag}' cannot be built: {why}")
        return
    node.kind = found.kind
    if ROBOT in found.writes | found.removes:
        yield Problem(node.place, f"'{node.tag}' writes $robot, which is read-only; choose another name")
    for name in sorted((found.reads | found.writes | found.removes) - {""}):
        reads, writes = name in found.reads, name in found.writes
        required = (name in found.required and not writes) or name == ROBOT
        node.shared[name] = SharedKey(
            Expr("key", node.place, value=name), reads, writes, name in found.removes, required
        )
    for name in found.on_host_clock:
        message = f"{name} reads the host's clock, which a simulation outruns; use py_trees' Timer or Timeout"
        yield Problem(node.place, message, warning=True)
