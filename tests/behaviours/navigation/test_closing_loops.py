import json
import math
from pathlib import Path

import numpy as np
import pytest

import missiontree
from missiontree.behaviours.beliefs.live_map import LiveMap
from missiontree.behaviours.beliefs.obstacles import SensedObstacles
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.core.map_files import read_map, write_map
from missiontree.skills.mapping.graph_mapper import GraphMapper
from missiontree.skills.mapping.saving import save_map
from missiontree.skills.mapping.settings import MappingSettings
from missiontree.skills.slam.graph_file import read_graph
from missiontree.testing import FAILURE, SUCCESS, assert_replays
from missiontree.tools.offline import slam_log
from tests.building import drive, gap, grid_of
from tests.floors import box, field
from tests.skills.slam.test_slam import slipping_lap

GO_ON = "tree: {sequence: [{build_map: {from_scratch: false, timeout: 2}}, {drive: {vx: 0.6, seconds: 2}}%s]}"


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """A map and its graph, in the working folder."""
    monkeypatch.chdir(tmp_path)
    records = drive(math.tau)[:50]
    result = slam_log(records, MappingSettings(), start=records[0].pose)
    save_map(result.grid, result.graph, "floor.yaml")
    return {"map": str(tmp_path / "floor.yaml"), "start": [2, 5, 0]}


def test_the_live_map_is_drawn_anew_when_a_loop_closes():
    records, mapper, correction, jumps = slipping_lap(), GraphMapper(MappingSettings()), ORIGIN, []
    for record in records:
        before, correction = correction, mapper.add([(record.scan, record.odometry)], correction)
        jumps.append(before.compose(record.odometry).distance_to(correction.compose(record.odometry)))
    assert max(jumps) > 0.6
    assert gap(correction.compose(record.odometry), record.pose) < 0.1
    grid = mapper.grid.snapshot()
    x, y = grid.centres_of(np.argwhere(grid.occupied)[:, ::-1]).T
    assert np.abs(np.abs(x[(x < 5) & (y > 2) & (y < 6)]) - 1.1).max() < 0.2  # two walls, not four


def shift_frame(run, sideways):
    estimator = run.context.estimator
    shift = Pose(0, sideways, 0.1)
    estimator.move_frame(estimator.pose.compose(shift).compose(ORIGIN.relative_to(estimator.odometry.pose)))


@pytest.mark.parametrize(
    ("tree", "plans"),
    [
        ("{sequence: [{plan_astar: {goal: [7, 0], path: $way}}, {follow_path: $way}]}", 1),
        ("{follow_path: [[0, 0], [7, 0], [7, 1]]}", 0),
    ],
)
def test_a_correction_replans_without_a_jerk_but_keeps_a_written_route(harness, tree, plans):
    run = harness.tree(f"tree: {tree}", world={"bounds": [-2, -4, 10, 4]})
    run.run(until=lambda: run.context.pose.x > 1.5)
    before, count = run.requests["base"], len(run.frames)
    shift_frame(run, 0.8)
    run.tick()
    assert abs(run.requests["base"].wz - before.wz) < 0.15
    assert run.run() is SUCCESS
    assert (
        min(frame.requests["base"].vx for frame in run.frames[count : count + 20]) > before.vx / 2
    )  # drives on
    assert sum(len(frame.delivered_jobs) for frame in run.frames[count:]) == plans
    assert run.context.pose.distance_to(Pose(7, 1 - plans)) < 0.1


def test_a_correction_neither_cuts_backing_off_short_nor_forgets_what_was_felt(harness):
    run = harness("back_off", {"distance": 0.4}, world=field(box(0.35, 0, 0.2, 2)))
    run.context.estimator.forget_map()  # as while it maps
    run.run(until=lambda: run.context.pose.x < -0.05)
    context, memory = run.context, run.context.belief(SensedObstacles).memory
    glass = np.array([-0.5, 1.0])
    memory.touch(context.pose.to_parent(glass), context.now)
    shift_frame(run, 0.8)
    felt = context.pose.to_parent(glass)
    assert run.run() is SUCCESS
    assert run.truth["distance"] == pytest.approx(0.4, abs=0.06)
    assert np.hypot(*(memory.points - felt).T).min() < 1e-6


