"""What a stress test found, as plain data."""

from __future__ import annotations

import math
import shlex
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from missiontree.core.errors import Place
from missiontree.language.load import Mission
from missiontree.language.model import NodeSpec
from missiontree.tools.stress.campaign import Finding
from missiontree.tools.stress.trial import Trial

_Z95 = 1.959964
_PERCENTILES = {"min": 0, "p50": 50, "p90": 90, "p95": 95, "p99": 99, "max": 100}


def report(
    mission: Mission, trials: Sequence[Trial], findings: Sequence[Finding], run_command: Sequence[str]
) -> dict[str, Any]:
    """`run_command` starts the mission as it was tested. The same plan gives the same report anywhere."""

    def line(trial: Trial) -> str:
        return shlex.join([*run_command, *trial.case.arguments()])

    times = [trial.mission_time for trial in trials if trial.status == "success"]
    collided = [trial for trial in trials if trial.collisions]
    counted = any(trial.collisions is not None for trial in trials)
    return {
        "mission": mission.name,
        "runs": len(trials),
        "successes": len(times),
        "success_rate": len(times) / len(trials),
        "confidence_interval": wilson_interval(len(times), len(trials)),
        "mission_time": {
            name: round(float(np.percentile(times, share)), 3)
            for name, share in _PERCENTILES.items()
            if times
        },
        "collisions": {
            "runs": len(collided) if counted else None,
            "reproduce": line(collided[0]) if collided else None,
        },
        "failures": [
            _why(finding.smallest)
            | {
                "count": len(finding.trials),
                "seeds": [trial.case.seed for trial in finding.trials],
                "faults": list(finding.smallest.case.faults),
                "reproduce": line(finding.smallest),
            }
            for finding in findings
        ],
        "never_ran": [
            {"node": node.name, "place": str(node.place)}
            for node in never_ran(mission.tree, {node_id for trial in trials for node_id in trial.ran})
        ],
        "results": [
            {"seed": trial.case.seed, "status": trial.status, **_why(trial)}
            | {"mission_time": trial.mission_time, "collisions": trial.collisions, "reproduce": line(trial)}
            for trial in trials
        ],
    }


def wilson_interval(successes: int, runs: int) -> list[float]:
    """At 95 %. Unlike the textbook interval, it stays honest when every run succeeds."""
    square = _Z95**2
    centre = (successes + square / 2) / (runs + square)
    half = _Z95 * math.sqrt(successes * (runs - successes) / runs + square / 4) / (runs + square)
    return [round(max(0.0, centre - half), 6), round(min(1.0, centre + half), 6)]


def never_ran(tree: NodeSpec, ran: set[str]) -> list[NodeSpec]:
    """The top node of each branch that no run entered. A subtree's branch counts if any call entered it."""

    def numbered(node: NodeSpec, node_id: str) -> Iterator[tuple[str, NodeSpec]]:
        yield node_id, node
        for index, child in enumerate(node.children):
            yield from numbered(child, f"{node_id}.{index}")

    entered = {node.place for node_id, node in numbered(tree, "0") if node_id in ran}
    tops: dict[Place, NodeSpec] = {}
    for node in tree.walk():
        if node.place in entered:
            tops |= {child.place: child for child in node.children if child.place not in entered}
    return [tops[place] for place in sorted(tops)]


def _why(trial: Trial) -> dict[str, Any]:
    failure = trial.failure
    if failure is None:
        return {"reason": None}
    place = str(failure.place) if failure.place else None
    why: dict[str, Any] = {
        "reason": failure.reason,
        "node": failure.node or None,
        "place": place,
        "message": failure.message,
    }
    if (own := failure.own_step) and own.place != failure.place:
        why["called_from"] = {"node": own.node, "place": str(own.place)}
    return why
