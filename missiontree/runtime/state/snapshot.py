"""A run's progress as plain data, and a fresh session brought to that point."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from missiontree.behaviours.composites import Fallback, Sequence
from missiontree.behaviours.framework.context import Belief
from missiontree.behaviours.framework.node import Node, nodes_below
from missiontree.core.errors import InputError, RunFault
from missiontree.core.observation import Observation
from missiontree.runtime.codec import Unrestorable, decode, encode
from missiontree.runtime.session import Session

Snapshot = dict[str, Any]
_LONGEST_SETTLING = 3.0  # s for which a resumed tree waits for the localiser to confirm the pose


def progress_of(session: Session, finished: Node | None = None) -> Snapshot:
    """Between two ticks; or within one, when the node `finished` has succeeded and its parent is yet to know."""
    nodes, remembered = nodes_below(session.root), {}
    for node in nodes:
        # A node that gives these a value in its class keeps them from one of its runs to the next.
        kept = [name for name in node.remembered if node.active or hasattr(type(node), name)]
        values = {name: getattr(node, name) for name in kept}
        if node.active and isinstance(node, Sequence | Fallback):  # it notes its place only after the tick
            at = (index for index, child in enumerate(node.children) if child.active or child is finished)
            values["index"] = max(at, default=node.index)
        if values:
            remembered[node.wiring.id] = encode(values)
    return {
        "running": [node.wiring.id for node in nodes if node.active],
        "finished": finished.wiring.id if finished else None,
        "remembered": remembered,
        "blackboard": {
            key: encode(value) for key, value in session.board.contents(with_subtrees=True).items()
        },
    }


def situation_of(session: Session) -> Snapshot:
    """What the robot believes, and the world if that is simulated."""
    context, simulator = session.context, session.rig.simulator
    beliefs = {_saved_as(kind): belief.save() for kind, belief in context.beliefs.items()}
    return {
        "time": max(context.now, simulator.time if simulator else 0.0),
        "pose": context.estimator.save(),
        "holding": context.holding,
        "beliefs": {name: encode(saved) for name, saved in beliefs.items() if saved is not None},
        "world": encode(simulator.save()) if simulator else None,
    }


def restore(session: Session, snapshot: Snapshot, source: str) -> None:
    """For a session whose nodes are set up and which has not ticked. `source` names the file in an error."""
    try:
        _restore(session, snapshot)
    except (LookupError, ValueError, TypeError, RunFault) as error:
        raise InputError.at(source, f"the saved state does not fit this mission: {error}") from None


def _restore(session: Session, snapshot: Snapshot) -> None:
    context, nodes = session.context, {node.wiring.id: node for node in nodes_below(session.root)}
    session.start_time = snapshot["time"]
    context.observation = Observation(snapshot["time"])
    context.estimator.load(snapshot["pose"])
    context.holding = snapshot["holding"]
    if session.rig.simulator:
        session.rig.simulator.load(decode(snapshot["world"]))
    for name, saved in snapshot["beliefs"].items():
        made = (kind for kind in context.beliefs if _saved_as(kind) == name)
        if kind := next(made, None) or _belief_kinds(Belief).get(name):
            context.belief(kind).load(decode(saved))

    values = dict(_restorable(session, snapshot["blackboard"]))
    remembered = {node_id: decode(saved) for node_id, saved in snapshot["remembered"].items()}
    for node_id, progress in remembered.items():
        vars(nodes[node_id]).update({n: v for n, v in progress.items() if n in nodes[node_id].remembered})
    for node in (nodes[node_id] for node_id in snapshot["running"]):
        _write(session, values)  # again for each: starting a subtree's call forgets its keys
        if node.children:
            node.take_up(remembered.get(node.wiring.id, {}))
        else:
            _StandIn(node, done=False)
    _write(session, values)
    if snapshot["finished"]:
        _StandIn(nodes[snapshot["finished"]], done=True)
    if snapshot["running"] and session.root.children:
        _hold_until_settled(session)


class _StandIn:
    """Makes a node look as if it were running, so that its parents carry on with it rather than start anew.

    At its first tick it either reports the success that it already had, or starts from the beginning.
    """

    def __init__(self, node: Node, *, done: bool) -> None:
        self._node, self._done = node, done
        node.active, node.status = True, Status.RUNNING
        vars(node).update(tick=self._tick, stop=self._withdraw)

    def _withdraw(self, *_: Any, **__: Any) -> None:
        if vars(self._node).pop("stop", None):
            del vars(self._node)["tick"]
            self._node.active, self._node.status = False, Status.INVALID

    def _tick(self) -> Iterator[Behaviour]:
        self._withdraw()
        if self._done:
            self._node.status = Status.SUCCESS
            yield self._node
        else:
            yield from self._node.tick()


def _hold_until_settled(session: Session) -> None:
    """The `localize` step is among the finished ones, so nothing else would wait for the first scans."""
    root, context = session.root, session.context
    deadline = session.start_time + _LONGEST_SETTLING

    def tick() -> Iterator[Behaviour]:
        if context.estimator.localized or context.now >= deadline:
            del vars(root)["tick"]
            yield from root.tick()
        else:
            yield root

    vars(root)["tick"] = tick


def _restorable(session: Session, stored: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in stored.items():
        try:
            yield key, decode(value)
        except Unrestorable as error:
            session.context.say(f"${key} is not restored: {error}", warning=True)


def _write(session: Session, values: dict[str, Any]) -> None:
    for key, value in values.items():
        session.board.write(key, value)


def _saved_as(kind: type[Belief]) -> str:
    return vars(kind).get("saved_as") or kind.__name__


def _belief_kinds(base: type[Belief]) -> dict[str, type[Belief]]:
    found: dict[str, type[Belief]] = {}
    for kind in base.__subclasses__():
        found |= {_saved_as(kind): kind, **_belief_kinds(kind)}
    return found
