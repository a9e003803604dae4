import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import ndimage, sparse

from benchmarks.grid_search import is_optimal, read_problems
from missiontree.skills.planning import GridSearch, astar
from missiontree.skills.planning.astar import costs_from, way_to_nearest
from tests.support import shared_file


def dijkstra(free, costs, start):
    """The cost of the cheapest way to each (column, row) that can be reached."""
    rows, columns = free.shape
    walled, number, edges = np.pad(free, 1), np.arange(free.size).reshape(free.shape), []
    for dx, dy in set(itertools.product((-1, 0, 1), repeat=2)) - {(0, 0)}:
        y, x = np.nonzero(free)
        legal = walled[y + 1 + dy, x + 1 + dx] & walled[y + 1, x + 1 + dx] & walled[y + 1 + dy, x + 1]
        y, x = y[legal], x[legal]
        price = math.hypot(dx, dy) * costs[y + dy, x + dx].astype(float)
        edges.append((price, number[y, x], number[y + dy, x + dx]))
    prices, tails, heads = map(np.concatenate, zip(*edges, strict=True))
    graph = sparse.csr_matrix((prices, (tails, heads)), (free.size, free.size))
    best = sparse.csgraph.dijkstra(graph, indices=number[start[::-1]]).reshape(rows, columns)
    return {(x, y): best[y, x] for y, x in np.argwhere(np.isfinite(best)).tolist()}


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


def patchy_floor(seed, kind):
    """Wide, evenly priced stretches between obstacles, which is where the search prunes."""
    rng = np.random.default_rng(seed)
    free = np.ones(rng.integers(20, 90, 2), bool)
    costs = np.ones(free.shape)
    prices = {"steep": [1, 1e3, 1e6, 1e13, 1e30], "close": [1, 1 + 1e-6, 1.001]}.get(kind, [1, 1.5, 2, 7])
    for _ in range(rng.integers(2, 14)):
        (y, x), (height, width) = rng.integers(free.shape), rng.integers(1, 25, 2)
        if rng.random() < 0.5:
            free[y : y + height, x : x + width // 6 + 1] = False
        else:
            costs[y : y + height, x : x + width] = rng.choice(prices)
    if kind == "clearance":
        costs *= 1 + 3 * np.clip(1 - ndimage.distance_transform_edt(free) / 6, 0, 1) ** 2
    places = [tuple(cell) for cell in rng.choice(np.argwhere(free)[:, ::-1], 16).tolist()]
    return free, costs.astype(np.float32), places


@pytest.mark.parametrize("kind", ["zones", "clearance", "steep", "close"])
def test_pruning_on_even_floor_loses_no_cheaper_way(kind):
    for seed in range(20):
        free, costs, (start, *goals) = patchy_floor(seed, kind)
        search, best = GridSearch(free, costs), dijkstra(free, costs, start)
        for goal in goals:
            cells = search.search(start, goal)
            assert (cost_of(cells, free, costs) if len(cells) else None) == pytest.approx(
                best.get(goal), rel=1e-9
            )
            assert not len(cells) or (tuple(cells[0]), tuple(cells[-1])) == (start, goal)
        expected = [best.get(cell[::-1], np.inf) for cell in np.ndindex(free.shape)]
        flood = costs_from(np.where(free, costs, np.float32(np.inf)), start)
        np.testing.assert_allclose(flood.ravel(), expected, rtol=1e-9)


def test_a_search_that_outgrows_its_queue_finds_the_same_way(monkeypatch):
    free, costs, (start, goal, *_) = patchy_floor(1, "clearance")
    roomy = GridSearch(free, costs).search(start, goal)
    monkeypatch.setattr(astar, "_QUEUE", 2)
    monkeypatch.setattr(astar, "_spare", [])
    assert len(roomy) > 5
    assert GridSearch(free, costs).search(start, goal).tolist() == roomy.tolist()
    assert len(astar._spare[0][2]) > 2


def test_costs_may_be_read_only_strided_and_anything_where_blocked():
    costs = np.array([[1, math.nan, 2], [5, -1, 3], [1, 1, 1]], np.float32).T
    costs.flags.writeable = False
    search = GridSearch(np.broadcast_to(costs >= 1, (3, 3)), costs)
    assert len(search.search((0, 0), (0, 1))) == 0
    assert len(search.search((0, 0), (0, 2))) == 7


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


@pytest.mark.parametrize("weighted", [False, True])
def test_threads_can_share_a_search(weighted):
    rng = np.random.default_rng(0)
    search = GridSearch(rng.random((150, 150)) > 0.2, rng.uniform(1, 2, (150, 150)) if weighted else None)
    ends = rng.integers(150, size=(60, 2, 2))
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
