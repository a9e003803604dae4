import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks._corridors import closure_errors, drive, poses_round, walls_of
from benchmarks.slam_corridors import FALSE
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.core.grid import FREE, OCCUPIED
from missiontree.skills.mapping.grids import new_grid
from missiontree.skills.mapping.settings import MappingSettings
from missiontree.skills.slam.closures import LoopCloser
from missiontree.skills.slam.doubts import doubt_about
from missiontree.skills.slam.graph import CLOSURE, NEIGHBOUR, PoseGraph
from missiontree.skills.slam.search import search
from missiontree.skills.slam.solver import drop_contradicted, solve
from missiontree.skills.slam.surfaces import placed, surfaces_of
from missiontree.skills.slam.timing import fit_timing
from missiontree.skills.slam.uncertainty import covariances_from
from missiontree.tools.offline import slam_log
from tests import building
from tests.building import ROOM, WALLS, box, gap, ranges_from, scan_from

LOOP = [(0, 0), (24, 0), (24, 14), (0, 14)]


@cache
def slipping_lap():
    """Bare corridors, in one of which the wheels count a metre too much where no scan can tell."""
    records = drive(walls_of(LOOP, 1000), poses_round(LOOP, 84), seed=1, reach=4)
    odometry, slipped = ORIGIN, []
    for before, record in zip([records[0], *records], records, strict=False):
        step = record.odometry.relative_to(before.odometry)
        slips = record.pose.y == 14 and 7 < record.pose.x < 17
        odometry = odometry.compose(replace(step, x=step.x * (1.1 if slips else 1)))
        slipped.append(record._replace(odometry=odometry))
    return slipped


def end_error(result, records):
    return gap(Pose(*result.rows[-1, 1:]), records[-1].pose)


def test_a_loop_closes_that_the_drift_leaves_open(monkeypatch):
    records = slipping_lap()
    result = slam_log(records, MappingSettings())
    assert (len(result.rows), result.doubt) == (len(records), "")
    assert end_error(result, records) < 0.1
    assert closure_errors(result.graph, records).max() < FALSE
    monkeypatch.setattr(LoopCloser, "update", lambda *_, **__: None)
    left_open = slam_log(records, MappingSettings())
    assert end_error(left_open, records) > 0.6
    assert left_open.doubt.startswith("the map is unsure")
    graph = left_open.graph
    assert "could not be closed" in doubt_about(graph, left_open.grid, len(graph))  # when it is continued


