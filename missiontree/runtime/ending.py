"""From the way in which a run stopped to its result."""

from __future__ import annotations

from functools import partial
from typing import Any

from py_trees.common import Status

from missiontree.behaviours.framework.context import Belief
from missiontree.behaviours.framework.events import Failure
from missiontree.runtime.error_origin import explain
from missiontree.runtime.loop import Stop
from missiontree.runtime.result import Ending, Result, unstopped
from missiontree.runtime.rig import Rig, attempt_each
from missiontree.runtime.running_tree import RunningTree

Verdict = tuple[Ending, Failure | None]


def result_of(
    tree: RunningTree,
    rig: Rig,
    stop: Stop,
    *,
    signal: str,
    error: BaseException | None,
    verdict: Verdict | None,
    wall_time: float,
    ticks: int,
) -> Result:
    """What counts, in this order: a stop that never showed, a signal, an error, a verdict, the tree's status."""
    report: dict[str, Any] = {}
    unreported = attempt_each([partial(_add_report, each, report) for each in tree.context.beliefs.values()])
    error = error or next(iter([*stop.errors, *unreported]), None)
    status, failure = _cut_short(signal, error) or verdict or _own_ending(tree)
    if stop.still_moving:
        error = error if status == "error" else stop.still_moving
        status, failure = unstopped(status, failure, stop.still_moving)
    return Result(
        status,
        failure,
        tree.context.now,
        wall_time,
        ticks,
        tree.blackboard.contents(),
        rig.simulation.truth(),
        report,
        error if status == "error" else None,
    )


def _cut_short(signal: str, error: BaseException | None) -> Verdict | None:
    if signal or isinstance(error, KeyboardInterrupt):
        return "interrupted", Failure("interrupted", f"stopped by {signal or 'SIGINT'}")
    return None if error is None else ("error", explain(error))


def _own_ending(tree: RunningTree) -> Verdict:
    if tree.root.status is Status.SUCCESS:
        broken = tree.expectations.broken(at_end=True)
        return "failure" if broken else "success", broken
    if tree.root.status is Status.FAILURE:
        return "failure", tree.root.failure
    return "interrupted", Failure("interrupted", "closed before the tree had ended")


def _add_report(belief: Belief, report: dict[str, Any]) -> None:
    report.update(belief.report())
