"""Runs a plan, and shrinks each kind of failure to the fewest faults that bring it about."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from missiontree.tools.stress.plan import Case, Plan
from missiontree.tools.stress.trial import Trial
from missiontree.tools.stress.workers import Workers

Progress = Callable[[str, int, int], None]  # the stage, the runs done in it, and how many it has
_EXHAUSTIVE_UP_TO = 5  # faults; from more, one at a time is taken away first


@dataclass(frozen=True)
class Finding:
    """One kind of failure."""

    trials: list[Trial]
    smallest: Trial


class Campaign:
    def __init__(self, workers: Workers, progress: Progress) -> None:
        self._workers = workers
        self._progress = progress

    def trials(self, plan: Plan) -> list[Trial]:
        duration = 0.0
        if plan.needs_duration:
            unharmed = replace(plan.cases(duration)[0], faults=())
            duration = self._run("timing a run", [unharmed])[0].mission_time
        return self._run("running", plan.cases(duration))

    def findings(self, trials: Sequence[Trial]) -> list[Finding]:
        """The commonest kind first."""
        kinds: dict[object, list[Trial]] = {}
        for trial in trials:
            if trial.kind:
                kinds.setdefault(trial.kind, []).append(trial)
        groups = sorted(kinds.values(), key=len, reverse=True)
        return [Finding(group, self._shrink(group[0])) for group in groups]

    def _shrink(self, trial: Trial) -> Trial:
        while len(trial.case.faults) > _EXHAUSTIVE_UP_TO:
            smaller = self._alike_with(trial, len(trial.case.faults) - 1)
            if smaller is None:
                return trial
            trial = smaller
        tries = (self._alike_with(trial, count) for count in range(len(trial.case.faults)))
        return next(filter(None, tries), trial)

    def _alike_with(self, trial: Trial, count: int) -> Trial | None:
        """A run with only `count` of its faults that fails in the same way."""
        cases = [replace(trial.case, faults=faults) for faults in combinations(trial.case.faults, count)]
        return next((other for other in self._run("shrinking", cases) if other.kind == trial.kind), None)

    def _run(self, stage: str, cases: Sequence[Case]) -> list[Trial]:
        ended: dict[int, Trial] = {}
        self._progress(stage, 0, len(cases))
        for index, trial in self._workers(cases):
            if trial.status == "interrupted":
                raise KeyboardInterrupt
            ended[index] = trial
            self._progress(stage, len(ended), len(cases))
        return [ended[index] for index in range(len(cases))]
