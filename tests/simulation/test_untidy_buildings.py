import math

import numpy as np
import pytest
from pydantic import ValidationError

from missiontree import Pose
from missiontree.config.world import Layout, World
from missiontree.core.footprint import Footprint
from missiontree.core.grid import OCCUPIED, Grid
from missiontree.language.catalogue import Catalogue
from missiontree.language.load import load_robot
from missiontree.simulation.registry import make_simulator
from tests.simulation.test_faults import drive

CABINET = {"x": 2, "y": 0, "width": 0.6, "height": 0.8}
STRIP = {"keep_out": True, "polygon": [[1, -1], [1.5, -1], [1.5, 1], [1, 1]]}
SPOTS = [(x, y) for x in (-3, 0, 3) for y in (-2.5, 2.5)]


@pytest.fixture(params=["kinematic", "physics"])
def simulate(request):
    if request.param == "physics":
        pytest.importorskip("mujoco")

    def simulate(*faults, image=None, mask=None, lidar=None, **layout):
        robot = load_robot("rover")
        robot = robot.model_copy(update={"lidar": robot.lidar.model_copy(update=lidar)})
        world = World(Layout(bounds=(-5, -5, 5, 5), **layout), image, mask=mask)
        setup = Catalogue().driver_setup(robot, world, 0, faults)
        return make_simulator(type(setup)(**{**vars(setup), "sim": request.param}))

    return simulate


def painted(*centres):
    """A map image with a square of 0.6 m at each centre."""
    cells = np.zeros((100, 100), np.int8)
    for x, y in centres:
        row, column = round(10 * y) + 50, round(10 * x) + 50
        cells[row - 3 : row + 3, column - 3 : column + 3] = OCCUPIED
    return Grid(cells, 0.1, Pose(-5, -5))


def standing(simulator):
    return [simulator.scene.contact(Footprint(radius=0.31), Pose(*spot)) is not None for spot in SPOTS]


@pytest.mark.parametrize("image", [None, painted((2, 0))])
@pytest.mark.parametrize("shape", [{"box": CABINET}, {"circle": {"x": 2, "y": 0, "radius": 0.45}}])
def test_what_is_not_present_is_on_the_map_but_stops_neither_beams_nor_the_robot(simulate, shape, image):
    simulator = simulate(image=image, obstacles=[{k: v | {"present": False} for k, v in shape.items()}])
    assert simulator.world.known_map.occupied.any()
    assert np.isinf(simulator.read()["scan"].ranges).all()
    drive(simulator, 4, speed=0.8)
    truth = simulator.truth()
    assert (truth["pose"][0] > 2.5, truth["collisions"], truth["absent_entries"]) == (True, 0, 1)


def test_a_walker_keeps_its_place_behind_an_absent_circle(simulate):
    walker = {"x": 3, "y": 3, "radius": 0.2, "route": [[3, -3]]}
    simulator = simulate(
        obstacles=[{"circle": {"x": 2, "y": 0, "radius": 1, "present": False}}, {"circle": walker}]
    )
    drive(simulator, 1, speed=0)
    assert simulator.scene.circles.tolist() == [pytest.approx([3, 2.5, 0.2])]


def test_a_thing_that_is_neither_mapped_nor_present_is_refused():
    with pytest.raises(ValidationError, match="nowhere at all"):
        Layout(bounds=(0, 0, 1, 1), obstacles=[{"box": CABINET | {"present": False, "mapped": False}}])


def test_a_share_of_the_returns_fails(simulate):
    wall = {"box": {"x": 1, "y": 0, "width": 0.2, "height": 9}}
    ranges = simulate(lidar={"failed_returns": 0.25}, obstacles=[wall]).read()["scan"].ranges[110:250]
    assert np.isposinf(ranges).mean() == pytest.approx(0.25, abs=0.1)


@pytest.mark.parametrize("area", [{"zones": [STRIP]}, {"mask": painted((1.3, 0))}])
def test_the_truth_counts_entries_into_keep_out_areas_by_the_footprint(simulate, area):
    simulator = simulate(**area)
    front = simulator.robot.base.footprint.outline(0.01)[:, 0].max()
    while simulator.pose.x + front < 1.03:
        assert simulator.truth()["zone_entries"] == 0 or simulator.pose.x + front > 1
        drive(simulator, simulator.time + 0.05, speed=0.4)
    assert simulator.truth()["zone_entries"] == 1


def test_to_start_inside_a_zone_is_not_to_enter_it(simulate):
    simulator = simulate(zones=[STRIP], start=[1.2, 0, 0])
    drive(simulator, 2)
    assert simulator.truth()["zone_entries"] == 0


FURNISHED = {
    "boxes": {"obstacles": [{"box": {"x": x, "y": y, "width": 0.6, "height": 0.6}} for x, y in SPOTS]},
    "circles": {"obstacles": [{"circle": {"x": x, "y": y, "radius": 0.3}} for x, y in SPOTS]},
    "image": {"image": painted(*SPOTS)},
}


@pytest.mark.parametrize("kind", FURNISHED)
def test_a_share_of_the_furniture_goes_and_comes_back(simulate, kind):
    simulator = simulate("furniture_gone@0+0.2", **FURNISHED[kind])
    drive(simulator, 0.1, speed=0)
    assert sum(standing(simulator)) == 4
    drive(simulator, 0.4, speed=0)
    assert all(standing(simulator))


@pytest.mark.parametrize("kind", FURNISHED)
def test_moved_furniture_stands_elsewhere(simulate, kind):
    def solid(simulator):
        spots = [(x, y) for x in np.arange(-4.9, 5, 0.2) for y in np.arange(-4.9, 5, 0.2) if abs(y) > 0.6]
        return {at for at in spots if simulator.scene.cast(Pose(*at), 0.0, 1.0, 1, 0.2)[0] < math.inf}

    simulator = simulate("furniture_moved@0.05", **FURNISHED[kind])
    before = solid(simulator)
    drive(simulator, 0.2, speed=0)
    after = solid(simulator)
    assert before - after
    assert after - before
    assert len(before & after) > len(before) / 2


def test_walls_are_no_furniture(simulate):
    walls = [{"x": 2, "y": 0, "width": 0.2, "height": 1}, {"x": -2, "y": 0, "width": 0.5, "height": 8}]
    simulator = simulate("furniture_gone@0", "furniture_moved@0", obstacles=[{"box": wall} for wall in walls])
    assert drive(simulator, 0.2, speed=0)["scan"].ranges[[0, 180]].max() < 2.2
