"""Brings a fresh session to the point that a snapshot describes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from py_trees.common import Status

from missiontree.behaviours.beliefs.orders import OrderBook
from missiontree.behaviours.framework.context import Belief
from missiontree.behaviours.framework.control import Control
from missiontree.behaviours.framework.node import nodes_below
from missiontree.core.errors import InputError, RunFault
from missiontree.core.observation import Observation
from missiontree.runtime.codec import Unrestorable, decode
from missiontree.runtime.running_tree import RunningTree
from missiontree.runtime.session import Session
from missiontree.runtime.state.snapshot import Snapshot, belief_key

_LONGEST_SETTLING = 3.0  # s for which a resumed tree waits for the localiser to confirm the pose


def restore(session: Session, snapshot: Snapshot, source: str) -> None:
    """For a session whose nodes are set up and which has not ticked. `source` names the file in an error."""
    try:
        _restore(session, snapshot, source)
    except (LookupError, ValueError, TypeError, RunFault) as error:
        raise InputError.at(source, f"the saved state does not fit this mission: {error}") from None


def _restore(session: Session, snapshot: Snapshot, source: str) -> None:
    context = session.context
    session.start_time = snapshot["time"]
    context.observation = Observation(snapshot["time"])
    context.estimator.load(snapshot["pose"])
    if snapshot.get("lost"):  # a guess would pass for a pose wherever the scans fit it, as at its twin
        context.estimator.start_anywhere()
    context.holding = snapshot["holding"]
    if session.rig.simulator:
        if snapshot["world"] is None:
            raise ValueError("it was saved without the built-in simulator")
        session.rig.simulator.load(decode(snapshot["world"]))
    if session.rig.simulated:
        for device in session.rig.simulation.load(decode(snapshot.get("drivers", {})), source):
            context.say(f"the simulated {device} saved nothing, so it starts afresh", warning=True)
    for name, saved in snapshot["beliefs"].items():
        made = (kind for kind in context.beliefs if belief_key(kind) == name)
        if kind := next(made, None) or _belief_kinds(Belief).get(name):
            context.belief(kind).load(decode(saved))

    restore_tree(session, snapshot)
    if snapshot["running"] and session.root.children:
        # The `localize` step is among the finished ones, so nothing else would wait for the first scans.
        deadline = session.start_time + _LONGEST_SETTLING
        session.tree_waits_until = lambda: context.estimator.localized or context.now >= deadline


def restore_tree(session: Session | RunningTree, snapshot: Snapshot) -> None:
    nodes = {node.wiring.id: node for node in nodes_below(session.root)}
    values = dict(_restorable(session, snapshot["blackboard"]))
    remembered = {node_id: decode(saved) for node_id, saved in snapshot["remembered"].items()}
    for node_id, progress in remembered.items():
        nodes[node_id].load_progress(progress)
    for node_id in snapshot["running"]:
        _write(session, values)  # again for each: starting a subtree's call forgets its keys
        node = nodes[node_id]
        node.resume_running(decode(snapshot["remembered"].get(node_id, {})))
        if isinstance(node.parent, Control):
            node.parent.current_child = node
    _write(session, values)
    for node_id, status in snapshot.get("ended", {}).items():
        nodes[node_id].resume_ended(Status(status.upper()), tell_again=node_id in snapshot["just_ended"])
    for node_id in filter(None, [snapshot["finished"], *snapshot.get("also_finished", ())]):
        nodes[node_id].resume_finished()
    if "orders" in snapshot:
        session.context.belief(OrderBook).load_progress(decode(snapshot["orders"]), nodes)


def _restorable(session: Session | RunningTree, stored: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in stored.items():
        try:
            yield key, decode(value)
        except Unrestorable as error:
            session.context.say(f"${key} is not restored: {error}", warning=True)


def _write(session: Session | RunningTree, values: dict[str, Any]) -> None:
    for key, value in values.items():
        session.blackboard.write(key, value)


def _belief_kinds(base: type[Belief]) -> dict[str, type[Belief]]:
    found: dict[str, type[Belief]] = {}
    for kind in base.__subclasses__():
        found |= {belief_key(kind): kind, **_belief_kinds(kind)}
    return found
