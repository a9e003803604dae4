"""A mended estimate of the cost to the goal is the one that would be made afresh."""

import numpy as np
import pytest

from missiontree.core.grid import Grid
from missiontree.skills.planning import kept_estimates
from missiontree.skills.planning.astar import bordered, costs_from
from missiontree.skills.planning.kept_estimates import costs_to_goal


@pytest.mark.parametrize("seed", range(8))
def test_costs_rise_and_fall_and_the_window_moves(seed, monkeypatch):
    rng, reused, flood = np.random.default_rng(seed), [], kept_estimates.flood
    monkeypatch.setattr(kept_estimates, "flood", lambda *given: reused.append(given[2]) or flood(*given))
    grid, costs = Grid(np.zeros((60, 80), np.int8), 0.5), np.ones((60, 80), np.float32)
    goal, low, high = (40, 30), (0, 0), (80, 60)
    for _ in range(60):
        for _ in range(rng.integers(3)):
            (row, column), (rows, columns) = rng.integers(costs.shape), rng.integers(1, 15, 2)
            costs[row : row + rows, column : column + columns] = rng.choice([1, 1, rng.uniform(1, 9), np.inf])
        if rng.random() < 0.3:
            low, high = rng.integers((30, 20)).tolist(), rng.integers((50, 40), (80, 60)).tolist()
        if rng.random() < 0.1:
            goal = rng.integers((30, 20), (50, 40)).tolist()
        window, end = costs[low[1] : high[1], low[0] : high[0]], (goal[0] - low[0], goal[1] - low[1])
        mended = costs_to_goal(grid, bordered(window), end, tuple(low))
        assert np.array_equal(mended, costs_from(window, end).astype(np.float32) * 0.5)
    assert np.mean([known.holds.mean() if known else 0 for known in reused]) > 0.15