def test_a_mission_goes_on_from_a_saved_graph_and_replays_after_replacing_it(saved):
    Path("m.yaml").write_text("version: 1\nrobot: rover\n" + GO_ON % ", {save_map: floor.yaml}")
    before = len(read_graph(Path("floor.graph")))
    result = missiontree.run("m.yaml", map="floor.yaml", start=saved["start"], record="run.mcap")
    after = read_graph(Path("floor.graph"))
    assert (result.status, len(after) > before + 2) == ("success", True)
    assert (after.closures["end"] >= before).any()
    assert_replays("run.mcap")


def test_a_damaged_graph_fails_the_step(harness, saved):
    Path("floor.graph").write_bytes(Path("floor.graph").read_bytes()[:-9])
    run = harness.tree(GO_ON % "", world=saved)
    assert (run.run(), run.reason, run.truth["distance"]) == (FAILURE, "bad_graph", 0)


def test_an_edited_map_keeps_its_edits_and_sets_the_graph_aside(harness, saved):
    grid = read_map("floor.yaml")
    grid.cells[:2] = 100
    write_map(grid, "floor.yaml")
    run = harness.tree(GO_ON % "", world=saved)
    assert (run.run(), run.context.belief(LiveMap).graph) == (SUCCESS, None)
    assert "the map has changed" in run.messages[0]


def test_nothing_is_drawn_where_the_scans_do_not_fit_the_graph(harness, saved):
    run = harness("build_map", {"timeout": 1}, world={"bounds": [0, 0, 30, 30], "start": [2, 5, 0]})
    picture = read_map("floor.yaml")
    run.context.belief(LiveMap).resume(read_graph(Path("floor.graph")), picture)
    assert (run.run(), run.reason, run.context.map) == (FAILURE, "not_on_map", picture)


@pytest.mark.parametrize("has_graph", [True, False])
def test_mapping_goes_on_from_a_state_with_or_without_a_graph(harness, tmp_path, has_graph):
    write_map(grid_of(), tmp_path / "floor.yaml")
    tree = "tree: {sequence: [build_map, {drive: {vx: 0.6, seconds: 2}}, {wait: 1}]}"
    world = {"map": str(tmp_path / "floor.yaml"), "start": [1.5, 1.2, 0]}
    first = harness.tree(tree, world=world)
    first.run()
    state = json.loads(json.dumps(first.context.belief(LiveMap).save()))
    if not has_graph:
        del state["graph"]
    second = harness.tree(tree, world={**world, "start": list(first.truth["pose"])})
    second.context.belief(LiveMap).load(state)
    assert second.run() is SUCCESS
    assert gap(second.context.pose, Pose(*second.truth["pose"])) < 0.05
    before, after = (run.context.belief(LiveMap).graph for run in (first, second))
    assert (after is not None) == has_graph
    assert not has_graph or (after.closures["end"] >= len(before)).any()
    assert second.context.belief(LiveMap).doubt == ""


def test_a_robot_that_was_carried_off_before_a_restart_says_that_the_map_is_unsure(harness, tmp_path):
    write_map(grid_of(), tmp_path / "floor.yaml")
    tree = "tree: {sequence: [build_map, {drive: {vx: 0.6, seconds: 4}}, {wait: 1}]}"
    first = harness.tree(tree, world={"map": str(tmp_path / "floor.yaml"), "start": [1.5, 1.2, 0]})
    first.run()
    second = harness.tree(tree, world={"bounds": [12, 0, 20, 3], "start": [13, 1.2, 0]})
    second.context.belief(LiveMap).load(first.context.belief(LiveMap).save())
    assert second.run() is SUCCESS
    assert "could not be joined" in second.context.belief(LiveMap).doubt
