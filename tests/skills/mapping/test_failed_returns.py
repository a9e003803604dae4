import math

import numpy as np
import pytest

from missiontree.core.footprint import Footprint
from missiontree.core.geometry import ORIGIN
from missiontree.core.grid import Grid
from missiontree.core.scan import Scan
from missiontree.skills.avoidance.blind_spot import BlindSpot
from missiontree.skills.avoidance.certainty_grid import CertaintyGrid
from missiontree.skills.mapping.grids import new_grid
from missiontree.skills.mapping.obstacle_memory import ObstacleMemory
from missiontree.skills.mapping.settings import MappingSettings

BEARINGS = np.radians(np.arange(-180, 180))
WALL = np.where(np.abs(BEARINGS) < 0.9, 2.02 / np.cos(BEARINGS), math.inf)  # 5 m long
POLE = np.where(np.abs(BEARINGS) < 0.01, 2.02, math.inf)
NO_MAP = Grid(np.zeros((1, 1), np.int8), 1.0, ORIGIN)


def scan_of(ranges):
    return Scan(0.0, ranges, -math.pi, math.radians(1), 0.1, 12.0)


def in_memory(scans):
    memory = ObstacleMemory()
    for ranges in scans:
        memory.update(scan_of(ranges), ORIGIN, NO_MAP)
    return len(memory.points)


def in_certainty_grid(scans):
    grid = CertaintyGrid(0.1, 7.0)
    for ranges in scans:
        grid.add(scan_of(ranges), ORIGIN)
    return len(grid.cells)


def on_map(scans):
    grid = new_grid(MappingSettings())
    for ranges in scans:
        grid.add(scan_of(ranges), ORIGIN)
    return grid.snapshot().occupied.sum()


@pytest.mark.parametrize("count", [in_memory, in_certainty_grid, on_map])
@pytest.mark.parametrize("half_angle", [0.03, 0.3, 0.8, 4])
def test_a_stretch_of_wall_that_goes_dark_stays(count, half_angle):
    dark = np.where(np.abs(BEARINGS) < half_angle, math.inf, WALL)
    assert count([WALL] + [dark] * 30) == count([WALL]) > 40


@pytest.mark.parametrize("count", [in_memory, in_certainty_grid, on_map])
def test_a_lone_pole_outlasts_two_failed_returns(count):
    assert count([POLE, POLE + math.inf, POLE + math.inf]) == 1


@pytest.mark.parametrize("count", [in_memory, in_certainty_grid])
def test_what_has_left_an_open_floor_is_forgotten(count):
    assert count([POLE] * 3 + [POLE + math.inf] * 8) == 0


def test_what_slips_behind_a_post_is_still_known():
    known = BlindSpot()
    known.update(scan_of(POLE), ORIGIN)
    known.update(scan_of(np.where(np.abs(BEARINGS) < 0.05, math.nan, math.inf)), ORIGIN)
    assert known.points(ORIGIN).tolist() == [pytest.approx([2.02, 0])]


def test_range_noise_does_not_fill_the_cells_in_front_of_a_wall_on_their_border():
    grid, rng = new_grid(MappingSettings(), body=Footprint(radius=0.2)), np.random.default_rng(0)
    for _ in range(20):
        grid.add(scan_of(WALL * 2 / 2.02 + rng.normal(0, 0.01, 360)), ORIGIN)
    made = grid.snapshot()
    xs = made.centres_of(np.argwhere(made.occupied)[:, ::-1])[:, 0]
    assert np.count_nonzero(xs < 2) < 0.5 * np.count_nonzero(xs > 2)
