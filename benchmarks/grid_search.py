"""Grid search as a mission calls it, on Nav2's maps beside two peers; and its optimality on the Moving AI maps."""

import math
import os
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks._common import DataMissing, Figure, best_times, data_file
from benchmarks.navigation import reachable_pairs
from missiontree.core.geometry import Pose
from missiontree.core.map_files import read_map
from missiontree.skills.planning import GridSearch
from missiontree.skills.planning.costmap import Costmap
from missiontree.skills.planning.planner import plan_path, prepare_planning
from missiontree.skills.planning.settings import PlanningSettings

PAIRS = 12  # a map
RADIUS = 0.2  # m, the rover's
PEERS = {"w9-pathfinding": 5, "w9-pathfinding with its grid ready": None, "pyastar2d": 1}  # and targets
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


def time_plans(name: str, rng: np.random.Generator) -> list[float]:
    """Seconds a plan: our search, each peer's, and all that `plan_astar` does.

    A mission's costs change with every scan, so each search starts from the array of costs and pays for its set-up.
    w9 is also timed without its set-up, which is mostly Python's lists.
    """
    try:
        import pyastar2d
        from w9_pathfinding import envs, pf
    except ImportError as error:
        raise DataMissing(f"{error.name} is not installed; it is in the `bench` extra") from None
    grid = read_map(data_file(f"maps/nav2/{name}.yaml"))
    prepare_planning(grid)
    places = reachable_pairs(grid, PAIRS, rng)
    ends = [[tuple(cell) for cell in grid.cells_at(pair).tolist()] for pair in places]

    def costmap() -> Costmap:
        return Costmap.of(grid, np.empty((0, 2)), RADIUS, PlanningSettings())

    costs = costmap().costs()

    def ours(start, goal):
        return GridSearch(np.isfinite(costs), costs).search(start, goal)

    def w9_search():
        weighted = envs.Grid(
            np.where(np.isfinite(costs), costs, -1.0).tolist(),
            diagonal_movement=envs.DiagonalMovement.only_when_no_obstacle,
            diagonal_movement_cost_multiplier=math.sqrt(2),
        )
        return pf.AStar(weighted)

    def w9(start, goal):
        return w9_search().find_path(start, goal)

    def pyastar(start, goal):
        return pyastar2d.astar_path(costs, start[::-1], goal[::-1], allow_diagonal=True)

    def solve_all(search):
        if not all(len(search(start, goal)) for start, goal in ends):
            raise AssertionError(f"{search.__name__} found no path on {name}")

    times = best_times(
        *(partial(solve_all, search) for search in (ours, w9, w9_search().find_path, pyastar)),
        lambda: [plan_path(costmap(), Pose(*start), Pose(*goal)) for start, goal in places],
        rounds=2,
    )
    return [seconds / PAIRS for seconds in times]


def speed() -> Iterator[Figure]:
    rng, ratios = np.random.default_rng(int(os.environ.get("SEED", 0))), []
    for name in ("depot", "warehouse", "tb3_sandbox"):
        ours, *peers, whole = (1e3 * seconds for seconds in time_plans(name, rng))
        ratios.append([peer / ours for peer in peers])
        yield Figure(
            f"{name} (peers {', '.join(f'{peer:.3g}' for peer in peers)}; whole plan {whole:.3g})", ours, "ms"
        )
    for (peer, target), column in zip(PEERS.items(), zip(*ratios, strict=True), strict=True):
        yield Figure(f"times as fast as {peer}", statistics.geometric_mean(column), at_least=target)


def main() -> Iterator[Figure]:
    yield from speed()
    wrong = total = 0
    for path in sorted(data_file("movingai").glob("*.map")):
        free, scenarios = read_problems(path)
        search = GridSearch(free)
        wrong += sum(not is_optimal(free, search.search(*each[:2]), each) for each in scenarios)
        total += len(scenarios)
    yield Figure(f"scenarios not solved optimally, of {total}", wrong, at_most=0)
