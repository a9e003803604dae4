"""Carries a saved state over to a mission that was edited since, by the rules of a live edit and stricter ones.

A live edit may change a step that has finished. Here that is refused: the run would pass for one of the new file.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NoReturn

from py_trees.common import Status

from missiontree.behaviours.control.composites import Sequence
from missiontree.behaviours.control.loops import ForEach
from missiontree.behaviours.control.memory import SequenceWithMemory
from missiontree.behaviours.framework.node import Node
from missiontree.behaviours.general.basics import Condition
from missiontree.core.errors import InputError, Place
from missiontree.core.files import is_bundled
from missiontree.core.observation import Observation
from missiontree.language.load import Mission
from missiontree.language.model import NodeSpec, keys_written
from missiontree.runtime.codec import encode
from missiontree.runtime.rig import Rig, attempt_each
from missiontree.runtime.running_tree import RunningTree
from missiontree.runtime.state.restore import restore_tree
from missiontree.runtime.state.snapshot import Snapshot, progress_of
from missiontree.runtime.swap.edit import apply_edit
from missiontree.runtime.swap.matching import Matching

Nodes = Mapping[NodeSpec, Node]


def after_edit(snapshot: Snapshot, before: Mission, edited: Mission, rig: Rig, source: str) -> Snapshot:
    """Works on a tree of its own that is never ticked. Raises InputError, naming the step that differs."""
    tree = RunningTree(before, rig, 0, virtual_time=True)
    try:
        tree.set_up()
        tree.context.observation = Observation(snapshot["time"])
        restore_tree(tree, snapshot)
        nodes = dict(zip(before.tree.walk(), tree.nodes, strict=True))
        params = _changed_params(before, edited)
        relisted = _go_on_with_new_inputs(before.tree, edited.tree, nodes, params)
        _refuse_changed_past(before.tree, Matching(before.tree, edited.tree), nodes, params, source)
        apply_edit(tree, edited, lambda: None)
        for loop in relisted:
            _take_new_items(loop, source)
        return snapshot | progress_of(tree)
    finally:
        attempt_each([node.shutdown for node in tree.nodes])
        tree.context.jobs.close()
        tree.blackboard.close()


def _changed_params(before: Mission, edited: Mission) -> set[str]:
    was, now = before.file.params, edited.file.params
    return {name for name in was.keys() & now.keys() if encode(was[name].value) != encode(now[name].value)}


def _go_on_with_new_inputs(old: NodeSpec, new: NodeSpec, nodes: Nodes, params: set[str]) -> list[ForEach]:
    """A live edit starts a loop or a call afresh whose inputs have changed, which would repeat its finished steps.

    Giving the old one the new inputs lets it live on, and those steps be compared. Returns such loops.
    """
    loops, matching = [], Matching(old, new)
    for parent, edited_parent in [(None, None), *matching.kept.items()]:
        pairs = [(old, new)]
        if parent and edited_parent:
            pairs = [
                (parent.children[i], edited_parent.children[j]) for i, j in matching.moves[parent].items()
            ]
        for was, now in pairs:
            node, is_new = nodes[was], was in matching.given_new_work
            if not (node.active or node.holds_place) or was.tag != now.tag:
                continue
            if isinstance(node, ForEach) and (is_new or _reads(was) & params):
                loops.append(node)
            is_own_call = was.subtree and not is_bundled(Path(was.subtree.place.file))
            if is_new and (isinstance(node, ForEach) or is_own_call):
                was.inputs, was.outputs = now.inputs, now.outputs
                return loops + _go_on_with_new_inputs(old, new, nodes, params)
    return loops


def _take_new_items(loop: ForEach, source: str) -> None:
    items, done = loop.items, loop.rounds
    for index, item in enumerate(loop.queue[:done]):
        if index >= len(items) or encode(items[index]) != encode(item):
            _refuse(loop.wiring.place, f"item {index + 1} of '{loop.name}' is finished, and differs", source)
    if done == len(items):
        _refuse(loop.wiring.place, f"'{loop.name}' was at item {done + 1}, which is gone", source)
    if encode(items[done]) != encode(loop.queue[done]):
        loop.child.stop(Status.INVALID)  # its finished steps were for another item
    loop.queue = items


def _refuse_changed_past(
    root: NodeSpec, matching: Matching, nodes: Nodes, params: set[str], source: str
) -> None:
    counterparts = {
        old.children[i]: new.children[j]
        for old, new in matching.kept.items()
        for i, j in matching.moves[old].items()
    }
    for step in _finished(root, matching, nodes):
        for part in step.walk():
            if part not in matching.kept:
                now = counterparts.get(part)
                what = "differs" if now else f"is gone (it was at line {part.place.line})"
                _refuse(
                    now.place if now else Place(part.place.file),
                    f"'{part.name}' is finished, and {what}",
                    source,
                )
            if used := sorted((_reads(part) | keys_written(part)) & params):
                message = f"'{part.name}' is finished, and the param '{used[0]}' that it used differs"
                _refuse(matching.kept[part].place, message, source)
    for old, new in matching.kept.items():
        node, moves = nodes[old], matching.moves[old]
        passed = len(new.children) if _has_succeeded(node) else moves.after_those_before(_index(node))
        for index in sorted({*range(passed)} - {*moves.of_all(range(len(old.children)))}):
            step = new.children[index]
            _refuse(step.place, f"'{step.name}' is new, and stands among the finished steps", source)


def _finished(spec: NodeSpec, matching: Matching, nodes: Nodes) -> Iterator[NodeSpec]:
    """The outermost steps that have succeeded. A test is no step, nor is a guard that is made again anyway."""
    node = nodes[spec]
    if _has_succeeded(node):
        if not isinstance(node, Condition):
            yield spec
    elif spec not in matching.given_new_work:
        for index, child in enumerate(spec.children):
            if node.holds_place and index < _index(node):  # a halt has cleared their statuses
                yield child
            elif nodes[child].active or not getattr(node, "reactive", False):
                yield from _finished(child, matching, nodes)


def _has_succeeded(node: Node) -> bool:
    return node.status is Status.SUCCESS or (node.active and node.has_pending_result)


def _index(node: Any) -> int:
    """How many of its children a sequence has left behind."""
    under_way = isinstance(node, Sequence) and node.active and not node.reactive
    return int(node.index) if under_way or isinstance(node, SequenceWithMemory) else 0


def _reads(spec: NodeSpec) -> set[str]:
    return {key for expr in spec.inputs.values() for key in expr.keys()}  # noqa: SIM118


def _refuse(place: Place, what: str, source: str) -> NoReturn:
    fix = "change it back, or leave out --resume to start again"
    raise InputError.at(place, f"the mission has changed since {source} was saved: {what}; {fix}")
