"""Three missions under physics, from rendered pixels alone. The light and the camera's mount are off by the seed."""

import math
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import missiontree
from benchmarks._common import Figure, sample
from missiontree.config.world import WORLDS

SEEDS = sample(20, "SEEDS")
FIRST_SEED = int(os.environ.get("SEED", 1000))
MISSIONS = os.environ.get("MISSIONS", "sort_blocks deliver robocon").split()
PIXELS = {"robot.camera.simulated.detector": "pixels"}  # an error, and no ideal detector, if it cannot render
BLOCKS, APART, AREA = (
    5,
    0.065,
    ((0.16, -0.22), (0.31, 0.09)),
)  # m between centres, and the corners of where they lie


def bundled_world(name: str) -> dict[str, Any]:
    world: dict[str, Any] = yaml.safe_load((WORLDS / f"{name}.yaml").read_text())
    return world


def strewn_desk(seed: int) -> dict[str, Any]:
    """The bundled trays, with blocks of any colour, anywhere in front of the arm and turned any way."""
    world, rng, spots = bundled_world("sorting_desk"), np.random.default_rng(seed), list[list[float]]()
    while len(spots) < BLOCKS:
        spot = rng.uniform(*AREA).tolist()
        if all(math.dist(spot, other) >= APART for other in spots) and math.hypot(*spot) < 0.34:
            spots.append(spot)
    kinds = [*{block["seen_as"]: block for block in world["objects"].values()}.values()]
    world["objects"] = {
        f"block_{number}": kinds[rng.integers(len(kinds))]
        | {"x": x, "y": y, "yaw": rng.uniform(0, 1.57), "scatter": 0}
        for number, (x, y) in enumerate(spots)
    }
    return world


def stocked_depot(seed: int) -> dict[str, Any]:
    """The can stands anywhere on the right half of the shelf, and not where the robot is told."""
    world = bundled_world("depot")
    x, y = np.random.default_rng(seed).uniform((11.95, 4.08), (12.2, 4.17)).tolist()
    world["objects"]["can"] |= {"x": x, "y": y, "mapped": False}
    return world


def rehearse(mission: str, seed: int, world: dict[str, Any], **params: Any) -> missiontree.Result:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "world.yaml")
        path.write_text(yaml.safe_dump(world, sort_keys=False))
        return missiontree.run(mission, world=path, params=PIXELS | params, seed=seed, sim="physics")


def stands_on(result: missiontree.Result, name: str, surface: dict[str, Any], height: float) -> bool:
    """Over the surface, with its centre at the height at which it rests there."""
    x, y, z = result.truth["objects"][name]
    over = abs(x - surface["x"]) < surface["width"] / 2 and abs(y - surface["y"]) < surface["depth"] / 2
    return over and abs(z - height) < 0.003


def sort_blocks(seed: int) -> tuple[missiontree.Result, int]:
    world = strewn_desk(seed)
    result, trays = rehearse("sort_blocks", seed, world), world["surfaces"]
    homes = {
        name: trays[block["seen_as"].replace("block", "tray")] for name, block in world["objects"].items()
    }
    return result, sum(stands_on(result, name, tray, 0.01 + 0.015) for name, tray in homes.items())


def deliver(seed: int) -> tuple[missiontree.Result, int]:
    world = stocked_depot(seed)
    result = rehearse("deliver", seed, world)
    return result, result.status == "success" and stands_on(
        result, "can", world["surfaces"]["table"], 0.15 + 0.04
    )


def robocon(seed: int) -> tuple[missiontree.Result, int]:
    side = ("blue", "red")[seed % 2]
    result = rehearse("robocon", seed, bundled_world("robocon_2024"), side=side, balls=3)
    placed = [ball for silo in result.truth["silos"] for ball in silo]
    return result, result.status == "success" and placed == [side] * 3


TRIALS = {
    "sort_blocks": (sort_blocks, BLOCKS, 0.95, "blocks in the right tray"),
    "deliver": (deliver, 1, 0.9, "cans upright on the table"),
    "robocon": (robocon, 1, 0.9, "runs with three own balls and no other in the silos"),
}


def main() -> Iterator[Figure]:
    for name in MISSIONS:
        trial, most, share, what = TRIALS[name]
        total = false_successes = collisions = 0
        began, simulated = time.process_time(), 0.0
        for done, seed in enumerate(range(FIRST_SEED, FIRST_SEED + SEEDS), 1):
            result, score = trial(seed)
            total, simulated = total + score, simulated + result.mission_time
            false_successes += result.status == "success" and score < most
            collisions += result.truth["collisions"]
            outcome = f"{result.reason or result.status} after {result.mission_time:g} s"
            print(f"    {name}, seed {seed}: {outcome}; {total} of {done * most} so far", file=sys.stderr)
        yield Figure(f"{name}: {what}, of {SEEDS * most}", total, at_least=share * SEEDS * most)
        yield Figure(f"{name}: successes that were none", false_successes, at_most=0)
        yield Figure(f"{name}: collisions", collisions)
        yield Figure(f"{name}: pace", simulated / (time.process_time() - began), "x real time")
