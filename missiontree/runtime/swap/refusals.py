"""Edits that are sound as a mission, but not from the point that the run has reached."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from py_trees.common import Status

from missiontree.behaviours.control.branching import IfThenElse
from missiontree.behaviours.control.composites import Parallel, Sequence
from missiontree.behaviours.control.memory import RunOnce, SequenceWithMemory
from missiontree.behaviours.framework.control import Control
from missiontree.behaviours.framework.foreign.nodes import ForeignControl
from missiontree.behaviours.framework.moves import Moves
from missiontree.behaviours.framework.node import Node
from missiontree.behaviours.general.basics import Condition
from missiontree.core.errors import InputError
from missiontree.language.blackboard import Blackboard
from missiontree.language.load import Mission
from missiontree.language.model import NodeSpec, keys_written
from missiontree.runtime.swap.matching import Matching

Running = Mapping[NodeSpec, Node]  # the tree before the edit, root first


def refuse_unsafe_edit(matching: Matching, running: Running, edited: Mission, blackboard: Blackboard) -> None:
    _refuse_lost_places(matching, running)
    _refuse_repeats(matching, running, edited)
    _refuse_skipped_writers(matching, running, edited, blackboard)


def _refuse_lost_places(matching: Matching, running: Running) -> None:
    for old, new in matching.kept.items():
        node, moves = running[old], matching.moves[old]
        in_place = all(moves.get(index) == index for index in range(len(old.children)))
        if isinstance(node, ForeignControl):
            if node.active and (not in_place or matching.is_rewritten(old)):
                message = f"{node.name} is plain py_trees code, built once from its arguments and children"
                raise InputError.at(new.place, f"{message}; edit those once it has ended, or start again")
        elif isinstance(node, Control) and not in_place and not node.can_follow_edit():
            message = f"{node.name} would lose its place if its children moved"
            fix = f"give {type(node).__name__} a follow_edit method, or start again"
            raise InputError.at(new.place, f"{message}; {fix}")


def _refuse_repeats(matching: Matching, running: Running, edited: Mission) -> None:
    """A finished step whose parent is replaced, or that moves to another, would come back as a new one."""
    lives_on = set(matching.kept.values())
    new_steps = {matching.content(s): s for s in edited.tree.walk() if not s.children and s not in lives_on}
    for step in _finished_steps(next(iter(running)), matching, running):
        if step not in matching.kept and (again := new_steps.get(matching.content(step))):
            message = f"{step.name} has finished, and after this edit it would be done again"
            fix = "rename it if that is meant, or edit once the node round it has ended"
            raise InputError.at(again.place, f"{message}; {fix}")


def _finished_steps(spec: NodeSpec, matching: Matching, running: Running) -> Iterator[NodeSpec]:
    node = running[spec]
    if spec in matching.given_new_work:
        return
    if not isinstance(node, Control):
        if (node.status is Status.SUCCESS or node.has_pending_result) and not isinstance(node, Condition):
            yield spec
        return
    for index, child in enumerate(spec.children):
        if node.holds_place and index < getattr(node, "index", 1):  # a halt has cleared their statuses
            yield from (step for step in child.walk() if not step.children)
        elif running[child].active or not (node.reactive and node.active):  # a guard is done again anyway
            yield from _finished_steps(child, matching, running)


def _refuse_skipped_writers(
    matching: Matching, running: Running, edited: Mission, blackboard: Blackboard
) -> None:
    """The check took for granted that the steps before the running one have written their keys."""
    reads = _reads(edited.tree)
    written = _names(blackboard.contents(with_subtrees=True)) | edited.file.params.keys()
    for old, new in matching.kept.items():
        done, passed = _passed(running[old], matching.moves[old])
        # What a finished step did not write, it was not sure to write, and the check has allowed for that.
        settled = written | _names(key for index in done for key in keys_written(old.children[index]))
        for step in (new.children[index] for index in passed):
            for key in sorted(keys_written(step) & (reads - _reads(step)).keys()):
                name = key.rpartition("/")[2]
                if name not in settled and not key.startswith(step.local_prefix or "/"):
                    message = f"the run is past this step, so ${name} would not be written; give it a default"
                    raise InputError.at(step.place, f"{message} under params, or start again")


def _passed(node: Node, moves: Moves) -> tuple[list[int], list[int]]:
    """The children that it will not come back to, by their indices before the edit and after it."""
    if isinstance(node, SequenceWithMemory) or (
        isinstance(node, Sequence) and node.active and not node.reactive
    ):
        started = node.index < len(node.children) and node.children[node.index].active
        done = [*range(node.index), *node.done_ahead]
        return done, [*range(moves.place(node.index, started=started)), *moves.of_all(done)]
    if isinstance(node, Parallel) and node.active:
        return node.succeeded, moves.of_all(node.succeeded)
    if isinstance(node, ForeignControl) and node.active and not node.reactive:
        done = [index for index, child in enumerate(node.children) if child.status is Status.SUCCESS]
        return done, moves.of_all(done)
    tested = isinstance(node, IfThenElse) and node.active and node.chosen and not node.reactive
    return ([0], [0]) if tested or (isinstance(node, RunOnce) and node.holds_place) else ([], [])


def _reads(tree: NodeSpec) -> Counter[str]:
    return Counter(key for node in tree.walk() for expr in node.inputs.values() for key in expr.keys())  # noqa: SIM118


def _names(keys: Iterable[str]) -> set[str]:
    return {key.rpartition("/")[2] for key in keys}
