"""Puts an edited tree in the place of the running one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from py_trees.common import Status

from missiontree.behaviours.composites import Fallback, Parallel, Sequence
from missiontree.behaviours.framework.control import Control, Decorator
from missiontree.behaviours.framework.node import Node, nodes_below
from missiontree.core.commands import Commands
from missiontree.core.errors import InputError
from missiontree.core.files import Files
from missiontree.language.build import build
from missiontree.language.load import Mission, Name, load_mission
from missiontree.language.model import keys_written
from missiontree.runtime.blame import explain
from missiontree.runtime.codec import encode
from missiontree.runtime.rig import attempt_each
from missiontree.runtime.swap.matching import Match, match

if TYPE_CHECKING:
    from missiontree.runtime.session import Session


def load_edit(
    running: Mission, stand_ins: Mapping[str, bytes] | None = None, path: Name | None = None
) -> Mission:
    """The mission's files as they are now, checked for the robot and world of the run. Any thread may call it."""
    request = replace(
        running.request,
        mission=path or running.file.path,
        robot=running.robot,
        world=running.world,
        map=None,
        start=None,
    )
    edited = load_mission(request, Files(stand_ins), running.catalogue)
    for what in ("robot", "world"):
        before, after = getattr(running.file, what), getattr(edited.file, what)
        if (before and before.name) != (after and after.name):
            place = after.place if after else str(edited.file.path)
            raise InputError.at(place, f"the {what} cannot change during a run; undo that, or start again")
    return edited


def graft(session: Session, edited: Mission) -> None:
    """Raises InputError, and then has changed nothing."""
    root = match(session.mission.tree, edited.tree)
    fresh = build(edited.tree, session.context, session.board)
    pairs = list(_pairs(root, session.root, fresh)) if root else []
    _refuse_skipped_writers(session, pairs, edited)
    twins = {twin for _, _, twin in pairs}
    _set_up(session, [node for node in nodes_below(fresh) if node not in twins])

    kept = {node for _, node, _ in pairs}
    dropped = [node for node in reversed(nodes_below(session.root)) if node not in kept]
    halts = [partial(node.stop, Status.INVALID) for node in dropped]
    for error in attempt_each([*halts, *(node.shutdown for node in dropped)]):
        session.context.say(f"a node that the edit removed did not end cleanly: {error}", warning=True)
    _update_board(session, pairs, edited)
    for found, node, twin in pairs:
        _rewire(found, node, twin)
    session.root = session.root if root else fresh
    session.mission = edited


Pairs = list[tuple[Match, Node, Node]]  # each node that lives on, and its twin in the tree just built


def _pairs(found: Match, node: Node, twin: Node) -> Iterator[tuple[Match, Node, Node]]:
    yield found, node, twin
    if isinstance(node, Control) and isinstance(twin, Control):
        for index, child in found.children.items():
            yield from _pairs(child, node.children[index], twin.children[found.places[index]])


def _new_index(found: Match, index: int) -> int:
    """A child that is gone hands over to whatever now follows those before it."""
    after_earlier = max((new + 1 for old, new in found.places.items() if old < index), default=0)
    return found.places.get(index, after_earlier)


def _refuse_skipped_writers(session: Session, pairs: Pairs, edited: Mission) -> None:
    """The check took for granted that the steps before the running one have written their keys."""
    read = {key for node in edited.tree.walk() for expr in node.inputs.values() for key in expr.keys()}  # noqa: SIM118
    written_before = {key.rpartition("/")[2] for key in keys_written(session.mission.tree)}
    for found, node, _ in pairs:
        if isinstance(node, Sequence) and node.active and not node.reactive:
            for step in found.new.children[: _new_index(found, node.index)]:
                for key in sorted(keys_written(step) & read - edited.file.params.keys()):
                    name = key.rpartition("/")[2]
                    if name not in written_before and not key.startswith(step.local_prefix or "/"):
                        message = (
                            f"the run is past this step, so ${name} would not be written; give it a default"
                        )
                        raise InputError.at(step.place, f"{message} under params, or start again")


def _set_up(session: Session, nodes: list[Node]) -> None:
    context, beliefs = session.context, dict(session.context.beliefs)
    known = {type(node) for node in nodes_below(session.root)}
    if not session.virtual_time and any(type(node) not in known for node in nodes):
        session.rig.send(
            Commands()
        )  # a first setup may take seconds, and nothing watches the robot meanwhile
    for count, node in enumerate(nodes, 1):
        try:
            node.setup()
        except Exception as error:
            attempt_each([other.shutdown for other in nodes[:count]])
            context.beliefs = beliefs
            raise InputError.at(node.wiring.place, f"{node.name}: {explain(error).message}") from None


def _update_board(session: Session, pairs: Pairs, edited: Mission) -> None:
    board, before = session.board, session.mission.file.params
    prefixes = {found.old.local_prefix: found.new.local_prefix for found, _, _ in pairs if found.old.subtree}
    moved = {key: value for key, value in board.contents(with_subtrees=True).items() if "/" in key}
    for key in moved:
        board.forget(key)
    for key, value in moved.items():
        call, _, name = key.rpartition("/")
        if f"{call}/" in prefixes:
            board.write(prefixes[f"{call}/"] + name, value)
    for name, param in edited.file.params.items():
        if encode(before[name].value) != encode(param.value) if name in before else name not in board:
            board.write(name, param.value)


def _rewire(found: Match, node: Node, twin: Node) -> None:
    node.wiring = twin.wiring
    if not isinstance(node, Control) or not isinstance(twin, Control):
        return
    children = list(twin.children)
    for index in found.children:
        children[found.places[index]] = node.children[index]
    node.children = children
    for child in children:
        child.parent = node
    if node.current_child not in children:
        node.current_child = None
    if isinstance(node, Decorator):
        node.decorated = children[0]
    if node.active and isinstance(node, Sequence | Fallback):
        node.index = _new_index(found, node.index)
    elif node.active and isinstance(node, Parallel):
        node.succeeded = [found.places[index] for index in node.succeeded if index in found.places]
        node.failed = [found.places[index] for index in node.failed if index in found.places]
