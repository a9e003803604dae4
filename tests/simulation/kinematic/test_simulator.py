import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from missiontree import InputError, Pose, Twist
from missiontree.config.robot import Robot
from missiontree.config.world import Layout, World
from missiontree.core.commands import Commands
from missiontree.core.grid import Grid
from missiontree.drivers import DriverSetup
from missiontree.simulation.kinematic.scene import KinematicScene
from missiontree.simulation.registry import make_simulator

DISC = {"radius": 0.2}
OBLONG = {"polygon": [(0.4, 0.1), (-0.4, 0.1), (-0.4, -0.1), (0.4, -0.1)]}
WALL = {"box": {"x": 2.05, "y": 0, "width": 0.1, "height": 4}}


def world_of(*obstacles, grid=None):
    return World(Layout(bounds=(-5, -5, 5, 5), obstacles=obstacles), grid)


def wall_of_cells():
    cells = np.zeros((80, 80), np.int8)
    cells[:, 60] = 100
    return Grid(cells, 0.05, Pose(-1, -2))


def simulate(world=None, footprint=DISC, kinematics="differential", seed=0, **sensors):
    base = {"kinematics": kinematics, "footprint": footprint, "limits": {"speed": 1, "acceleration": 1}}
    return make_simulator(DriverSetup(Robot(base=base, **sensors), world or world_of(), seed))


def drive(simulator, twist, seconds):
    simulator.write(Commands(twist))
    simulator.advance_to(simulator.time + seconds)
    return simulator.read()


def test_the_base_obeys_its_speed_and_acceleration_limits():
    simulator = simulate()
    drive(simulator, Twist(9), 0.5)
    assert simulator.velocity.vx == pytest.approx(0.5)
    drive(simulator, Twist(9), 1.5)
    assert (simulator.velocity.vx, simulator.pose.x, simulator.distance) == pytest.approx((1, 1.5, 1.5))


@pytest.mark.parametrize(("kinematics", "sideways"), [("differential", 0), ("omnidirectional", 0.875)])
def test_only_an_omnidirectional_base_moves_sideways(kinematics, sideways):
    simulator = simulate(kinematics=kinematics)
    drive(simulator, Twist(vy=0.5), 2)
    assert simulator.pose.y == pytest.approx(sideways)


@pytest.mark.parametrize(("footprint", "nose"), [(DISC, 0.2), (OBLONG, 0.4)])
@pytest.mark.parametrize(
    "world",
    [world_of(WALL), world_of({"circle": {"x": 2.5, "y": 0, "radius": 0.5}}), world_of(grid=wall_of_cells())],
    ids=["box", "circle", "cells"],
)
def test_a_collision_stops_the_body_presses_the_bumper_and_counts_once(world, footprint, nose):
    simulator = simulate(world, footprint, bumper=True)
    bumper = drive(simulator, Twist(1), 8)["bumper"]
    assert simulator.pose.x == pytest.approx(2 - nose, abs=0.01)
    assert (simulator.collisions, bumper.pressed, bumper.bearing) == (1, True, pytest.approx(0, abs=0.1))
    assert not drive(simulator, Twist(-1), 1)["bumper"].pressed
    drive(simulator, Twist(1), 5)
    assert simulator.collisions == 2


def test_a_polygon_collides_by_turning_where_it_fits_lengthwise():
    simulator = simulate(world_of({"circle": {"x": 0, "y": 0.3, "radius": 0.05}}), OBLONG)
    drive(simulator, Twist(wz=1), 3)
    assert simulator.collisions == 1
    assert 0.5 < simulator.pose.yaw < math.pi / 2


@pytest.mark.parametrize("shape", [{"circle": {"radius": 0.02}}, {"box": {"width": 3, "height": 3}}])
def test_a_start_inside_an_obstacle_is_bad_input(shape):
    ((kind, size),) = shape.items()
    with pytest.raises(InputError, match="would start inside an obstacle"):
        simulate(world_of({kind: {"x": 0, "y": 0, **size}}))


