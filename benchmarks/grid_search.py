"""Grid search as a mission calls it, on Nav2's maps beside two peers; and its optimality on the Moving AI maps."""

import contextlib
import copy
import math
import os
import statistics
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks._common import DataMissing, Figure, best_times, data_file, sample
from benchmarks.navigation import reachable_pairs
from missiontree.core.errors import SkillFailure
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import FREE
from missiontree.core.map_files import read_map
from missiontree.skills.planning import GridSearch, PlanRequest
from missiontree.skills.planning.body_planner import prepare_body_planning
from missiontree.skills.planning.bundled import AstarPlanner, FootprintPlanner
from missiontree.skills.planning.checking import checked_plan
from missiontree.skills.planning.costmap import Costmap
from missiontree.skills.planning.planner import prepare_planning
from missiontree.skills.planning.settings import PlanningSettings

PAIRS = sample(24, "PAIRS", least=12)  # a map
RADIUS = 0.2  # m, the rover's
LONG = Footprint(polygon=((0.45, 0.2), (-0.45, 0.2), (-0.45, -0.2), (0.45, -0.2)))
BOXES, BOX_POINTS = 5, 40  # sensed, and all new for each whole plan
MAPS = {"depot": True, "warehouse": True, "tb3_sandbox": False}  # and whether the targets for pyastar2d hold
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


def sensed_boxes(open_floor: Floats, ends: Floats, rng: np.random.Generator) -> Floats:
    """The outlines of things that are not on the map. They stand well clear of walls and ends, and shut no way."""
    spots = rng.choice(open_floor, 20 * BOXES) if len(open_floor) else open_floor
    spots = spots[np.linalg.norm(spots[:, np.newaxis] - ends, axis=2).min(axis=1) > 0.8]
    angles = np.linspace(0, math.tau, BOX_POINTS, endpoint=False)
    outline = 0.2 * np.column_stack((np.cos(angles), np.sin(angles)))
    return (spots[:BOXES, np.newaxis] + outline).reshape(-1, 2)


def time_plans(name: str, rng: np.random.Generator) -> dict[str, float]:
    """Seconds a plan: our search, each peer's, and all that `plan_astar` does on its thread with each planner.

    Each search starts from the array of costs and pays for its set-up. Whole plans follow each other on one map, as
    a mission's do, but each "first" one has nothing to go on. A long robot's time is the median, failures included.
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

    settings, body = PlanningSettings(), Footprint(radius=RADIUS)
    costs = Costmap.of(grid, np.empty((0, 2)), RADIUS, settings).costs().copy()
    open_floor = grid.centres_of(np.argwhere((grid.distances > 0.9) & (grid.cells == FREE))[:, ::-1])
    sensed = [sensed_boxes(open_floor, pair, rng) for pair in places]

    def w9_search():
        weighted = envs.Grid(
            np.where(np.isfinite(costs), costs, -1.0).tolist(),
            diagonal_movement=envs.DiagonalMovement.only_when_no_obstacle,
            diagonal_movement_cost_multiplier=math.sqrt(2),
        )
        return pf.AStar(weighted)

    def ours(start, goal):
        return GridSearch(np.isfinite(costs), costs).search(start, goal)

    def pyastar(start, goal):
        return pyastar2d.astar_path(costs, start[::-1], goal[::-1], allow_diagonal=True)

    def solve_all(search):
        if not all(len(search(start, goal)) for start, goal in ends):
            raise AssertionError(f"{search.__name__} found no path on {name}")

    def requests(body):
        for (start, goal), points in zip(places.tolist(), sensed, strict=True):
            yield PlanRequest(Pose(*start), Pose(*goal, any_yaw=True), 0.0, grid, points, body, settings)

    def plan_all(planner, first=False):
        for request in requests(body):
            checked_plan(planner, replace(request, map=copy.copy(grid)) if first else request)

    def time_long(request):
        began = time.process_time()
        with contextlib.suppress(SkillFailure):  # the ends are chosen for a round robot
            checked_plan(FootprintPlanner(), request)
        return time.process_time() - began

    contenders = {
        "GridSearch": partial(solve_all, ours),
        "pyastar2d": partial(solve_all, pyastar),
        "astar": partial(plan_all, AstarPlanner()),
        "footprint": partial(plan_all, FootprintPlanner()),
        "first": partial(plan_all, AstarPlanner(), first=True),
    }
    times = dict(zip(contenders, best_times(*contenders.values(), rounds=5), strict=True))
    set_up, times["w9 ready"] = best_times(w9_search, partial(solve_all, w9_search().find_path), rounds=1)
    times["w9"] = times["w9 ready"] + PAIRS * set_up
    prepare_body_planning()
    times["long"] = PAIRS * statistics.median(map(time_long, requests(LONG)))
    return {label: seconds / PAIRS for label, seconds in times.items()}


def speed() -> Iterator[Figure]:
    rng, beside_w9 = np.random.default_rng(int(os.environ.get("SEED", 0))), []
    for name, has_targets in MAPS.items():
        times = time_plans(name, rng)
        ours, peer = times["GridSearch"], times["pyastar2d"]
        beside_w9.append((times["w9"] / ours, times["w9 ready"] / ours))
        yield Figure(f"{name}: a new GridSearch and its search, mean of {PAIRS}", 1e3 * ours, "ms")
        yield Figure(f"{name}: times as fast as pyastar2d", peer / ours, at_least=3 if has_targets else None)
        for planner in ("astar", "footprint"):
            label = (
                f"{name}: whole plan by {planner} ({1e3 * times[planner]:.3g} ms), times as fast as pyastar2d"
            )
            yield Figure(label, peer / times[planner], at_least=1 if has_targets else None)
        yield Figure(
            f"{name}: the first whole plan on the map, times as fast as pyastar2d", peer / times["first"]
        )
        yield Figure(f"{name}: whole plan for a robot of 0.9 x 0.4 m, median", 1e3 * times["long"], "ms")
    new, ready = map(statistics.geometric_mean, zip(*beside_w9, strict=True))
    yield Figure("times as fast as w9-pathfinding", new, at_least=5)
    yield Figure("times as fast as w9-pathfinding with its grid ready", ready)


def main() -> Iterator[Figure]:
    yield from speed()
    wrong = total = 0
    for path in sorted(data_file("movingai").glob("*.map")):
        free, scenarios = read_problems(path)
        search = GridSearch(free)
        wrong += sum(not is_optimal(free, search.search(*each[:2]), each) for each in scenarios)
        total += len(scenarios)
    yield Figure(f"scenarios not solved optimally, of {total}", wrong, at_most=0)
