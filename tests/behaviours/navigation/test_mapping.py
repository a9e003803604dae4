import json

import numpy as np
import pytest

from missiontree import InputError
from missiontree.behaviours.beliefs.live_map import LiveMap
from missiontree.core.geometry import STOP, Pose
from missiontree.core.grid import FREE, OCCUPIED, UNKNOWN
from missiontree.core.map_files import read_map, write_map
from missiontree.testing import FAILURE, RUNNING, SUCCESS, scan_of
from tests.building import gap, grid_of


@pytest.fixture
def world(tmp_path):
    write_map(grid_of(), tmp_path / "floor.yaml")
    return {"map": str(tmp_path / "floor.yaml"), "start": [1.5, 1.2, 0]}


def cell(grid, x, y):
    ((column, row),) = grid.cells_at(np.array([(x, y)]))
    return grid.cells[row, column]


def test_build_map_begins_with_only_what_it_sees(harness, world):
    run = harness("build_map", world=world)
    assert run.run() is SUCCESS
    assert (cell(run.context.map, 2, 1.2), cell(run.context.map, 6.5, 4.5)) == (FREE, UNKNOWN)


def test_build_map_can_add_to_the_known_map(harness, world):
    crate = {"box": {"x": 3.02, "y": 1.2, "width": 0.4, "height": 0.6, "mapped": False}}
    tree = "tree: {sequence: [{build_map: {from_scratch: false}}, {wait: 3}]}"
    run = harness.tree(tree, world={**world, "obstacles": [crate]})
    assert run.run() is SUCCESS
    assert run.context.map.distances_at(np.array([(2.82, 1.2)]))[0] < 0.06
    assert cell(run.context.map, 6, 3.5) == OCCUPIED  # out of sight
    assert run.context.estimator.uses_map


def test_a_live_map_stays_sharp_while_the_odometry_drifts(harness, world):
    base = {"footprint": {"radius": 0.2}, "limits": {"speed": 1.0}}
    robot = {"base": base, "lidar": {}, "odometry": {"veer": 0.05}}
    tree = "tree: {sequence: [build_map, {drive: {vx: 0.7, seconds: 9}}, {wait: 2}]}"
    run = harness.tree(tree, robot=robot, world=world, seed=1)
    assert run.run() is SUCCESS
    true, grid = Pose(*run.truth["pose"]), run.context.map
    assert gap(Pose(1.5, 1.2).compose(run.context.estimator.odometry.pose), true) > 0.4
    assert gap(run.context.pose, true) < 0.1
    walls = grid.centres_of(np.argwhere(grid.occupied)[:, ::-1])
    assert np.mean(grid_of().distances_at(walls) < 0.11) > 0.97


def test_the_map_grows_to_cover_a_goal_not_yet_seen(harness):
    run = harness("build_map", {"cover": [30, -12]})
    assert run.run() is SUCCESS
    assert cell(run.context.map, 30, -12) == UNKNOWN


def test_build_map_fails_while_no_scan_can_be_placed(harness, world):
    run = harness("build_map", {"from_scratch": False, "timeout": 0.2}, world=world)
    run.context.estimator.start_anywhere()
    assert (run.run(), run.reason) == (FAILURE, "no_scan")


def test_mapping_goes_on_after_a_halt_and_moves_nothing(harness):
    run = harness("build_map")
    run.feed(scan=scan_of((2.02, 0)))
    assert run.tick() is RUNNING
    run.halt()
    run.tick(30)
    assert run.context.map.occupied.sum() == 1
    assert run.commands.base == STOP


def test_a_live_map_comes_back_after_a_restart(harness, world):
    first, second = harness("build_map", world=world), harness("wait", {"seconds": 1}, world=world)
    first.run()
    second.context.belief(LiveMap).load(json.loads(json.dumps(first.context.belief(LiveMap).save())))
    assert np.array_equal(second.context.map.cells, first.context.map.cells)
    assert second.context.map.origin == first.context.map.origin


def test_a_saved_map_reloads_with_its_unknown_cells(harness, world, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "maps").mkdir()
    run = harness.tree("tree: {sequence: [build_map, {save_map: maps/a.yaml}]}", world=world)
    assert run.run() is SUCCESS
    notes = []
    saved = read_map(tmp_path / "maps/a.yaml", notes=notes)
    assert np.array_equal(saved.cells, run.context.map.cells)
    assert (set(np.unique(saved.cells)), notes) == ({UNKNOWN, FREE, OCCUPIED}, [])


@pytest.mark.parametrize(
    ("name", "complaint"), [("a.pgm", "must end in .yaml"), ("no/a.yaml", "does not exist")]
)
def test_a_name_that_cannot_be_saved_is_refused_before_the_run(harness, tmp_path, name, complaint):
    with pytest.raises(InputError, match=complaint):
        harness.tree(f"tree: {{save_map: '{tmp_path / name}'}}")


def test_save_map_fails_when_the_folder_has_gone(harness, tmp_path):
    (tmp_path / "stick").mkdir()
    run = harness("save_map", {"path": str(tmp_path / "stick/a.yaml")})
    (tmp_path / "stick").rmdir()
    assert (run.run(), run.reason) == (FAILURE, "cannot_write")


def test_save_map_halted_while_it_waits_for_scans_writes_nothing(harness, tmp_path):
    run = harness.tree(f"tree: {{sequence: [build_map, {{save_map: '{tmp_path}/a.yaml'}}]}}")
    assert run.run(until=lambda: run.node("save_map").active) is RUNNING
    run.halt()
    run.tick(40)
    assert list(tmp_path.iterdir()) == []
