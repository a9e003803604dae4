"""A base is asked for full speed in a walled room, with slow ticks, a fast or late base, or spoilt readings.

RUNS and SEED in the environment change the sample.
"""

import os
import statistics
from collections.abc import Iterator

import numpy as np

from benchmarks._common import Figure, sample
from benchmarks._plant import drive, random_trial, spoiling, spoilings

RUNS = sample(300, "RUNS")


def figures(name: str, gaps: list[float]) -> Iterator[Figure]:
    yield Figure(f"{name}: contacts in {len(gaps)} runs", sum(gap <= 0 for gap in gaps), at_most=0)
    yield Figure(f"{name}: least gap", 1000 * min(gaps), "mm")
    yield Figure(f"{name}: median gap", 1000 * statistics.median(gaps), "mm")


def main() -> Iterator[Figure]:
    rng = np.random.default_rng(int(os.environ.get("SEED", 0)))
    slow, fast = (0.1, 0.2, 0.3, 0.5, 0.5), (1.03, 1.05, 1.1, 1.2, 1.35, 1.5, 1.5)
    for name, ticks, gains in (
        ("slow ticks", slow, [1]),
        ("a fast base", [0.05], fast),
        ("both", slow, fast),
    ):
        trials = [random_trial(rng, tick=rng.choice(ticks), gain=rng.choice(gains)) for _ in range(RUNS)]
        yield from figures(name, [drive(trial).gap for trial in trials])
    trials = [random_trial(rng, delay=rng.uniform(0, 0.35), lag=rng.uniform(0.02, 0.4)) for _ in range(RUNS)]
    yield from figures("a late base", [drive(trial).gap for trial in trials])
    gaps = []
    for path, error in spoilings() * max(1, RUNS // 100):
        trial = random_trial(rng)
        since = rng.uniform(0, trial.seconds - 4)
        gaps.append(drive(trial, spoiling(path, error, since, since + rng.choice([0.1, 0.6, 8]))).gap)
    yield from figures("one spoilt field", gaps)
