"""The `robocon` mission in the simulator: unopposed on both sides, and against an opponent of its own pace."""

import os
import statistics
from collections.abc import Iterator
from typing import Any

import missiontree
from benchmarks._common import Figure
from missiontree.skills.strategy import rules

SEEDS = int(os.environ.get("SEEDS", 100))
FIRST_SEED = int(os.environ.get("SEED", 0))


def matches(count: int, **params: Any) -> list[missiontree.Result]:
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    return [missiontree.run("robocon", params=params, seed=seed) for seed in seeds]


def faults(label: str, results: list[missiontree.Result]) -> Iterator[Figure]:
    purple = sum(silo.count("purple") for result in results for silo in result.truth["silos"])
    yield Figure(f"{label}: purple balls in silos", purple, at_most=0)
    yield Figure(f"{label}: collisions", sum(result.truth["collisions"] for result in results), at_most=0)


def main() -> Iterator[Figure]:
    for side in rules.TEAMS:
        results = matches(SEEDS, side=side, opponent="off")
        times = [result.mission_time for result in results if result.truth["instant_win"] == side]
        yield Figure(f"{side}: instant wins within 180 s, of {SEEDS}", len(times), at_least=0.95 * SEEDS)
        yield Figure(f"{side}: median time to win", statistics.median(times), "s")
        yield Figure(f"{side}: longest time to win", max(times), "s")
        yield from faults(side, results)
    for every in (16, 8):
        results = matches(SEEDS // 2, opponent="weighted", opponent_every=every)
        wins = sum(rules.leader(result.truth["silos"]) == "blue" for result in results)
        label = f"against weighted, a ball in {every} s"
        yield Figure(f"{label}: wins, of {len(results)}", wins)
        yield from faults(label, results)
