"""What `--record` adds to a simulated run, in the processor time of all threads."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import missiontree
from benchmarks._common import Figure, best_times, sample


def main() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for mission in ("goto", "patrol", "deliver"):
            run = partial(missiontree.run, mission)
            plain, recorded = best_times(
                run, partial(run, record=Path(folder, "run.mcap")), rounds=sample(15, least=5)
            )
            yield Figure(f"{mission}: added by recording", 100 * (recorded / plain - 1), "%", at_most=20)
