import heapq
import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from benchmarks.grid_search import is_optimal, read_problems
from missiontree.skills.planning import GridSearch
from missiontree.skills.planning.astar import costs_from, way_to_nearest
from tests.support import shared_file


def dijkstra(free, costs, start):
    """The cost of the cheapest way to each (column, row) that can be reached."""
    rows, columns = free.shape
    best, queue = {}, [(0.0, start)]
    while queue:
        spent, (x, y) = heapq.heappop(queue)
        if (x, y) in best:
            continue
        best[x, y] = spent
        for u, v in itertools.product((x - 1, x, x + 1), (y - 1, y, y + 1)):
            if 0 <= u < columns and 0 <= v < rows and free[v, u] and free[y, u] and free[v, x]:
                heapq.heappush(queue, (spent + math.hypot(u - x, v - y) * float(costs[v, u]), (u, v)))
    return best


def cost_of(cells, free, costs):
    (x, y), steps = cells.T, np.diff(cells, axis=0)
    assert (np.abs(steps).max(axis=1) == 1).all()
    assert free[y, x].all()
    assert (free[y[1:], x[:-1]] & free[y[:-1], x[1:]]).all(), "a corner is cut"
    return np.hypot(*steps.T) @ costs[y[1:], x[1:]]


def random_grid(seed):
    rng = np.random.default_rng(seed)
    free = rng.random(rng.integers(1, 22, 2)) > rng.choice([0, 0.05, 0.2, 0.35])
    start = tuple(rng.integers(free.shape[::-1]).tolist())
    free[start[::-1]] = True
    return free, rng.uniform(1, 6, free.shape).astype(np.float32), start


@pytest.mark.parametrize("weighted", [False, True])
def test_every_path_is_legal_and_as_cheap_as_dijkstras(weighted):
    for seed in range(25):
        free, costs, start = random_grid(seed)
        costs = costs if weighted else np.ones(free.shape)
        search, best = GridSearch(free, costs if weighted else None), dijkstra(free, costs, start)
        for goal in np.ndindex(free.shape[::-1]):
            cells = search.search(start, goal)
            if goal in best:
                assert (tuple(cells[0]), tuple(cells[-1])) == (start, goal)
                assert abs(cost_of(cells, free, costs) - best[goal]) < 1e-4
            else:
                assert cells.shape == (0, 2)


def test_a_flood_agrees_with_dijkstra_and_finds_the_nearest_exit():
    for seed in range(10):
        free, costs, start = random_grid(seed)
        best, walled = dijkstra(free, costs, start), np.where(free, costs, np.float32(np.inf))
        expected = np.array([best.get(cell[::-1], np.inf) for cell in np.ndindex(free.shape)])
        assert costs_from(walled, start).ravel() == pytest.approx(expected, abs=1e-4)
        exits = costs > 5.5
        way, least = way_to_nearest(walled, start, exits), expected[exits.ravel()].min(initial=np.inf)
        assert (cost_of(way, free, costs) if len(way) else np.inf) == pytest.approx(least, abs=1e-4)


def test_cells_that_touch_only_at_a_corner_are_not_joined():
    assert len(GridSearch([[1, 0], [0, 1]]).search((0, 0), (1, 1))) == 0


def test_a_blocked_end_has_no_path_even_to_itself():
    assert len(GridSearch([[True, False]]).search((1, 0), (1, 0))) == 0


def test_a_run_too_long_for_sixteen_bits_is_followed():
    assert len(GridSearch(np.ones((2, 70_000), bool)).search((0, 0), (69_999, 1))) == 70_000


def test_the_grid_is_copied_whatever_its_memory_layout():
    free = np.ones((4, 9), bool)
    search = GridSearch(free.T[::-1])
    free[:] = False
    assert len(search.search(np.array([0, 0]), [3, 8])) == 9


def test_threads_can_share_a_search():
    rng = np.random.default_rng(0)
    search, ends = GridSearch(rng.random((150, 150)) > 0.2), rng.integers(150, size=(60, 2, 2))
    alone = [search.search(*pair).tolist() for pair in ends]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda pair: search.search(*pair).tolist(), ends)) == alone


@pytest.mark.parametrize(
    ("free", "costs", "goal", "complaint"),
    [
        ([True, True], None, (0, 0), "rows x columns"),
        ([[0, 100]], None, (0, 0), "compare first"),
        ([[1, 1]], [[1]], (0, 0), "shape of free"),
        ([[1, 1]], [[1, 0.5]], (0, 0), "at least 1"),
        ([[1, 1]], [[1, math.nan]], (0, 0), "finite"),
        ([[1, 1]], None, (0, 1), r"goal \(0, 1\) is outside the grid of 2 columns and 1 rows"),
        ([[1, 1]], None, (-1, 0), "outside"),
        ([[1, 1]], None, (0.5, 0), "two integers"),
    ],
)
def test_bad_input_is_named(free, costs, goal, complaint):
    with pytest.raises(ValueError, match=complaint):
        GridSearch(free, costs).search((0, 0), goal)


def test_moving_ai_scenarios_are_solved_optimally():
    free, scenarios = read_problems(shared_file("movingai/den520d.map"))
    search = GridSearch(free)
    assert len(scenarios) == 888
    assert all(is_optimal(free, search.search(*each[:2]), each) for each in scenarios)
