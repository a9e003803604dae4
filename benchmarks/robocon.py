"""The `robocon` mission in the simulator: unopposed on both sides, and against an opponent of its own pace."""

import os
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

import missiontree
from benchmarks._common import Figure, sample
from missiontree.config.world import WORLDS
from missiontree.robocon.strategy import rules

SEEDS = sample(100, "SEEDS", least=2)
FIRST_SEED = int(os.environ.get("SEED", 0))
# Our robot places its first ball after about 15 s, and then one in about 7.7 s.
EQUAL = {"arrives": 7.3, "every": 7.7}


def matches(count: int, world: Path | None = None, **params: Any) -> list[missiontree.Result]:
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    return [missiontree.run("robocon", world=world, params=params, seed=seed) for seed in seeds]


def against_an_equal(count: int, strategy: str) -> list[missiontree.Result]:
    field = yaml.safe_load((WORLDS / "robocon_2024.yaml").read_text())
    field["robocon"]["opponent"] |= EQUAL
    with tempfile.TemporaryDirectory() as folder:
        world = Path(folder, "field.yaml")
        world.write_text(yaml.safe_dump(field))
        return matches(count, world, strategy=strategy, opponent="weighted", opponent_every=EQUAL["every"])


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
    for strategy in ("lookahead", "weighted"):
        results = against_an_equal(SEEDS // 2, strategy)
        wins = sum(rules.leader(result.truth["silos"]) == "blue" for result in results)
        label = f"{strategy} against weighted at our pace"
        yield Figure(f"{label}: wins, of {len(results)}", wins)
        yield from faults(label, results)