@given(st.floats(-1, 1), st.floats(-1, 1), st.floats(-4, 4))
def test_beams_end_on_the_first_shape_in_their_way(x, y, yaw):
    world = world_of(
        {"box": {"x": -3, "y": 1, "width": 2, "height": 1, "yaw": 0.4}},
        {"circle": {"x": 0, "y": -3, "radius": 1}},
        WALL,
    )
    ranges = KinematicScene(world).cast(Pose(x, y, yaw), -math.pi, math.tau / 90, 90, 8.0)
    for beam, measured in enumerate(ranges):
        along = np.arange(0, min(8, measured + 0.004), 0.002)
        angle = yaw - math.pi + beam * math.tau / 90
        points = np.column_stack((x + along * math.cos(angle), y + along * math.sin(angle)))
        gaps = np.min([obstacle.shape.gaps(points) for obstacle in world.layout.obstacles], axis=0)
        assert (gaps[along < measured - 1e-6] > -1e-6).all()
        assert not (gaps[along < measured - 1e-6] == 0).any()
        assert math.isinf(measured) or gaps[round(measured / 0.002)] < 0.002


@pytest.mark.parametrize("x", [0.0, -3.0], ids=["inside the map", "outside it"])
def test_beams_meet_cells_where_they_meet_the_same_box(x):
    beams = (Pose(x, 0.31, 0.2), -1.0, 0.01, 200, 20.0)
    cells = KinematicScene(world_of(grid=wall_of_cells())).cast(*beams)
    assert cells == pytest.approx(KinematicScene(world_of(WALL)).cast(*beams), abs=1e-5)
    assert np.isfinite(cells).sum() > 50


def test_the_lidar_is_noisy_mounted_and_keeps_its_rate():
    lidar = {"beams": 3, "field_of_view": "10 deg", "rate": 10, "noise": 0.02, "mount": [0.5, 0]}
    simulator = simulate(world_of(WALL), lidar=lidar)
    scans = [drive(simulator, Twist(), 0.05)["scan"] for _ in range(1000)]
    ahead = [scan.ranges[1] for scan in scans[::2]]
    assert len({scan.stamp for scan in scans}) == 500
    assert (np.mean(ahead), np.std(ahead)) == pytest.approx((1.5, 0.02), abs=0.003)
    assert scans[0].points[1] == pytest.approx((2, 0), abs=0.1)


def test_odometry_drifts_a_little_and_differently_for_each_seed():
    errors = []
    for seed in range(5):
        simulator = simulate(seed=seed)
        errors.append(drive(simulator, Twist(1), 10)["odometry"].pose.distance_to(simulator.pose))
    assert len(set(errors)) == 5
    assert 0.01 < np.mean(errors) < 1


def test_the_gyro_measures_the_turn_and_the_battery_drains():
    readings = drive(simulate(imu={}, battery={"runtime": 100}), Twist(0.9, 0, 0.5), 10)
    assert readings["imu"].yaw_rate == pytest.approx(0.5, abs=0.02)
    assert readings["battery"].charge == pytest.approx(0.91, abs=0.01)


def test_a_walker_follows_its_route_but_waits_for_the_robot():
    simulator = simulate(
        world_of({"circle": {"x": 3, "y": 0, "radius": 0.2, "route": [(-3, 0)], "speed": 1}})
    )
    drive(simulator, Twist(), 1)
    assert simulator.scene.circles[0, 0] == pytest.approx(2)
    drive(simulator, Twist(), 9)
    assert 0.4 < simulator.scene.circles[0, 0] < 0.6


def test_the_robots_map_shows_only_mapped_obstacles_however_thin():
    thin = {"box": {"x": 1, "y": 0, "width": 0.001, "height": 2}}
    known = world_of(thin, {"circle": {"x": -2, "y": 0, "radius": 0.5, "mapped": False}}).known_map
    on_wall, on_circle = known.distances_at(np.array([(1.0, 0.5), (-2.0, 0.0)]))
    assert on_wall == 0
    assert on_circle > 2.5
