"""A run's progress as plain data."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from py_trees.common import Status

from missiontree.behaviours.beliefs.orders import OrderBook
from missiontree.behaviours.framework.context import Belief
from missiontree.behaviours.framework.control import Control
from missiontree.behaviours.framework.node import Node, nodes_below
from missiontree.behaviours.general.basics import Condition
from missiontree.runtime.codec import encode
from missiontree.runtime.running_tree import RunningTree
from missiontree.runtime.session import Session

Snapshot = dict[str, Any]


def progress_of(
    session: Session | RunningTree, *, finished: Node | None = None, starting: Node | None = None
) -> Snapshot:
    """Between two ticks; or within one, where a leaf is `starting`, or has `finished` unknown to its parent."""
    nodes = nodes_below(session.root)
    unheard = [node for node in nodes if node is finished or (node.active and node.has_pending_result)]
    running = [node for node in nodes if (node.active or node is starting) and node not in unheard]
    busy = {*running, *unheard}
    ended = [node for node in nodes if node not in busy and node.status in (Status.SUCCESS, Status.FAILURE)]
    just_ended = set(_ended_on_the_way_to(finished or starting))
    remembered = {node.wiring.id: node.saved_progress() for node in nodes}
    book = session.context.beliefs.get(OrderBook)
    return {
        **({"orders": encode(book.progress())} if isinstance(book, OrderBook) else {}),
        "running": [node.wiring.id for node in running],
        "finished": unheard[0].wiring.id if unheard else None,
        "also_finished": [node.wiring.id for node in unheard[1:]],
        "ended": {node.wiring.id: node.status.value.lower() for node in ended},
        "just_ended": [node.wiring.id for node in ended if node in just_ended or node.has_pending_result],
        "remembered": {node_id: encode(values) for node_id, values in remembered.items() if values},
        "blackboard": {
            key: encode(value) for key, value in session.blackboard.contents(with_subtrees=True).items()
        },
    }


def _ended_on_the_way_to(node: Node | None) -> Iterator[Node]:
    """Those that ended earlier in this tick. A parent that has not yet noted that will tick them again."""
    while node and isinstance(parent := node.parent, Control):
        if not parent.reactive and parent.saved_progress():  # any other ticks them again on purpose
            for sibling in parent.children[: parent.children.index(node)]:
                if sibling.ended_this_tick and not isinstance(sibling, Condition):
                    yield sibling
        node = parent


def situation_of(session: Session) -> Snapshot:
    """What the robot believes, and the world if that is simulated."""
    context, simulator = session.context, session.rig.simulator
    beliefs = {belief_key(kind): belief.save() for kind, belief in context.beliefs.items()}
    drivers = session.rig.simulation.save() if session.rig.simulated else {}
    return {
        "time": max(context.now, simulator.time if simulator else 0.0),
        "pose": context.estimator.save(),
        **({"lost": True} if context.estimator.is_guess else {}),
        "holding": context.holding,
        "beliefs": {name: encode(saved) for name, saved in beliefs.items() if saved is not None},
        "world": encode(simulator.save()) if simulator else None,
        **({"drivers": encode(drivers)} if drivers else {}),
    }


def belief_key(kind: type[Belief]) -> str:
    return vars(kind).get("saved_as") or kind.__name__
