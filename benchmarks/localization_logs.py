"""Accuracy on real robots' logs: the map from even scans, the localiser fed odd ones, default settings."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from benchmarks._common import Figure, sample
from benchmarks._logs import map_and_odd_scans, position_errors, records_of
from missiontree.core.geometry import Floats
from missiontree.core.grid import Grid
from missiontree.skills.mapping.settings import MappingSettings
from missiontree.tools.offline import map_log

SEEDS = sample(3)
PLACES = sample(50, least=10)
SCANS = 15


def walls_of(grid: Grid) -> Floats:
    return grid.centres_of(np.argwhere(grid.occupied)[:, ::-1])


def wall_errors(name: str) -> Iterator[Figure]:
    """Maps made from the odometry alone, laid on the one from the reference poses by the best rigid fit."""
    records = records_of(name)
    reference = KDTree(walls_of(map_log(records, MappingSettings()).grid))
    for poses, label in (("odometry", "with scan matching"), ("raw", "without")):
        walls = walls_of(map_log(records, MappingSettings(), poses).grid)
        walls = records[0].pose.to_parent(records[0].odometry.to_local(walls)) @ (1, 1j)
        for _ in range(30):
            gaps, nearest = reference.query(np.column_stack((walls.real, walls.imag)))
            targets = reference.data[nearest] @ (1, 1j)
            turn = np.vdot(walls - walls.mean(), targets - targets.mean())
            walls = (walls - walls.mean()) * turn / abs(turn) + targets.mean()
        yield Figure(
            f"{name}: mapped from odometry {label}, walls within 0.1 m", 100 * np.mean(gaps <= 0.1), "%"
        )


def main() -> Iterator[Figure]:
    for name, median, tail in (("intel", 0.025, 0.08), ("fr079", None, 0.15)):
        grid, records = map_and_odd_scans(name)
        runs = [position_errors(grid, records, known_start=True, seed=seed) for seed in range(SEEDS)]
        worst = np.percentile(runs, (50, 95, 100), axis=1).max(axis=1)
        yield Figure(f"{name}: median position error, worst of {SEEDS} seeds", worst[0], "m", at_most=median)
        yield Figure(f"{name}: 95th percentile", worst[1], "m", at_most=tail)
        yield Figure(f"{name}: largest error", worst[2], "m")
    for name, target in (("intel", 90), ("fr079", None)):
        grid, records = map_and_odd_scans(name)
        firsts = np.linspace(0, len(records) - SCANS, PLACES).astype(int)
        errors = [position_errors(grid, records[i : i + SCANS], known_start=False)[-1] for i in firsts]
        label = f"{name}: global, within 0.3 m after {SCANS} scans, of {PLACES} places"
        yield Figure(label, 100 * np.mean(np.array(errors) <= 0.3), "%", at_least=target)
    for name in ("intel", "fr079"):
        yield from wall_errors(name)
