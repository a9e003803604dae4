"""What the benchmarks share."""

import math
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

DATA = Path(os.environ.get("MISSIONTREE_DATA", Path(__file__).parents[2] / "shared" / "data"))
SHARE = float(os.environ.get("SHARE", 1))  # of each long benchmark's full sample


def sample(full: int, variable: str = "", least: int = 1) -> int:
    """How many runs to make: what `variable` says in the environment, or else SHARE of `full`."""
    return int(os.environ.get(variable, max(least, math.ceil(SHARE * full))))


def duration(full: float, variable: str, least: float) -> float:
    """How long to run, in the unit of `full`: what `variable` says in the environment, or else SHARE of it."""
    return float(os.environ.get(variable, max(least, SHARE * full)))


def some_of(cases: Sequence, least: int = 1) -> list:
    """SHARE of the cases, evenly spread."""
    count = min(len(cases), sample(len(cases), least=least))
    return [cases[index * len(cases) // count] for index in range(count)]


class DataMissing(Exception):
    pass


def data_file(name: str) -> Path:
    if not (DATA / name).exists():
        raise DataMissing(f"{name} is not in the data folder; set MISSIONTREE_DATA")
    return DATA / name


@dataclass(frozen=True)
class Figure:
    """One measurement, and its target if it has one."""

    label: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        high_enough = self.at_least is None or self.value >= self.at_least
        return high_enough and (self.at_most is None or self.value <= self.at_most)

    def __str__(self) -> str:
        bounds = [
            f"{sign} {bound:g}"
            for sign, bound in ((">=", self.at_least), ("<=", self.at_most))
            if bound is not None
        ]
        verdict = f"  (target {', '.join(bounds)}: {'met' if self.met else 'MISSED'})" if bounds else ""
        return f"{self.label:<64}{self.value:>10.4g} {self.unit}{verdict}"


def best_times(*contenders: Callable[[], object], rounds: int = 5) -> list[float]:
    """The least processor time of each, in seconds. They take turns, so a busy machine hits all alike."""
    best = [float("inf")] * len(contenders)
    for _ in range(rounds):
        for index, contender in enumerate(contenders):
            began = time.process_time()
            contender()
            best[index] = min(best[index], time.process_time() - began)
    return best


def resident_megabytes() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6
