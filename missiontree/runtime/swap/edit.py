"""Puts an edited tree in the place of the running one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from py_trees.common import Status

from missiontree.behaviours.framework.control import Control, Decorator
from missiontree.behaviours.framework.moves import Moves
from missiontree.behaviours.framework.node import Node, nodes_below
from missiontree.core.errors import InputError
from missiontree.core.files import Files
from missiontree.language.build import build
from missiontree.language.load import Mission, Name, load_mission
from missiontree.language.model import NodeSpec
from missiontree.runtime.codec import encode
from missiontree.runtime.error_origin import explain
from missiontree.runtime.rig import attempt_each
from missiontree.runtime.running_tree import RunningTree
from missiontree.runtime.swap.matching import Matching
from missiontree.runtime.swap.refusals import refuse_unsafe_edit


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
    if edited.file.orders != running.file.orders:
        where = edited.file.orders_place or str(edited.file.path)
        raise InputError.at(where, "'orders' cannot change during a run; undo that, or start again")
    return edited


def apply_edit(
    tree: RunningTree, edited: Mission, stand: Callable[[], None], *, may_refuse: bool = True
) -> None:
    """`stand` stops the robot before slow work. Raises InputError, and then has changed nothing."""
    matching = Matching(tree.mission.tree, edited.tree)
    running = dict(zip(tree.mission.tree.walk(), tree.nodes, strict=True))
    if may_refuse:
        refuse_unsafe_edit(matching, running, edited, tree.blackboard)
    built = nodes_below(build(edited.tree, tree.context, tree.blackboard))
    fresh = dict(zip(edited.tree.walk(), built, strict=True))
    kept = {new: running[old] for old, new in matching.kept.items()}
    _set_up(tree, [node for spec, node in fresh.items() if spec not in kept], stand)

    statuses = {old: [child.status for child in running[old].children] for old in matching.kept}
    _remove(tree, [node for spec, node in running.items() if spec not in matching.kept])
    _update_board(tree, matching, edited)
    tree.root = _rewire(edited.tree, kept, fresh)
    tree.root.parent = None
    tree.mission = edited
    tree.read_expectations()
    for old in matching.kept:
        if isinstance(node := running[old], Control):
            _pass_on_endings(node, statuses[old], matching.moves[old])
            node.follow_edit(matching.moves[old])


def _pass_on_endings(parent: Control, statuses: list[Status], moves: Moves) -> None:
    """What takes the place of a child that has ended has ended too; users' nodes may go by that."""
    for before, after in moves.items():
        if statuses[before] in (Status.SUCCESS, Status.FAILURE):
            parent.children[after].status = statuses[before]


def _set_up(tree: RunningTree, nodes: list[Node], stand: Callable[[], None]) -> None:
    context, beliefs = tree.context, dict(tree.context.beliefs)
    known = {type(node) for node in tree.nodes}
    if any(type(node) not in known for node in nodes):
        stand()  # a first setup may take seconds, and nothing watches the robot meanwhile
    for count, node in enumerate(nodes, 1):
        try:
            node.setup()
        except Exception as error:
            attempt_each([other.shutdown for other in nodes[:count]])
            context.beliefs = beliefs
            raise InputError.at(node.wiring.place, f"{node.name}: {explain(error).message}") from None


def _remove(tree: RunningTree, nodes: list[Node]) -> None:
    gone = set(nodes)
    for node in nodes:  # what lives on below a removed decorator is not halted with it
        node.children = [child for child in node.children if child in gone]
    halts = [partial(node.stop, Status.INVALID) for node in reversed(nodes)]
    for error in attempt_each([*halts, *(node.shutdown for node in reversed(nodes))]):
        tree.context.say(f"a node that the edit removed did not end cleanly: {error}", warning=True)


def _update_board(tree: RunningTree, matching: Matching, edited: Mission) -> None:
    blackboard, before = tree.blackboard, tree.mission.file.params
    prefixes = {old.local_prefix: new.local_prefix for old, new in matching.kept.items() if old.subtree}
    moved = {key: value for key, value in blackboard.contents(with_subtrees=True).items() if "/" in key}
    for key in moved:
        blackboard.forget(key)
    for key, value in moved.items():
        call, _, name = key.rpartition("/")
        if f"{call}/" in prefixes:
            blackboard.write(prefixes[f"{call}/"] + name, value)
    for name, param in edited.file.params.items():
        if encode(before[name].value) != encode(param.value) if name in before else name not in blackboard:
            blackboard.write(name, param.value)


def _rewire(spec: NodeSpec, kept: Mapping[NodeSpec, Node], fresh: Mapping[NodeSpec, Node]) -> Node:
    node = kept.get(spec, fresh[spec])
    node.wiring, node.name = fresh[spec].wiring, spec.name
    if not isinstance(node, Control):
        return node
    node.children = [_rewire(child, kept, fresh) for child in spec.children]
    for child in node.children:
        child.parent = node
    if node.current_child not in node.children:
        node.current_child = None
    if isinstance(node, Decorator):
        node.decorated = node.child
        if spec not in kept and node.child.active:  # it was put round a running node
            node.resume_running({})
    return node
