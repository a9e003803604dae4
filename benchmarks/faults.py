"""`deliver` under each kind of fault, struck at a random moment: for 1 to 5 s, and for good.

RUNS, SEED and KINDS in the environment narrow it down.
"""

import os
from collections.abc import Iterator

from benchmarks._common import Figure, sample
from missiontree.cli._options import parse_value
from missiontree.core.cores import available_cores
from missiontree.language.load import Request
from missiontree.simulation.faults.effects import KINDS
from missiontree.tools.stress.campaign import Campaign
from missiontree.tools.stress.plan import Plan
from missiontree.tools.stress.subject import Subject, fault_kinds, load_simulated
from missiontree.tools.stress.trial import Trial
from missiontree.tools.stress.workers import local_workers

RUNS = sample(100, "RUNS")
LASTING_RUNS = max(1, RUNS // 5)
TIME_LIMIT = 900.0  # s of mission time; an unharmed run takes about a minute
ENDED_BY_FORCE = ("time_limit", "exception")


def main() -> Iterator[Figure]:
    mission, seed = load_simulated(Request("deliver")), int(os.environ.get("SEED", 0))
    kinds = os.environ.get("KINDS", "").split() or KINDS
    with local_workers(Subject.of(mission, TIME_LIMIT), available_cores()) as workers:
        campaign = Campaign(workers, lambda *_: None)

        def rehearse(pattern: str, runs: int) -> list[Trial]:
            trials = campaign.trials(Plan(runs, seed, (), [pattern], fault_kinds(mission), parse_value))
            for trial in trials:
                if trial.failure:
                    line = " ".join(trial.case.arguments())
                    print(f"    {line}: {trial.failure.node}: {trial.failure.reason}", flush=True)
            return trials

        collisions = 0
        for kind in kinds:
            trials = rehearse(kind, RUNS)
            collisions += sum(trial.collisions for trial in trials)
            share = 100 * sum(trial.status == "success" for trial in trials) / RUNS
            yield Figure(f"transient {kind}: successes in {RUNS} runs", share, "%", at_least=95)
        yield Figure("transient faults: collisions", collisions, at_most=0)

        lasting = [trial for kind in kinds for trial in rehearse(f"{kind}+forever", LASTING_RUNS)]
    reasons = [trial.failure.reason for trial in lasting if trial.failure]
    yield Figure(f"lasting faults: delivered all the same, of {len(lasting)}", len(lasting) - len(reasons))
    unexplained = sum(reason in ENDED_BY_FORCE for reason in reasons)
    yield Figure("lasting faults: stopped with a reason", len(reasons) - unexplained)
    yield Figure("lasting faults: never ended, or crashed", unexplained, at_most=0)
    yield Figure("lasting faults: collisions", sum(trial.collisions for trial in lasting), at_most=0)
