import math

import pytest

from benchmarks import barn
from benchmarks.exploration import shares_mapped
from missiontree.core.map_files import read_map
from missiontree.testing import FAILURE, SUCCESS, fails
from tests.floors import box, grid_of, hall
from tests.support import shared_file


@pytest.mark.long
def test_vfh_course_is_driven_briskly_and_without_a_bump(harness):
    run = harness.mission("vfh_course")
    assert (run.run(), run.truth["collisions"], run.outputs["bumps"]) == (SUCCESS, 0, 0)
    assert run.truth["distance"] / run.time > 0.4
    assert math.dist(run.truth["pose"][:2], (-8, -9)) < 0.6


@pytest.mark.parametrize("robot", ["rover", "jackal"])
def test_explore_maps_every_room_saves_the_map_and_comes_home(harness, tmp_path, robot):
    world, out = hall(box(2, 0.5, 0.2, 3), box(4.5, -0.5, 0.2, 3), box(7.5, 0, 3, 4)), tmp_path / "made.yaml"
    run = harness.mission("explore", robot=robot, world=world, params={"out": str(out)})
    assert (run.run(), run.truth["collisions"]) == (SUCCESS, 0)
    assert math.dist(run.truth["pose"][:2], (0, 0)) < 0.2
    assert min(shares_mapped(grid_of(world), [0, 0], read_map(out))) > 95


def test_explore_saves_what_it_has_when_it_is_trapped(harness, tmp_path):
    out, scripts = tmp_path / "made.yaml", {"vfh_explore": fails("no_progress")}
    run = harness.mission("explore", world=hall(), params={"out": str(out)}, replace=scripts)
    assert (run.run(), run.reason) == (FAILURE, "no_progress")
    assert read_map(out).occupied.any()


def test_cross_unknown_replans_on_the_move_through_its_own_world(harness):
    run = harness.mission("cross_unknown")
    assert (run.run(30), run.truth["collisions"]) == (SUCCESS, 0)
    assert math.dist(run.truth["pose"][:2], (-2.25, 13)) < 0.4


def test_cross_unknown_gives_up_in_a_sealed_room(harness):
    world = hall(box(2, 0, 0.2, 4, mapped=False))
    run = harness.mission("cross_unknown", world=world, params={"goal": [5, 0]})
    assert (run.run(60), run.reason, run.truth["collisions"]) == (FAILURE, "no_path", 0)


@pytest.mark.parametrize("name", ["cross_unknown", "vfh_explore"])
def test_a_barn_world_is_crossed(name):
    shared_file("barn")
    outcome = barn.cross(name, barn.read_worlds()[80])
    assert (outcome.success, outcome.collisions) == (True, 0)
    assert outcome.score > 0.3
