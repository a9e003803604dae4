"""From shared blackboards to declared data flow: each subtree's inputs and outputs, and the mission's params.

`{key}` becomes `$key`. Remapping, `_autoremap`, `__shared_blackboard` and `@key` become a subtree's declared
`inputs` and `outputs`. A key that can be read before it is written becomes a param: `null` where your program
used to set it (enums in scripts too), and `""` where one of your nodes writes it later. A default of the main
tree that is itself a key becomes `null` too. A tree that nothing calls takes its `@key`s as inputs.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from missiontree.behaviours.control.composites import Sequence as InOrder
from missiontree.behaviours.framework.routes import NEVER, Keys, Outcomes, in_order
from missiontree.behaviours.general.basics import Set
from missiontree.language.expressions.parse import KEY
from missiontree.language.expressions.tree import ROBOT
from missiontree.language.groot.draft import Draft, Tree, assignment, node


def connect(trees: Sequence[Tree], main: Tree, params: Collection[str]) -> dict[str, bool]:
    """Fill in the ports of `trees`, which has callees first, and of their calls.

    `params` are declared already. Returns the keys that the main tree needs at its start, each with whether
    it is an output of a node that the user supplies.
    """
    calls: dict[Tree, list[tuple[Tree, Draft]]] = {tree: [] for tree in trees}
    for tree in trees:
        for draft in tree.body.walk():
            if draft.call:
                calls[draft.call.tree].append((tree, draft))
    outcomes: dict[Tree, Outcomes] = {}
    supplied: set[str] = set()
    needed: dict[str, bool] = {}
    for tree in trees:
        flow = _Flow(tree, outcomes)
        outcomes[tree] = flow.outcomes
        supplied |= flow.supplied
        if tree is main:
            needed = {key: key in supplied for key in flow.unsure}
            continue
        _declare(tree, flow, [draft for _, draft in calls[tree]], params)
        for caller, draft in calls[tree]:
            caller.root_keys |= tree.root_keys
            supplied |= {new for own, new in _wire(draft).items() if own in supplied}
    _leave_out_params(trees, calls, {main: {*needed, *params}})
    return needed


def keys_read(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield from (key for key in re.findall(rf"\$\$|\$({KEY})", value) if key and key != ROBOT)
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from keys_read(item)


def _declare(tree: Tree, flow: _Flow, calls: list[Draft], params: Collection[str]) -> None:
    tree.root_keys |= {
        key for key in flow.unsure if key in params and key not in flow.written
    } - tree.inputs.keys()
    for key in flow.written:
        if key in flow.unsure or any(_callers_key(call, key) for call in calls):
            tree.outputs.setdefault(key, {"type": tree.inputs.get(key, {}).get("type", "any")})
    for key in tree.outputs.keys() - flow.written.keys():
        del tree.outputs[key]
    # An output that is not always set is an input too, and then keeps the caller's value.
    for key in [*flow.unsure, *(key for key in tree.outputs if not flow.outcomes.success & flow.bit(key))]:
        tree.inputs.setdefault(key, {"type": tree.outputs.get(key, {}).get("type", "any")})


def _callers_key(draft: Draft, key: str) -> str | None:
    call = draft.call
    assert call is not None
    if key in call.keys or key in call.values:
        return call.keys.get(key)
    is_shared = call.shares_all and (call.shares_private or not key.startswith("_"))
    return key if is_shared or key in call.tree.root_keys else None


def _wire(draft: Draft) -> dict[str, str]:
    """Give a call its ports. Returns the caller's key for each output."""
    call = draft.call
    assert call is not None
    tree, starts = call.tree, {}
    for key in tree.inputs | tree.outputs:
        target = _callers_key(draft, key)
        if key not in tree.outputs and key in call.values:
            draft.inputs[key] = call.values[key]
            continue
        if target is None and (
            key not in tree.inputs or (key not in tree.outputs and "default" in tree.inputs[key])
        ):
            continue
        target = target or f"{tree.name}_{key}"  # it outlives a call, as a subtree's own entries did
        if key in tree.inputs:
            draft.inputs[key] = f"${target}"
            if key in call.values:
                starts[target] = call.values[key]
        if key in tree.outputs:
            draft.outputs[key] = target
    if unused := [key for key in (*call.keys, *call.values) if key not in tree.inputs | tree.outputs]:
        draft.comments.append(f"The XML also passes {', '.join(unused)}, which {tree.name} does not use.")
    outputs = draft.outputs
    if starts:
        vars(draft).update(vars(node(InOrder, assignment(starts), replace(draft))))
    return outputs


