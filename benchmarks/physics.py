"""Both simulators on the same missions and seeds, and what a `goto` costs under physics."""

import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any

import missiontree
from benchmarks._common import Figure, data_file, sample
from missiontree.language.load import Request, load_mission

SEEDS = sample(20, "SEEDS")
FIRST_SEED = int(os.environ.get("SEED", 100))
MISSIONS = os.environ.get(
    "MISSIONS", "pace goto patrol cross_unknown vfh_course pick_and_place deliver robocon"
)
SIMS = os.environ.get("SIMS", "kinematic physics").split()
UNTOLD = {"robot.base.simulated_response": {"delay": 0.075, "lag": 0.125, "dead_band": 0.03}}


def succeeded(name: str, result: missiontree.Result, params: dict[str, Any]) -> bool:
    won = name != "robocon" or result.truth["instant_win"] == params["side"]
    return result.status == "success" and result.truth["collisions"] == 0 and won


def rehearse(name: str, sim: str) -> list[float]:
    """The mission times of the runs that succeed."""
    times, robot = [], load_mission(Request(name)).robot
    for seed in range(FIRST_SEED, FIRST_SEED + SEEDS):
        params: dict[str, Any] = dict(UNTOLD) if robot.base else {}
        params |= {"robot.camera.simulated.detector": "ideal"} if robot.camera else {}  # `sight` renders
        params |= {"side": ("blue", "red")[seed % 2]} if name == "robocon" else {}
        result = missiontree.run(name, params=params, seed=seed, sim=sim)
        if good := succeeded(name, result, params):
            times.append(result.mission_time)
        outcome = "succeeded" if good else f"failed ({result.reason})"
        print(f"    {name}, {sim}, seed {seed}: {outcome} after {result.mission_time:g} s", file=sys.stderr)
    return times


def compare(name: str) -> Iterator[Figure]:
    rates = []
    for sim in SIMS:
        times = rehearse(name, sim)
        rates.append(100 * len(times) / SEEDS)
        least = 0.9 * SEEDS if name == "robocon" else None
        yield Figure(f"{name}, {sim}: successes of {SEEDS}", len(times), at_least=least)
        if times:
            yield Figure(f"{name}, {sim}: median mission time", statistics.median(times), "s")
    if len(rates) > 1:
        yield Figure(f"{name}: the success rates differ by", max(rates) - min(rates), "points", at_most=3)


def pace() -> Iterator[Figure]:
    """In processor time, with the model's making but without Python's start."""
    place = {"map": data_file("maps/nav2/depot.yaml"), "start": [2, 2, 0], "params": {"goal": [27, 12]}}
    for label, options in (("the bundled depot", {}), ("Nav2's depot map", place)):
        best = dict.fromkeys(SIMS, 0.0)
        for sim in SIMS * 3:
            began = time.process_time()
            result = missiontree.run("goto", sim=sim, **options)
            best[sim] = max(best[sim], result.mission_time / (time.process_time() - began))
        for sim, fastest in best.items():
            yield Figure(f"goto on {label}, {sim}", fastest, "x real time", at_least=30)
    command = [sys.executable, "-m", "missiontree", "run", "goto", "--sim", "physics", "--start", "2,2,0"]
    subprocess.run(
        [*command, "--map", place["map"], "--set", "goal=[27,12]"], capture_output=True, check=True
    )
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
    yield Figure("goto on Nav2's depot map, physics: peak memory", peak, "MB", at_most=500)


def main() -> Iterator[Figure]:
    for name in MISSIONS.split():
        yield from pace() if name == "pace" else compare(name)
