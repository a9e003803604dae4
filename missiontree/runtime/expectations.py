"""Holds a run to its mission's `expect:` conditions."""

from __future__ import annotations

from typing import Any

from missiontree.behaviours.framework.events import Failure
from missiontree.core.values import convert
from missiontree.language.blackboard import Blackboard
from missiontree.language.expect import ALWAYS, AT_END, TRUTH, Expected
from missiontree.language.expressions.evaluate import EVALUATION_ERRORS, reader_for
from missiontree.language.model import NodeSpec
from missiontree.runtime.rig import Rig


class Expectations:
    """Unless the run is simulated and has a truth, the conditions that read `$truth` are `skipped`."""

    def __init__(self, expected: Expected, blackboard: Blackboard, rig: Rig) -> None:
        self._blackboard = blackboard
        self._truth = rig.simulation.truth
        known = rig.simulated and rig.simulation.offer_truth
        conditions = [(when, node) for when, nodes in expected.items() for node in nodes]
        self.skipped = [node for _, node in conditions if not known and _reads_truth(node)]
        self._readers = [
            (when, node, reader_for(node.inputs["expression"], self))
            for when, node in conditions
            if node not in self.skipped
        ]

    def __getitem__(self, key: str) -> Any:
        return (self._truth() or {}) if key == TRUTH else self._blackboard[key]

    def __contains__(self, key: str) -> bool:
        return key == TRUTH or key in self._blackboard

    def broken(self, *, at_end: bool = False) -> Failure | None:
        """The first condition that does not hold now."""
        for when, node, read in self._readers:
            if when == AT_END and not at_end:
                continue
            try:
                if not convert(read(), bool):
                    wanted = "at all times" if when == ALWAYS else "at the end"
                    return Failure(
                        "expectation_failed", f"{node.name} must hold {wanted}", "expect", node.place
                    )
            except EVALUATION_ERRORS as error:
                return Failure("bad_value", f"{node.name}: {error}", "expect", node.place)
        return None


def _reads_truth(node: NodeSpec) -> bool:
    return TRUTH in node.inputs["expression"].keys()  # noqa: SIM118
