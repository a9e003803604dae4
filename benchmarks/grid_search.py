"""`GridSearch` on the Moving AI maps: every scenario for optimality, a spread of them for speed beside two peers."""

import math
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks._common import DataMissing, Figure, best_times, data_file
from missiontree.skills.planning import GridSearch

TIMED = 40  # scenarios a map, evenly spaced from the shortest to the longest
Scenario = tuple[tuple[int, int], tuple[int, int], float]


def read_problems(path: Path) -> tuple[NDArray[np.bool_], list[Scenario]]:
    free = np.array([list(row) for row in path.read_text().split()[7:]]) == "."
    rows = [line.split()[-5:] for line in Path(f"{path}.scen").read_text().splitlines()[1:] if line.strip()]
    scenarios = [((int(a), int(b)), (int(c), int(d)), float(length)) for a, b, c, d, length in rows]
    return free, sorted(scenarios, key=lambda scenario: scenario[2])


def is_optimal(free: NDArray[np.bool_], cells: NDArray[np.int64], scenario: Scenario) -> bool:
    start, goal, length = scenario
    if not len(cells) or (tuple(cells[0]), tuple(cells[-1])) != (start, goal):
        return False
    (x, y), steps = cells.T, np.diff(cells, axis=0)
    legal = free[y, x].all() and free[y[1:], x[:-1]].all() and free[y[:-1], x[1:]].all()
    return legal and (np.abs(steps) <= 1).all() and abs(np.hypot(*steps.T).sum() - length) < 0.01


def time_queries(free: NDArray[np.bool_], search: GridSearch, scenarios: list[Scenario]) -> list[float]:
    """Seconds a query: ours, w9-pathfinding's, pyastar2d's."""
    try:
        import pyastar2d
        from w9_pathfinding import envs, pf
    except ImportError as error:
        raise DataMissing(f"{error.name} is not installed; it is in the `bench` extra") from None
    grid = envs.Grid(
        np.where(free, 1.0, -1.0).tolist(),
        diagonal_movement=envs.DiagonalMovement.only_when_no_obstacle,
        diagonal_movement_cost_multiplier=math.sqrt(2),
    )
    w9, weights = pf.AStar(grid), np.where(free, 1, np.inf).astype(np.float32)
    ends = [scenarios[int((index + 0.5) * len(scenarios) / TIMED)][:2] for index in range(TIMED)]
    times = best_times(
        lambda: [search.search(start, goal) for start, goal in ends],
        lambda: [w9.find_path(start, goal) for start, goal in ends],
        lambda: [pyastar2d.astar_path(weights, a[::-1], b[::-1], allow_diagonal=True) for a, b in ends],
        rounds=2,
    )
    return [seconds / TIMED for seconds in times]


def main() -> Iterator[Figure]:
    GridSearch([[True]]).search((0, 0), (0, 0))
    wrong, total, ratios = 0, 0, []
    for path in sorted(data_file("movingai").glob("*.map")):
        free, scenarios = read_problems(path)
        began = time.process_time()
        search = GridSearch(free)
        built = time.process_time() - began
        wrong += sum(not is_optimal(free, search.search(*each[:2]), each) for each in scenarios)
        total += len(scenarios)
        ours, w9, pyastar = time_queries(free, search, scenarios)
        ratios.append((w9 / ours, pyastar / ours))
        peers = f"w9 {w9 * 1e3:.3g}, pyastar2d {pyastar * 1e3:.3g}, set-up {built * 1e3:.2g}"
        yield Figure(f"{path.stem[:13]} ({peers})", ours * 1e3, "ms a query")
    yield Figure(f"scenarios not solved optimally, of {total}", wrong, at_most=0)
    for peer, column, target in zip(
        ("w9-pathfinding", "pyastar2d"), zip(*ratios, strict=True), (5, 1), strict=True
    ):
        yield Figure(
            f"times faster than {peer}, geometric mean", statistics.geometric_mean(column), at_least=target
        )
