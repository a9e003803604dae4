"""The base, the walls and the lidar, with no mission above them."""

import math

import numpy as np
import pytest

from missiontree.config.robot import Robot
from missiontree.config.world import Layout, World
from missiontree.core.commands import Commands
from missiontree.core.errors import RunFault
from missiontree.core.geometry import STOP, Pose, Twist
from missiontree.core.grid import OCCUPIED, Grid
from missiontree.drivers.interface import DriverSetup
from missiontree.simulation.physics.blueprint import Layer, add, solid
from missiontree.simulation.physics.part import PhysicalPart
from missiontree.simulation.physics.plan import merged_cells
from missiontree.simulation.physics.walls import MOST_GEOMS
from missiontree.simulation.registry import make_simulator

pytest.importorskip("mujoco")

FOUR = {"radius": 0.06, "track": 0.34, "wheelbase": 0.26}
SIDEWAYS = {"kinematics": "omnidirectional"}
KIWI = [
    {"x": 0.15 * math.cos(at), "y": 0.15 * math.sin(at), "drive_angle": at + math.pi / 2}
    for at in (0, math.tau / 3, -math.tau / 3)
]
BASES = {
    "differential": {},
    "skid_steer": {"wheels": {"layout": "skid_steer", **FOUR}},
    "omni": SIDEWAYS,
    "mecanum": SIDEWAYS | {"wheels": {"layout": "mecanum", **FOUR}},
    "three omni wheels": SIDEWAYS | {"wheels": {"layout": "custom", "radius": 0.03, "placed": KIWI}},
}
WALL = {"box": {"x": 1.05, "y": 0, "width": 0.1, "height": 8}}


def simulate(*obstacles, sim="physics", grid=None, plugins=(), lidar=None, **base):
    limits = {"speed": 2, "turn_rate": 4, "acceleration": 2, "turn_acceleration": 8}
    exact = {"scale": 0, "veer": 0, "slip": 0}
    base = {"footprint": {"radius": 0.2}, "limits": limits} | base
    robot = Robot.model_validate({"base": base, "odometry": exact, "bumper": True, "lidar": lidar})
    world = World(Layout.model_validate({"bounds": (-9, -9, 9, 9), "obstacles": obstacles}), grid)
    return make_simulator(DriverSetup(robot, world, plugins=plugins, sim=sim))


def drive(simulator, twist, seconds):
    simulator.write(Commands(base=twist))
    simulator.advance_to(simulator.time + seconds)


def numbers(twist):
    return twist.vx, twist.vy, twist.wz


@pytest.mark.parametrize("base", BASES.values(), ids=BASES)
def test_each_kind_of_base_follows_its_commands_and_counts_its_way(base):
    simulator = simulate(**base)
    for twist in (Twist(0.8, 0, 0), Twist(0, 0, 1), Twist(0.4, 0.3 * ("kinematics" in base), -0.5)):
        drive(simulator, twist, 1.5)
        assert numbers(simulator.velocity) == pytest.approx(numbers(twist), abs=0.04)
    drive(simulator, STOP, 0)
    simulator.coast()
    rested = simulator.pose
    drive(simulator, STOP, 2)
    odometry = simulator.read()["odometry"]
    assert odometry.twist == simulator.velocity == STOP
    assert simulator.pose.distance_to(rested) < 1e-4
    assert 0 < odometry.pose.distance_to(rested) < 0.06


def test_a_skid_steer_base_slips_to_turn():
    simulator = simulate(**BASES["skid_steer"])
    drive(simulator, Twist(wz=1), 1)
    rim = simulator.engine.data.joint("wheel 1").qvel[0] * FOUR["radius"]
    assert rim > 1.4 * simulator.velocity.wz * FOUR["track"] / 2


def test_wheels_on_one_axle_do_not_skid_wherever_it_is():
    placed = [{"x": 0.08, "y": 0.15}, {"x": 0.08, "y": -0.15}]
    simulator = simulate(wheels={"layout": "custom", "radius": 0.05, "placed": placed})
    drive(simulator, Twist(wz=1), 1)
    assert simulator.velocity.wz == pytest.approx(1, abs=0.02)


def test_numbers_that_overflow_end_the_run_and_leave_no_log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulator = simulate()
    simulator.engine.data.qvel[0] = math.nan
    with pytest.raises(RunFault, match="unstable"):
        drive(simulator, STOP, 1)
    assert not any(tmp_path.iterdir())


def test_on_ice_the_wheels_spin_and_the_odometry_believes_them():
    simulator = simulate(grip=0.05)
    drive(simulator, Twist(1), 1)
    assert simulator.read()["odometry"].pose.x == pytest.approx(0.75, abs=0.01)
    assert 0.1 < simulator.pose.x < 0.05 * 9.81 / 2


def test_the_model_has_the_robots_mass():
    assert simulate(mass=17).engine.model.body("chassis").subtreemass[0] == pytest.approx(17)


@pytest.mark.parametrize("sim", ["physics", "kinematic"])
def test_it_obeys_the_true_response_and_not_the_told_one(sim):
    true = {"delay": 0.15, "lag": 0.2, "dead_band": 0.05}
    simulator = simulate(sim=sim, response={"delay": 0.5}, simulated_response=true)
    drive(simulator, Twist(0.04), 1)
    drive(simulator, Twist(0.3), 0.15)
    assert abs(simulator.pose.x) < 1e-5
    drive(simulator, Twist(0.3), 0.2)
    assert simulator.velocity.vx == pytest.approx(0.3 * (1 - 1 / math.e), abs=0.01)


