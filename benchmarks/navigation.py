"""`goto` between random reachable places on three of Nav2's maps, with default settings."""

import math
import os
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

import missiontree
from benchmarks._common import Figure, data_file, sample
from missiontree.core.geometry import Floats
from missiontree.core.grid import FREE, Grid
from missiontree.core.map_files import read_map

PAIRS = sample(30)
ROOM = (
    0.3  # m from a cell's centre to the nearest obstacle's, all along some route; the rover's radius is 0.2
)


def reachable_pairs(grid: Grid, count: int, rng: np.random.Generator) -> Floats:
    regions, _ = ndimage.label((grid.distances >= ROOM) & (grid.cells == FREE))
    largest = np.bincount(regions[regions > 0]).argmax()
    cells = rng.choice(np.argwhere(regions == largest)[:, ::-1], 2 * count)
    return grid.centres_of(cells).reshape(count, 2, 2)


def main() -> Iterator[Figure]:
    rng = np.random.default_rng(int(os.environ.get("SEED", 0)))
    for name in ("depot", "warehouse", "tb3_sandbox"):
        path = data_file(f"maps/nav2/{name}.yaml")
        arrived, collisions, errors = 0, 0, []
        for seed, (start, goal) in enumerate(reachable_pairs(read_map(path), PAIRS, rng)):
            pose = [*start, rng.uniform(-math.pi, math.pi)]
            result = missiontree.run("goto", map=path, start=pose, params={"goal": goal}, seed=seed)
            arrived += result.status == "success"
            collisions += result.truth["collisions"]
            errors.append(math.dist(result.truth["pose"][:2], goal))
            if result.status != "success":
                print(f"  {result.reason}: start {np.round(pose, 3)}, goal {goal}, seed {seed}")
        yield Figure(f"{name}: runs that arrive, of {PAIRS}", arrived, at_least=PAIRS)
        yield Figure(f"{name}: collisions", collisions, at_most=0)
        yield Figure(f"{name}: worst true distance from the goal", max(errors), "m", at_most=0.15)
