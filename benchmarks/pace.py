"""The pace of simulated `goto` and `deliver`, beside that of release 0.1.0.

Pace is mission time over the processor time from the first tick to the last. Each run is a fresh process with
the terminal view on, and the two versions take turns. ROUNDS in the environment changes the sample.
"""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks._common import Figure, sample
from benchmarks._release import TODAY, first_release, python_in

RUN = """
import io, sys, time
from rich.console import Console
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Observer
from missiontree.view.terminal import TerminalView

class Stopwatch(Observer):
    def start(self, session):
        self.began = time.process_time()

    def finish(self, result, events):
        self.seconds = time.process_time() - self.began

watch, view = Stopwatch(), TerminalView(Console(file=io.StringIO()))
result = prepare(load_mission(Request(sys.argv[1])), RunOptions(), [view, watch]).run()
assert result.status == "success", result
print(result.mission_time / watch.seconds)
"""


def pace(tree: Path, mission: str) -> float:
    return float(python_in(tree, "-c", RUN, mission))


def main() -> Iterator[Figure]:
    with first_release() as old:
        for mission in ("goto", "deliver"):
            rounds = [(pace(TODAY, mission), pace(old, mission)) for _ in range(sample(9, "ROUNDS", least=5))]
            yield Figure(f"{mission}: pace", median(today for today, _ in rounds), "x real time")
            ratio = median(today / then for today, then in rounds)
            yield Figure(f"{mission}: pace, over that of 0.1.0", ratio, "x", at_least=1.3)
