from dataclasses import replace

import pytest

from missiontree import Pose, Twist
from missiontree.config.robot import Robot
from missiontree.drivers import Observation, Odometry
from missiontree.safety.gate import SafetyGate
from missiontree.testing import scan_of


def top_speed(gap, devices, **response):
    """That the gate allows a base whose response has not been measured, towards a point."""
    base = {"footprint": {"radius": 0.2}, "limits": {"speed": 2}, "response": response}
    gate, scan = SafetyGate(Robot.model_validate({"base": base}), {"base", *devices}), scan_of((0.2 + gap, 0))
    for tick in range(40):
        now = tick * 0.05
        odometry = Odometry(now, Pose(), Twist()) if "odometry" in devices else None
        seen = Observation(now, odometry, scan=replace(scan, stamp=now))
        command = gate.admit({"base": Twist(2.0)}, seen).base
    return command.vx


@pytest.mark.parametrize(
    ("devices", "response", "seconds"),
    [
        ({"lidar", "odometry"}, {}, 0.8),
        ({"lidar", "odometry"}, {"delay": 0.6, "lag": 0.5}, 1.1),
        ({"lidar"}, {}, 0.1),
        ({"lidar"}, {"delay": 0.2, "lag": 0.2}, 0.5),
    ],
)
def test_until_the_response_is_measured_braking_allows_for_a_slow_one(devices, response, seconds):
    speed = top_speed(1.0, devices, **response)
    assert speed * (seconds + 0.05) + speed**2 / 2 == pytest.approx(0.98, abs=0.03)
