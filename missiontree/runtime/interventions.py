"""What may be done to a run from outside, on the loop's thread and between two ticks."""

from __future__ import annotations

from typing import Any

from py_trees.common import Status

from missiontree.behaviours.beliefs.orders import Notice, OrderBook
from missiontree.core.geometry import Pose
from missiontree.language.load import Mission
from missiontree.runtime.changes import ChangeLog, Relocation, Restart, Swap
from missiontree.runtime.loop import ControlLoop
from missiontree.runtime.running_tree import RunningTree
from missiontree.runtime.swap.edit import apply_edit
from missiontree.runtime.tuning import Tuning, apply_tuning


class Interventions:
    """Each is logged for a replay to repeat, except a fault, which shows in the recorded readings."""

    def __init__(self, loop: ControlLoop[Any], tree: RunningTree, changes: ChangeLog) -> None:
        self._loop = loop
        self._tree = tree
        self._changes = changes

    def tune(self, setting: str, value: Any) -> None:
        """Change a setting such as `skills.tracking.pid.kp`. Raises InputError, and then changes nothing."""
        apply_tuning(self._tree.context, Tuning(setting, value))
        self._changes.add(Tuning(setting, value))

    def swap(self, edited: Mission, *, may_refuse: bool = True) -> None:
        """Go on with the tree of a mission from `load_edit`. Raises InputError, and then changes nothing."""
        self._changes.note_writings()
        apply_edit(self._tree, edited, self._stand, may_refuse=may_refuse)
        self._changes.add(Swap(edited))
        self._changes.pass_over_writings()

    def relocate(self, pose: Pose) -> None:
        """Give the localiser a new first guess."""
        self._tree.context.estimator.start_near(pose)
        self._changes.add(Relocation(pose))

    def restart_readers(self, key: str) -> None:
        """Halt the running steps that read `key`, so that they start again with its new value."""
        self._changes.note_writings()
        for node, spec in zip(self._tree.nodes, self._tree.mission.tree.walk(), strict=True):
            is_step = spec.subtree is not None or not spec.children
            if node.active and is_step and any(key in expr.keys() for expr in spec.inputs.values()):  # noqa: SIM118
                node.stop(Status.INVALID)
        self._changes.add(Restart(key))
        self._changes.pass_over_writings()

    def post(self, notice: Notice) -> None:
        """Bring the tree an order, a cancellation or an answer."""
        self._tree.context.belief(OrderBook).post(notice)
        self._changes.add(notice)

    def inject(self, fault: str) -> None:
        """Add a fault, written as for `--fault`, to a simulated run. Raises InputError."""
        self._loop.rig.inject(fault)

    def _stand(self) -> None:
        if not self._loop.virtual_time:
            self._loop.rig.send(self._loop.gate.idle)
