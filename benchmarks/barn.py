"""The BARN worlds with every obstacle unmapped, by the challenge's rules but in our own simulators.

SHARE=0.1 runs each tenth world only; SEED changes the noise; SIM=physics or SIM=kinematic runs just that one.
"""

import gzip
import json
import math
import os
import statistics
from collections.abc import Iterator
from typing import Any, NamedTuple

from benchmarks._common import Figure, data_file, some_of
from benchmarks.arrival import untold
from missiontree.testing import Harness, Workshop

TIME_LIMIT = 100.0  # s
ARRIVED = 1.0  # m from the goal
STARTED = 0.1  # m from the start, when the clock begins


class Outcome(NamedTuple):
    success: bool
    collisions: int
    seconds: float
    score: float


def read_worlds() -> list[dict[str, Any]]:
    with gzip.open(data_file("barn/barn_worlds.jsonl.gz"), "rt") as lines:
        return [json.loads(line) for line in lines]


def layout_of(world: dict[str, Any]) -> dict[str, Any]:
    circles = [{"x": x, "y": y, "radius": world["radius"], "mapped": False} for x, y in world["cylinders"]]
    return {"bounds": [-5, -1, 1, 15], "start": world["start"], "obstacles": [{"circle": c} for c in circles]}


def judge(run: Harness, world: dict[str, Any]) -> Outcome:
    """The run goes on to its own end, and a collision counts even after the finish."""
    times: dict[str, float] = {}

    def watch() -> bool:
        place = run.truth["pose"][:2]
        if math.dist(place, world["start"][:2]) >= STARTED:
            times.setdefault("start", run.time)
        if math.dist(place, world["goal"]) <= ARRIVED:
            times.setdefault("finish", run.time)
        return run.time >= TIME_LIMIT

    run.run(until=watch)
    collisions = run.truth["collisions"]
    if collisions or "finish" not in times:
        return Outcome(False, collisions, math.nan, 0.0)
    seconds, optimal = times["finish"] - times["start"], world["path_length"] / 2
    return Outcome(True, 0, seconds, optimal / min(max(seconds, 2 * optimal), 8 * optimal))


def cross(name: str, world: dict[str, Any], sim: str = "kinematic", response: Any = None) -> Outcome:
    """With a `response`, the base has that one, and its file says that it obeys at once."""
    goal, seed = {"goal": world["goal"]}, int(os.environ.get("SEED", 0)) * 1000 + world["world"]
    params = untold(*response) if response else {}
    options: Any = {"world": layout_of(world), "seed": seed, "sim": sim}
    with Workshop() as harness:
        if name == "cross_unknown":
            run = harness.mission(name, params=goal | params, **options)
        else:
            run = harness(name, goal, robot="jackal", params=params, **options)
        outcome = judge(run, world)
        if not outcome.success:
            print(f"  {name}, world {world['world']}: {'collision' if outcome.collisions else run.reason}")
        return outcome


def figures(
    name: str, least_success: float | None, least_score: float | None, sim: str, response: Any = None
) -> Iterator[Figure]:
    outcomes = [cross(name, world, sim, response) for world in some_of(read_worlds())]
    success, collisions, seconds, scores = zip(*outcomes, strict=True)
    name += f", {sim}" + (f", {1000 * response[0]:g}/{1000 * response[1]:g} ms" if response else "")
    yield Figure(
        f"{name}: success in {len(outcomes)} worlds", 100 * statistics.mean(success), "%", least_success
    )
    yield Figure(f"{name}: collisions", sum(collisions), at_most=0)
    yield Figure(f"{name}: mean score, of 0.5", statistics.mean(scores), at_least=least_score)
    yield Figure(f"{name}: mean time of a success", statistics.mean(filter(math.isfinite, seconds)), "s")


def main() -> Iterator[Figure]:
    sims = os.environ.get("SIM", "kinematic physics").split()
    if "kinematic" in sims:
        yield from figures("cross_unknown", 95, 0.30, "kinematic")
        yield from figures("vfh_explore", 60, None, "kinematic")
    if "physics" in sims:
        yield from figures("cross_unknown", 97, 0.45, "physics", (0.075, 0.125, 0.02))
        yield from figures("cross_unknown", 90, None, "physics", (0.15, 0.2, 0.02))
        yield from figures("cross_unknown", None, None, "physics", (0.25, 0.3, 0.02))
