"""The whole `stress` command on two processes against one. It needs two idle cores."""

import subprocess
import sys
import time
from collections.abc import Iterator

from benchmarks._common import Figure, sample

RUNS = sample(60, "RUNS", least=20)


def timed(jobs: int, runs: int) -> tuple[float, bytes]:
    command = [sys.executable, "-m", "missiontree", "stress", "deliver", "--json", "--min-success", "0"]
    began = time.perf_counter()
    done = subprocess.run([*command, f"--runs={runs}", f"--jobs={jobs}"], capture_output=True, check=True)
    return time.perf_counter() - began, done.stdout


def main() -> Iterator[Figure]:
    timed(1, 1)  # fills the compiler's cache
    (alone, report), (paired, same) = timed(1, RUNS), timed(2, RUNS)
    yield Figure(f"{RUNS} runs of deliver on one core", alone, "s")
    yield Figure("two cores against one", alone / paired, "x", at_least=1.7)
    yield Figure("reports that differ", report != same, at_most=0)
