import math

import pytest

import missiontree
from missiontree import InputError, Twist
from missiontree.config.world import Layout, World
from missiontree.core.commands import Commands
from missiontree.drivers import Driver
from missiontree.language.catalogue import Catalogue
from missiontree.language.load import load_robot
from missiontree.simulation import Part
from missiontree.simulation.registry import make_simulator

WALL = {"box": {"x": 0, "y": 1, "width": 30, "height": 0.2}}


def simulate(*faults, robot="rover", seed=0):
    world = World(Layout(bounds=(-10, -4, 10, 4), obstacles=[WALL]))
    return make_simulator(Catalogue().driver_setup(load_robot(robot), world, seed, faults))


def drive(simulator, until, speed=0.5):
    """Tick as the runtime does, and return the last readings."""
    simulator.advance_to(simulator.time)
    while simulator.time < until - 1e-9:
        simulator.write(Commands(Twist(speed)))
        simulator.advance_to(round(simulator.time + 0.05, 6))
        readings = simulator.read()
    return readings


def test_a_lidar_that_drops_out_grows_stale_and_comes_back():
    simulator = simulate("lidar_dropout@1+2")
    assert drive(simulator, 2.9)["scan"].stamp <= 1
    assert drive(simulator, 3.2)["scan"].stamp > 3


def test_slipping_wheels_count_too_much_while_it_lasts():
    simulator = simulate("odometry_slip@1+2")
    assert drive(simulator, 5)["odometry"].pose.x - simulator.pose.x == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("seed", range(4))
def test_a_kidnapped_robot_is_put_down_unaware_somewhere_it_could_drive_back_from(seed):
    simulator = simulate("kidnap@1", seed=seed)
    readings = drive(simulator, 2, speed=0)
    assert math.hypot(simulator.pose.x, simulator.pose.y) >= 2
    assert simulator.pose.y < 0.5
    assert (readings["odometry"].pose.x, readings["imu"].yaw) == pytest.approx((0, 0), abs=0.02)


def test_a_kidnap_with_a_duration_holds_the_robot():
    simulator = simulate("kidnap@0+2")
    drive(simulator, 2)
    assert simulator.distance == 0
    drive(simulator, 2.5)
    assert simulator.distance > 0


def test_without_its_link_the_base_falls_silent_and_its_watchdog_stops_it():
    simulator = simulate("link_loss@1+2")
    readings = drive(simulator, 2.5)
    assert (readings["links"]["base"], readings["odometry"].stamp) == ("reconnecting", 1)
    assert (simulator.velocity.vx, readings["scan"].stamp > 2) == (0, True)
    assert "links" not in drive(simulator, 4)
    assert simulator.velocity.vx == pytest.approx(0.5, abs=1e-3)  # the last of the motors' lag


def test_a_barrier_appears_beyond_the_braking_distance_and_goes_away():
    simulator = simulate("blocked_path@2+1")
    drive(simulator, 2.05, speed=1)
    assert 0.3 < drive(simulator, 2.9, speed=0)["scan"].ranges[180] < 1.2
    assert drive(simulator, 3.3, speed=0)["scan"].ranges[180] == math.inf


@pytest.mark.parametrize(
    ("fault", "slips"),
    [("grasp_slip@0.5", [1]), ("grasp_slip@0.5+2", [1, 2]), ("grasp_slip@0.5+forever", [1, 2, 3])],
)
def test_a_grasp_slips_once_for_a_while_or_always(fault, slips):
    class Grip(Part):
        def let_slip(self):
            if simulator.time in (1, 2, 3):
                slipped.append(simulator.time)
            return simulator.time in slipped

    simulator, slipped = simulate(fault, robot="mobile_manipulator"), []
    simulator.parts.append(Grip(simulator))
    drive(simulator, 4, speed=0)
    assert slipped == slips


def test_a_battery_sags_and_recovers_or_stays_low():
    simulator = simulate("low_battery@1+1", "low_battery@3")
    charges = [drive(simulator, time)["battery"].charge for time in (1.5, 2.5, 9)]
    assert charges == pytest.approx([0.1, 1, 0.1], abs=0.01)


def test_latency_delays_readings_and_commands():
    late, prompt = simulate("latency@0"), simulate()
    assert drive(late, 2)["odometry"].stamp == pytest.approx(1.8)
    drive(prompt, 2)
    assert prompt.pose.x - late.pose.x == pytest.approx(0.05)


@pytest.mark.parametrize("fault", ["latency@0", "link_loss@0.9", "kidnap@1.1"])
def test_the_final_stop_arrives_whatever_the_fault(write, fault):
    result = missiontree.run(write("m.yaml", "tree: {drive: {vx: 0.5, seconds: 1}}"), faults=[fault])
    assert 0.3 < result.truth["pose"][0] < 0.7


def test_a_loaded_world_goes_on_where_it_was_and_past_faults_do_not_strike_again():
    faults = ("kidnap@1", "low_battery@1+5")
    first, second = simulate(*faults), simulate(*faults)
    drive(first, 2)
    second.load(first.save())
    readings = drive(second, 2.1, speed=0)
    assert (second.pose, second.distance, readings["battery"].charge) == (first.pose, first.distance, 0.1)


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ("kidnapp@1", "did you mean 'kidnap'"),
        ("kidnap", "write KIND@TIME"),
        ("kidnap@soon", "expected a finite number"),
        ("kidnap@-1", "0 or more"),
        ("latency@1+0", "above 0"),
        ("grasp_slip@1", "has no arm or intake"),
    ],
)
def test_a_wrong_fault_is_refused(fault, complaint):
    with pytest.raises(InputError, match=complaint):
        simulate(fault)


def test_faults_are_refused_with_a_real_device(write):
    class BenchDriver(Driver):
        serves = {"base": ()}
        read = write = None

    with pytest.raises(InputError, match="whole robot is simulated"):
        missiontree.run(
            write("m.yaml", "tree: succeed"),
            connect=["base=bench"],
            plugins=[BenchDriver],
            faults=["kidnap@1"],
        )
