import math

import numpy as np
import pytest

from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.core.grid import FREE, OCCUPIED, UNKNOWN
from missiontree.core.scan import Scan
from missiontree.skills.localization.settings import LocalizationSettings
from missiontree.skills.mapping.mapper import Mapper
from missiontree.skills.mapping.settings import MappingSettings
from missiontree.tools.offline import map_log
from tests.building import WALLS, box, drive, grid_of, scan_from

CENTRE = Pose(0.025, 0.025)  # of a cell


def empty(prior=None, **settings):
    return Mapper(MappingSettings(**settings), LocalizationSettings(), np.random.default_rng(0), prior).grid


def beam(length, mount=ORIGIN):
    return Scan(0, np.array([length]), 0, 0.01, mount=mount)


def cells(grid, *points):
    columns, rows = grid.cells_at(np.array(points, float)).T
    return grid.cells[rows, columns].tolist()


def obstacles(grid):
    return grid.centres_of(np.argwhere(grid.occupied)[:, ::-1])


def test_a_beam_clears_its_way_from_the_lidar_and_marks_its_end():
    grid = empty()
    grid.add(beam(2, Pose(1, 0, math.pi / 2)), CENTRE)
    assert cells(grid.snapshot(), (1.02, 1), (1.02, 2.02), (1.02, 2.5), (0.5, 1)) == [
        FREE,
        OCCUPIED,
        UNKNOWN,
        UNKNOWN,
    ]


def test_no_return_clears_only_so_far_and_no_reading_clears_nothing():
    grid = empty(clear_range=3)
    grid.add(Scan(0, np.array([math.inf, math.nan]), 0, math.pi / 2), CENTRE)
    assert cells(grid.snapshot(), (2.8, 0.02), (3.3, 0.02), (0.02, 0.5)) == [FREE, UNKNOWN, UNKNOWN]
    assert not grid.snapshot().occupied.any()


def test_what_has_left_is_cleared_however_long_it_stood():
    grid, here = empty(), Pose(1.5, 1.5)
    for walls, scans, expected in ((WALLS + box(2.52, 1, 2.9, 2), 200, OCCUPIED), (WALLS, 20, FREE)):
        scan = scan_from(here, walls=walls)
        for _ in range(scans):
            grid.add(scan, here)
        assert cells(grid.snapshot(), (2.52, 1.51)) == [expected]


def test_a_voting_cell_needs_its_votes_and_nothing_is_free():
    grid = empty(method="voting", votes=3)
    for expected in (UNKNOWN, UNKNOWN, OCCUPIED, OCCUPIED):
        grid.add(beam(2), CENTRE)
        assert cells(grid.snapshot(), (2.02, 0.02), (1, 0.02)) == [expected, UNKNOWN]


@pytest.mark.parametrize("method", ["log_odds", "voting"])
def test_growing_in_any_direction_moves_nothing(method):
    grid, places = empty(method=method, votes=1), [(0, 0), (-20, 3), (4, -25), (30, 30)]
    for x, y in places:
        grid.add(beam(1), CENTRE.compose(Pose(x, y)))
    expected = np.array(sorted(places)) + np.array((1.025, 0.025))
    assert np.array(sorted(obstacles(grid.snapshot()).tolist())) == pytest.approx(expected)


def test_a_wild_pose_is_refused_before_it_takes_the_memory():
    grid = empty()
    grid.add(beam(1), CENTRE)
    with pytest.raises(SkillFailure, match="cells"):
        grid.add(beam(1), Pose(1e6, 1e6))
    assert len(obstacles(grid.snapshot())) == 1


def test_a_prior_map_keeps_its_cells_and_its_turned_frame():
    prior = grid_of(origin=Pose(3, -6, 0.7), shape=(300, 320))
    assert obstacles(empty(prior, resolution=0.2).snapshot()) == pytest.approx(obstacles(prior))


def share_on_the_walls(poses):
    records = drive(math.tau)
    points = obstacles(map_log(records, MappingSettings(), poses).grid)
    if poses != "logged":
        points = records[0].pose.to_parent(records[0].odometry.to_local(points))
    assert len(points) > 600
    return np.mean(grid_of().distances_at(points) <= 0.075)


def test_scan_matching_keeps_a_map_sharp_that_raw_odometry_smears():
    assert share_on_the_walls("logged") == 1
    assert share_on_the_walls("odometry") > 0.97
    assert share_on_the_walls("raw") < 0.5


def test_the_few_points_of_a_small_room_correct_the_odometry_in_full():
    mapper = Mapper(MappingSettings(), LocalizationSettings(), np.random.default_rng(0))
    cupboard, correction = box(0.025, 0.025, 0.925, 0.725), ORIGIN
    for true, odometry in ((Pose(0.4, 0.4), Pose(0.4, 0.4)), (Pose(0.5, 0.4), Pose(0.6, 0.4))):
        correction = mapper.add_matched(scan_from(true, walls=cupboard), odometry, correction)
    assert correction.compose(odometry).distance_to(true) < 0.02


def test_failed_returns_neither_wear_a_wall_nor_clear_behind_it():
    grid, here, rng = empty(), Pose(1.5, 1.5), np.random.default_rng(0)
    for count in range(40):
        scan = scan_from(here, walls=box(0.025, 0.025, 3.025, 3.025))
        scan.ranges[rng.random(180) < 0.3] = math.inf
        if count >= 20:
            scan.ranges[60:120] = math.inf  # a whole wall has turned dark
        grid.add(scan, here)
    made = grid.snapshot()
    assert made.distances_at(np.linspace((3.025, 0.1), (3.025, 2.9), 50)).max() < 0.06
    floor = made.centres_of(np.argwhere(made.cells == FREE)[:, ::-1])
    assert floor[:, 0].min() > 0
