"""Accuracy on real robots' logs: the map from even scans, the localiser fed odd ones, default settings."""

from collections.abc import Iterator

import numpy as np

from benchmarks._common import Figure
from benchmarks._logs import map_and_odd_scans, position_errors

SEEDS = 3
PLACES = 50
SCANS = 15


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
