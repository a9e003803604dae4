import math

import numpy as np
import pytest

from missiontree.config.robot import Robot
from missiontree.core.commands import Commands
from missiontree.core.geometry import ORIGIN, STOP, Pose, Twist
from missiontree.core.observation import Imu, Odometry
from missiontree.core.scan import Scan
from missiontree.drivers.wiring import Wiring, mirrored, reversed_twist
from missiontree.simulation.sharing import MotorCommands, Motors

REVERSED = {"base": {"footprint": {"radius": 0.2}}, "reversed": {"motors": ["vx"], "odometry": ["wz"]}}


@pytest.mark.parametrize("axes", [["vx"], ["vy"], ["wz"], ["vx", "wz"]])
def test_reversed_odometry_is_added_up_into_the_true_track(axes):
    wiring, true, counted = Wiring(Robot(reversed={"odometry": axes})), ORIGIN, ORIGIN
    for tick in range(100):
        twist = Twist(0.4, 0.2, math.sin(tick / 30))
        reading = {"odometry": Odometry(tick, counted, reversed_twist(twist, axes))}
        wiring.readings({"odometry": Odometry(tick, Pose(math.nan), STOP)})
        mended = wiring.readings(reading)["odometry"]
        assert wiring.readings(reading)["odometry"] is mended
        assert (mended.pose.distance_to(true), mended.twist) == (pytest.approx(0, abs=1e-9), twist)
        true, counted = true.advanced(twist, 0.1), counted.advanced(reversed_twist(twist, axes), 0.1)


def test_a_mirrored_scan_has_left_and_right_exchanged():
    scan = Scan(0.0, np.array([1.0, 2.0, 3.0]), 0.2, 0.5)
    assert mirrored(scan).points[::-1] == pytest.approx(scan.points * (1, -1))


def test_a_reversed_stop_has_no_negative_zero():
    assert repr(Wiring(Robot(**REVERSED)).commands(Commands()).base) == repr(STOP)


def test_the_simulator_is_built_rightly_and_an_emulator_as_the_file_says(harness):
    run = harness(
        "drive", {"vx": 0.2, "wz": 0.5, "seconds": 1}, robot=REVERSED, world={"bounds": [-3, -3, 3, 3]}
    )
    run.tick(15)
    simulator = run.session.rig.simulator
    assert simulator.velocity == Twist(0.2, 0, 0.5)
    motors = Motors(simulator)
    assert motors.senses(simulator.read()).odometry.twist.wz < 0
    motors.apply(MotorCommands(0.0, Twist(0.1)))
    assert simulator.body.target == Twist(-0.1)


def test_a_measured_scale_and_a_reversed_gyro_are_put_right_and_an_emulator_undoes_that():
    settings = {"reversed": {"gyro": True}, "hardware": {"odometry_scale": {"travel": 1.1, "turn": 0.5}}}
    wiring, inverse = (Wiring(Robot.model_validate(settings), inverse=each) for each in (False, True))
    for x in (0.0, 1.0):
        raw = {"odometry": Odometry(x, Pose(x), Twist(1.0, 0.0, 1.0)), "imu": Imu(x, 0.3, 0.1)}
        righted = wiring.readings(raw)
        undone = inverse.readings(righted)
    assert righted == {
        "odometry": Odometry(1.0, Pose(1.1), Twist(1.1, 0.0, 0.5)),
        "imu": Imu(1.0, -0.3, -0.1),
    }
    assert (undone["odometry"].pose.x, undone["odometry"].twist.wz) == pytest.approx((1.0, 1.0))