@pytest.mark.parametrize(
    ("footprint", "nose"),
    [
        ({"radius": 0.2}, 0.2),
        ({"polygon": [[0.3, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.3, -0.2]]}, 0.3),
        ({"polygon": [[0.3, -0.2], [-0.2, -0.2], [-0.2, 0.2], [0.3, 0.2], [0.1, 0]]}, 0.3),
    ],
)
def test_a_wall_stops_the_hull_and_counts_once(footprint, nose):
    simulator = simulate(WALL, footprint=footprint)
    drive(simulator, Twist(0.4), 4)
    assert simulator.pose.x == pytest.approx(1 - nose, abs=0.015)
    assert (simulator.collisions, simulator.read()["bumper"].pressed) == (1, True)
    drive(simulator, Twist(-0.4), 1)
    assert not simulator.read()["bumper"].pressed
    drive(simulator, Twist(0.4), 2)
    assert simulator.collisions == 2


@pytest.mark.parametrize("x", [3.0, 3.01, 3.02, 3.03, 3.04])
def test_the_briefest_graze_counts(x):
    simulator = simulate({"circle": {"x": x, "y": 0.2198, "radius": 0.02}})
    drive(simulator, Twist(2), 2.2)
    assert simulator.collisions == 1


def speckled(seed=0):
    cells = np.where(np.random.default_rng(seed).random((120, 160)) < 0.15, OCCUPIED, 0).astype(np.int8)
    cells[50:70, 10:140] = 0
    return Grid(cells, 0.05, Pose(yaw=0.3).compose(Pose(-1, -3)))


def test_merged_cells_cover_just_the_occupied_ones():
    grid = speckled()
    grid.cells[:40, :40] = OCCUPIED
    boxes = merged_cells(grid)
    assert (4 * boxes[:, 3] * boxes[:, 4]).sum() == pytest.approx(grid.occupied.sum() * 0.05**2)
    assert (boxes[:, 3] * boxes[:, 4]).max() > 0.05


def test_a_map_is_solid_far_from_the_start_with_few_geoms():
    grid = speckled()
    grid.cells[50:70, 140] = OCCUPIED
    simulator = simulate(grid=grid)
    assert simulator.engine.model.ngeom < MOST_GEOMS + 20 < len(simulator.scene.boxes)
    simulator.carry_to(Pose(yaw=0.3))
    drive(simulator, Twist(1.0), 5.5)
    assert simulator.collisions == 0
    drive(simulator, Twist(0.3), 3)
    assert simulator.collisions == 1
    assert simulator.pose.distance_to(Pose()) == pytest.approx(5.8, abs=0.02)


def test_at_rest_both_simulators_see_the_same():
    shapes = [WALL, {"circle": {"x": 0.3, "y": 0.35, "radius": 0.05}}]
    shapes.append({"box": {"x": -0.35, "y": -0.2, "width": 0.1, "height": 0.2, "yaw": 0.5}})
    physics, kinematic = (
        simulate(*shapes, sim=sim, grid=speckled(), lidar={"noise": 0}).read()["scan"].ranges
        for sim in ("physics", "kinematic")
    )
    assert physics == pytest.approx(kinematic, abs=1e-5)


@pytest.mark.parametrize("twist", [Twist(0.6), Twist(wz=2)])
def test_each_beam_is_taken_from_where_the_lidar_then_was(twist):
    simulator = simulate(WALL, lidar={"noise": 0, "rate": 5})
    drive(simulator, twist, 0.8)
    scan = simulator.read()["scan"]
    assert scan.sweep == pytest.approx(0.2, abs=0.001)
    ages = np.linspace(scan.sweep, 0, len(scan.ranges))
    angles = simulator.pose.yaw + scan.angle_min + scan.angle_step * np.arange(len(ages)) - twist.wz * ages
    near = scan.ranges < 2
    hits = simulator.pose.x - twist.vx * ages[near] + scan.ranges[near] * np.cos(angles[near])
    assert len(hits) > 90
    assert hits == pytest.approx(1.0, abs=0.004)
    assert np.abs(simulator.pose.to_parent(scan.points)[:, 0] - 1).max() > 0.05


def test_a_walker_is_solid_where_it_now_stands():
    simulator = simulate({"circle": {"x": 2, "y": 3, "radius": 0.2, "route": [[2, 0], [0, 0]], "speed": 1}})
    drive(simulator, STOP, 6)
    assert simulator.collisions == 0
    drive(simulator, Twist(0.5), 1.5)
    assert simulator.collisions == 1


class Crate(PhysicalPart):
    @classmethod
    def build(cls, blueprint):
        body = add(blueprint.world, "body", name="crate", pos=(0.5, 0, 0.1))
        add(body, "freejoint")
        add(body, "geom", type="box", size=(0.1, 0.1, 0.1), mass=1, **solid(Layer.LOOSE, Layer.FLOOR))

    def report(self, truth):
        truth["objects"]["crate"] = self.engine.data.body("crate").xpos.tolist()


def test_a_part_adds_a_body_that_the_robot_pushes_and_other_simulators_leave_out():
    simulator = simulate(plugins=(Crate,))
    drive(simulator, Twist(0.3), 2)
    truth = simulator.truth()
    assert truth["objects"]["crate"][0] == pytest.approx(truth["pose"][0] + 0.3, abs=0.02)
    assert truth["collisions"] == 0
    assert simulate(sim="kinematic", plugins=(Crate,)).truth()["objects"] == {}
