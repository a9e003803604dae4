"""`explore` on two of Nav2's maps from random starts, and `vfh_course`. SEED changes the starts and the noise."""

import math
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage

import missiontree
from benchmarks._common import Figure, data_file, sample
from benchmarks.navigation import reachable_pairs
from missiontree.core.grid import FREE, UNKNOWN, Grid
from missiontree.core.map_files import read_map

RUNS = sample(3)
RADIUS = 0.2  # m; the rover's


def shares_mapped(real: Grid, start: list[float], made: Grid) -> tuple[float, float]:
    """Of the floor that the robot could cover from `start`, the per cent that `made` knows, and shows as free."""
    regions, _ = ndimage.label((real.distances > RADIUS) & (real.cells == FREE))
    column, row = real.cells_at(np.array([start[:2]]))[0]
    from_centres = ndimage.distance_transform_edt(regions != regions[row, column]) * real.resolution
    floor = (from_centres <= RADIUS) & (real.cells == FREE)
    cells = made.cells_at(real.centres_of(np.argwhere(floor)[:, ::-1]))
    columns, rows = cells[made.contains(cells)].T
    shown = made.cells[rows, columns]
    return 100 * np.sum(shown != UNKNOWN) / len(cells), 100 * np.sum(shown == FREE) / len(cells)


def explore(name: str, rng: np.random.Generator, out: Path) -> Iterator[Figure]:
    path = data_file(f"maps/nav2/{name}.yaml")
    real, shares, errors, results = read_map(path), [], [], []
    for place, _ in reachable_pairs(real, RUNS, rng):
        start, seed = [*place, rng.uniform(-math.pi, math.pi)], int(rng.integers(1000))
        results.append(missiontree.run("explore", map=path, start=start, params={"out": str(out)}, seed=seed))
        shares.append(shares_mapped(real, start, read_map(out)))
        errors.append(math.dist(results[-1].truth["pose"][:2], place))
        if results[-1].reason:
            print(f"  {results[-1].reason}: start {np.round(start, 3)}, seed {seed}")
    yield Figure(f"{name}: runs that succeed, of {RUNS}", sum(not r.reason for r in results), at_least=RUNS)
    known, free = np.min(shares, axis=0)
    yield Figure(f"{name}: reachable floor mapped, worst run", known, "%", at_least=95)
    yield Figure(f"{name}: the same, counting only cells shown as free", free, "%", at_least=95)
    yield Figure(f"{name}: worst true distance from home", max(errors), "m", at_most=0.3)
    yield Figure(f"{name}: collisions", sum(r.truth["collisions"] for r in results), at_most=0)
    yield Figure(f"{name}: longest run", max(r.mission_time for r in results), "s")


def main() -> Iterator[Figure]:
    rng = np.random.default_rng(int(os.environ.get("SEED", 0)))
    with tempfile.TemporaryDirectory() as folder:
        for name in ("tb3_sandbox", "depot"):
            yield from explore(name, rng, Path(folder) / "map.yaml")
    results = [missiontree.run("vfh_course", seed=int(seed)) for seed in rng.integers(1000, size=RUNS)]
    speeds = [result.truth["distance"] / result.mission_time for result in results]
    yield Figure(
        f"vfh_course: runs that succeed, of {RUNS}", sum(not r.reason for r in results), at_least=RUNS
    )
    yield Figure("vfh_course: true mean speed, slowest run", min(speeds), "m/s", at_least=0.4)
    yield Figure("vfh_course: collisions", sum(result.truth["collisions"] for result in results), at_most=0)
