"""What `--record` adds to a simulated run, in the processor time of all threads.

Runs with and without take turns, and the median pair counts, since the machine's speed drifts by more than that.
"""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import missiontree
from benchmarks._common import Figure, best_times, sample

PAIRS = sample(15, least=7)


def main() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for mission in ("goto", "patrol", "deliver"):
            run = partial(missiontree.run, mission)
            record = partial(run, record=Path(folder, "run.mcap"))
            pairs = [best_times(run, record, rounds=1) for _ in range(PAIRS)]
            added = median(recorded / plain - 1 for plain, recorded in pairs)
            yield Figure(f"{mission}: added by recording, median of {PAIRS}", 100 * added, "%", at_most=20)