def _leave_out_params(
    trees: Sequence[Tree], calls: dict[Tree, list[tuple[Tree, Draft]]], in_sight: dict[Tree, set[str]]
) -> None:
    """Subtrees see the params anyway, so one that is only handed down under its own name needs no port."""
    (params,) = in_sight.values()
    for tree in reversed(trees):
        if tree in in_sight:
            continue
        drafts = [(caller, inner) for caller, call in calls[tree] for inner in call.walk() if inner.call]
        in_sight[tree] = {
            key
            for key, port in tree.inputs.items()
            if port == {"type": "any"}
            and key not in tree.outputs
            and (drafts or (key in tree.root_keys and key in params))
            and all(
                draft.inputs.get(key) == f"${key}" and key in in_sight[caller] for caller, draft in drafts
            )
        }
        for key in in_sight[tree]:
            del tree.inputs[key]
            for _, draft in drafts:
                del draft.inputs[key]


class _Flow:
    """The check's question, asked of drafts: which keys can be read before they are written?"""

    def __init__(self, tree: Tree, callees: dict[Tree, Outcomes]) -> None:
        self.unsure: dict[str, None] = {}  # these two are sets that keep the order of the file
        self.written: dict[str, None] = {}
        self.supplied: set[str] = set()
        self._bits: dict[str, int] = {}
        self._callees = callees
        inputs = repr([draft.inputs for draft in tree.body.walk()])
        self._guarded = set(re.findall(rf"(?:defined|default)\(\$({KEY})", inputs))
        self.outcomes = self.visit(tree.body, 0)

    def bit(self, key: str) -> Keys:
        return 1 << self._bits.setdefault(key, len(self._bits))

    def visit(self, draft: Draft, written: Keys) -> Outcomes:
        so_far = written
        for port, value in draft.inputs.items():
            for key in keys_read(value):
                if key not in self._guarded and not (so_far & self.bit(key) and key in self.written):
                    self.unsure[key] = None
            if draft.kind and issubclass(draft.kind, Set):
                so_far |= self.bit(port)
                self.written[port] = None
        self.written |= dict.fromkeys(draft.outputs.values())
        self._note_supplied(draft, written)
        routes = _Routes(self, draft)
        if draft.kind:
            return draft.kind.routes(routes, written)
        if draft.call:
            success, failure = self._callees[draft.call.tree]
            return Outcomes(
                NEVER if success == NEVER else written | routes.outputs,
                NEVER if failure == NEVER else written,
            )
        return Outcomes(in_order(routes, written | routes.outputs).success, written)

    def _note_supplied(self, draft: Draft, written: Keys) -> None:
        """Untyped outputs of the user's nodes, except one that only updates a value from outside."""
        if draft.call or (draft.kind and draft.kind.__module__.startswith("missiontree.")):
            return
        updated = {key for key in keys_read(draft.inputs) if not written & self.bit(key)}
        for port, key in draft.outputs.items():
            if key not in updated and (draft.kind is None or draft.kind.outputs[port].kind is object):
                self.supplied.add(key)


class _Routes:
    def __init__(self, flow: _Flow, draft: Draft) -> None:
        self.children: list[Callable[[Keys], Outcomes]] = [
            partial(flow.visit, child) for child in draft.children
        ]
        self.outputs = sum({flow.bit(key) for key in draft.outputs.values()})
        self._draft = draft

    def constant(self, port: str) -> Any:
        assert self._draft.kind is not None
        declared = self._draft.kind.inputs[port]
        if port not in self._draft.inputs:
            return None if declared.required else declared.default
        value = self._draft.inputs[port]
        try:
            return None if any(keys_read(value)) else declared.accept(value)
        except ValueError:
            return None

    def guard(self, port: str, written: Keys) -> Outcomes:
        return Outcomes(written, written)
