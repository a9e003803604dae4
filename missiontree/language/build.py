"""Stage three: a checked, expanded tree becomes py_trees behaviours."""

from __future__ import annotations

from functools import partial
from typing import Any

from py_trees.blackboard import Blackboard as SharedBlackboard
from py_trees.blackboard import Client

from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.foreign.scope import SharedKeys
from missiontree.behaviours.framework.node import Node
from missiontree.behaviours.framework.wiring import Wiring
from missiontree.core.errors import RunFault
from missiontree.language.blackboard import Blackboard
from missiontree.language.expressions.evaluate import EVALUATION_ERRORS, Reader, reader_for
from missiontree.language.expressions.tree import ROBOT, Expr
from missiontree.language.model import NodeSpec


def build(spec: NodeSpec, context: Context, blackboard: Blackboard, node_id: str = "0") -> Node:
    assert spec.kind is not None
    children = [
        build(child, context, blackboard, f"{node_id}.{index}") for index, child in enumerate(spec.children)
    ]
    node = spec.kind.create(spec.name, children)
    node.context = context
    reads = {key for expr in spec.inputs.values() for key in expr.keys()}  # noqa: SIM118
    writes = set() if spec.subtree else {target.key for target in spec.outputs.values()}
    shared = _shared_keys(spec, blackboard)
    reads |= {key for name, key in shared.names.items() if spec.shared[name].reads}
    client = blackboard.announce(node, reads, writes, shared.written)
    node.wiring = Wiring(
        node_id,
        spec.tag,
        spec.place,
        readers={name: _reader(expr, blackboard, client) for name, expr in spec.inputs.items()},
        writers={
            name: partial(blackboard.write, target.key, by=client) for name, target in spec.outputs.items()
        },
        forget_locals=partial(blackboard.forget, spec.local_prefix),
        shared=shared,
    )
    return node


def _shared_keys(spec: NodeSpec, blackboard: Blackboard) -> SharedKeys:
    uses = spec.shared
    names = {name: use.key.value for name, use in uses.items() if use.key.op == "key" and name != ROBOT}
    return SharedKeys(
        blackboard.prefix,
        names,
        {name: _reader(use.key, blackboard, None) for name, use in uses.items() if name not in names},
        tuple(key for name, key in names.items() if uses[name].writes),
        any(use.reads and use.writes for use in uses.values()),
    )


def _reader(expr: Expr, blackboard: Blackboard, client: Client | None) -> Reader:
    read = reader_for(expr, blackboard)
    if expr.op == "const":
        return read
    keys = sorted(expr.keys())

    def read_or_fault() -> Any:
        if SharedBlackboard.activity_stream is not None:
            blackboard.log_reads(keys, client)
        # A fault, not a failure: under `invert` or in a fallback, a failure could set the robot moving.
        try:
            return read()
        except EVALUATION_ERRORS as error:
            raise RunFault("bad_value", str(error)) from None

    return read_or_fault
