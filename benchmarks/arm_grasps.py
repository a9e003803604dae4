"""`pick_and_place` on blocks of many shapes, and `deliver`, judged by the simulator's truth.

SIM chooses the simulator, RUNS the number of runs of each, and SEED the first seed.
"""

import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

import missiontree
from benchmarks._common import Figure, sample
from benchmarks.arrival import untold
from missiontree.config.arm import PEDESTAL_HEIGHT
from missiontree.config.objects import WorldObject
from missiontree.config.world import World
from missiontree.language.load import Request, load_mission

SIM = os.environ.get("SIM", "physics")
WITHIN = 0.01  # m
UPRIGHT = math.radians(5)
RESPONSE = (0.075, 0.125, 0.03)  # s, s, m/s: the base's delay, lag and dead band, which the robot is not told


def random_block(rng: np.random.Generator, listed: WorldObject, **more: Any) -> WorldObject:
    """Where the robot is told nothing of a cube, it lies square to the desk."""
    width, height, yaw = rng.uniform((0.02, 0.03, -math.pi), (0.045, 0.06, math.pi)).tolist()
    cube = {"shape": "cube", "yaw": yaw if more.get("mapped", True) else 0.0}
    shape: dict[str, Any] = cube if rng.random() < 0.5 else {"height": height}
    return WorldObject(x=listed.x, y=listed.y, diameter=width, scatter=0.002, **shape, **more)


def blocks_moved(seed: int, **more: Any) -> list[float]:
    """For each block, the metres from its goal; infinite if it is not upright, or the run failed or collided."""
    layout, rng = load_mission(Request("pick_and_place")).world.layout, np.random.default_rng(seed)
    objects = {name: random_block(rng, listed, **more) for name, listed in layout.objects.items()}
    tray = layout.surfaces["tray"]
    goals = {name: (o.x - 0.08, tray.y, tray.top + o.half_height) for name, o in objects.items()}
    blocks = [
        {
            "name": name,
            "from": [each.x, each.y, each.half_height - PEDESTAL_HEIGHT],
            "to": [*goals[name][:2], goals[name][2] - PEDESTAL_HEIGHT],
        }
        for name, each in objects.items()
    ]
    world = World(layout.model_copy(update={"objects": objects}))
    result = missiontree.run("pick_and_place", world=world, params={"blocks": blocks}, seed=seed, sim=SIM)
    errors = [error_of(result, name, goal) for name, goal in goals.items()]
    if max(errors) > WITHIN:
        print(f"  seed {seed}: {result.reason}, {result.truth}")
    return errors


def delivered(seed: int) -> float:
    layout = load_mission(Request("deliver")).world.layout
    table = layout.surfaces["table"]
    result = missiontree.run("deliver", params=untold(*RESPONSE), seed=seed, sim=SIM)
    error = error_of(result, "can", (table.x, table.y, table.top + layout.objects["can"].half_height))
    if error > WITHIN:
        print(f"  seed {seed}: {result.reason}, {result.truth}")
    return error


def error_of(result: missiontree.Result, name: str, goal: tuple[float, float, float]) -> float:
    truth = result.truth or {}
    sound = result.status == "success" and not truth["collisions"] and truth["tilts"][name] < UPRIGHT
    return math.dist(truth["objects"][name], goal) if sound else math.inf


def figures(what: str, errors: list[float], share: float | None) -> Iterator[Figure]:
    good, least = sum(error <= WITHIN for error in errors), share and math.ceil(share * len(errors))
    yield Figure(f"{what}: upright within 10 mm, of {len(errors)}", good, at_least=least)
    yield Figure(f"{what}: median distance from the goal", float(np.median(errors)) * 1000, "mm")


def main() -> Iterator[Figure]:
    first, runs = int(os.environ.get("SEED", 1000)), sample(100, "RUNS")
    seeds = range(first, first + math.ceil(runs / 3))
    for what, more, share in (
        ("blocks that the world lists", {}, 0.98),
        ("blocks of unknown size", {"mapped": False}, None),
        ("slippery blocks", {"friction": 0.4}, None),
    ):
        yield from figures(what, [error for seed in seeds for error in blocks_moved(seed, **more)], share)
    yield from figures("deliver", [delivered(seed) for seed in range(first, first + runs)], 0.95)