@pytest.mark.parametrize("settings", [{}, {"method": "voting"}, {"resolution": 0.5}])
def test_doubled_walls_are_noticed_however_the_map_is_drawn(settings):
    graph = first_drive().graph.copy()

    def doubt():
        grid = new_grid(MappingSettings(**settings))
        for index, key in enumerate(graph.keys):
            grid.add(key.scan, graph.pose(index))
        return doubt_about(graph, grid.snapshot())

    assert doubt() == ""
    graph.poses[: len(graph) // 4, :2] += 0.5
    assert "contradict" in doubt()


def test_a_loop_that_ends_between_identical_doors_closes_at_the_right_one():
    records = drive(walls_of(LOOP, 3), poses_round(LOOP, 82, begin=12), seed=2)
    errors = closure_errors(slam_log(records, MappingSettings()).graph, records)
    assert len(errors)
    assert errors.max() < 0.1


def test_scans_between_key_scans_are_matched_too():
    truth = [Pose(1.5 + 0.04 * step, 1.5) for step in range(7)]
    records = [building.Record(scan_from(p), Pose(1.5 + 1.5 * (p.x - 1.5), 1.5), p, 0) for p in truth]
    result = slam_log(records, MappingSettings())
    assert len(result.graph) == 1
    assert result.rows[:, 1] == pytest.approx([pose.x for pose in truth], abs=0.02)


@pytest.mark.parametrize("leap", [8, 1e6])
def test_odometry_that_restarts_its_count_moves_nothing(leap):
    records = building.drive(math.tau)[:20]
    restarted = [r._replace(odometry=Pose(leap).compose(r.odometry)) for r in records[9:]]
    result = slam_log(records[:10] + restarted, MappingSettings(), start=records[0].pose)
    assert end_error(result, records) < 0.05


def test_a_lidar_that_sees_nothing_gives_the_odometry_and_a_warning():
    blind = [r._replace(scan=replace(r.scan, ranges=np.full(180, np.nan))) for r in building.drive()]
    result = slam_log(blind, MappingSettings())
    assert gap(Pose(*result.rows[-1, 1:]), blind[-1].odometry) < 1e-6
    assert "unsure" in result.doubt


@pytest.mark.parametrize(("walls", "found"), [(WALLS, True), (ROOM, False)])
def test_a_search_refuses_a_place_that_has_a_twin(walls, found):
    here = Pose(2, 1.5, 0.4)
    views = [Pose(x, y) for x in (1.5, 8.5) for y in (1.5, 5.5)]
    older = np.concatenate([placed(surfaces_of(scan_from(view, walls=walls)), view) for view in views])
    recent = placed(surfaces_of(scan_from(here, walls=walls)), ORIGIN)
    match = search(recent, older, Pose(5, 3, 2), np.diag((100.0, 100, 100)))
    assert gap(match.pose, here) < 0.03 if found else match is None


def square():
    graph, step, noise = PoseGraph(), Pose(1, 0, math.tau / 20), np.diag((0.02, 0.02, 0.01)) ** 2
    graph.add_key(None, ORIGIN)
    truth = [ORIGIN]
    for index in range(1, 24):
        counted = replace(step, yaw=step.yaw + 0.004)
        truth.append(truth[-1].compose(step))
        graph.add_key(None, graph.pose(index - 1).compose(counted))
        graph.add_edge(index - 1, index, NEIGHBOUR, counted, noise)
    for index in range(20, 24):
        graph.add_edge(index - 20, index, CLOSURE, ORIGIN, noise)
    return graph, truth, noise


def test_the_solver_closes_a_loop_and_drops_a_false_closure():
    graph, truth, noise = square()
    solve(graph, trusted=4)
    graph.add_edge(3, 13, CLOSURE, ORIGIN, noise)
    solve(graph)
    drop_contradicted(graph)
    assert max(gap(graph.pose(index), pose) for index, pose in enumerate(truth)) < 0.05
    assert graph.closures["end"].tolist() == [20, 21, 22, 23]


def test_the_uncertainty_is_that_of_sampled_drives():
    graph, _, noise = square()
    graph.edges = graph.edges[:8]
    rng, ends = np.random.default_rng(0), []
    for errors in rng.multivariate_normal(np.zeros(3), noise, (1000, 8)):
        pose = ORIGIN
        for step, error in zip(graph.edges["step"], errors, strict=True):
            pose = pose.compose(Pose(*step)).compose(Pose(*error))
        ends.append((pose.x, pose.y, pose.yaw))
    ratios = np.linalg.eigvals(np.linalg.solve(covariances_from(graph, 8)[0], np.cov(np.transpose(ends))))
    assert ratios == pytest.approx(np.ones(3), abs=0.15)


@cache
def first_drive():
    return slam_log(building.drive(math.tau), MappingSettings(), start=building.lap()[0])


@pytest.mark.parametrize("told", [True, False])
def test_a_later_drive_joins_the_graph_and_brings_the_map_up_to_date(told):
    walls = WALLS[:8] + WALLS[12:] + box(4, 0, 4.6, 0.52)  # a cupboard has gone, and a crate has come
    poses, frame = building.lap()[25:] + building.lap(), Pose(-7, 3, 2)
    records = [building.Record(scan_from(p, walls=walls), frame.compose(p), p, 0) for p in poses]
    earlier, start = first_drive(), poses[0].compose(Pose(0.3, -0.2, 0.1)) if told else None
    result = slam_log(records, MappingSettings(), earlier.graph, start)
    assert max(gap(Pose(*row[1:]), pose) for row, pose in zip(result.rows, poses, strict=True)) < 0.1
    assert len(result.graph) > len(earlier.graph)

    def state(grid, x, y):
        return OCCUPIED if grid.distances_at(np.array([(x, y)]))[0] < 0.08 else FREE

    assert [state(grid, 0.8, 6.3) for grid in (earlier.grid, result.grid)] == [OCCUPIED, FREE]
    assert [state(grid, 4.3, 0.52) for grid in (earlier.grid, result.grid)] == [FREE, OCCUPIED]


def test_a_drive_through_another_building_is_refused():
    with pytest.raises(SkillFailure, match="no stretch"):
        slam_log(slipping_lap()[70:170], MappingSettings(), first_drive().graph)


@pytest.mark.parametrize(("order", "delay"), [(1, 0.0), (-1, -0.15)])
def test_the_order_and_the_delay_of_a_sweep_are_found(order, delay):
    def pose_at(time):
        return Pose(1.5 + 0.1 * time, 1.5, 0.6 * math.sin(2.5 * time))

    scans, angles, ages = [], np.linspace(-math.pi, math.pi, 180, endpoint=False), np.linspace(0, 0.14, 180)
    for stamp in np.arange(40) * 0.14:
        turns = np.array([pose_at(stamp + delay + age).yaw for age in ages[::order]])
        ranges = ranges_from(replace(pose_at(stamp + delay), yaw=0), angles + turns)
        scans.append(replace(scan_from(ORIGIN, stamp), ranges=ranges, sweep=0.14))
    timing = fit_timing(scans, [pose_at(scan.stamp) for scan in scans])
    assert timing == (order, pytest.approx(delay, abs=0.04))
