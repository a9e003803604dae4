"""Wheel odometry that drifts, and a gyro with bias and noise."""

from __future__ import annotations

import math

from missiontree.config.robot import ImuNoise
from missiontree.core.geometry import ORIGIN, Pose, Twist, wrap_angle
from missiontree.core.observation import Imu, Odometry
from missiontree.drivers.interface import Readings
from missiontree.simulation.kinematic.simulator import Part, Simulator


class SimOdometry(Part):
    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._rng = simulator.random("odometry")
        noise = simulator.robot.odometry
        self._travel_scale, self._turn_scale = self._rng.normal(1.0, noise.scale, 2).tolist()
        self._veer = self._rng.normal(0.0, noise.veer)
        self._slip = noise.slip
        self._pose = ORIGIN
        self._counted_to = simulator.pose

    def carried(self) -> None:
        self._counted_to = self._simulator.pose

    def step(self, seconds: float) -> None:
        if self._simulator.pose is self._counted_to:
            return
        step, self._counted_to = self._simulator.pose.relative_to(self._counted_to), self._simulator.pose
        travel = math.hypot(step.x, step.y)
        along, round_about = (self._slip * self._rng.standard_normal(2)).tolist()
        slip = self._simulator.wheel_slip
        scale = self._travel_scale * slip + along / math.sqrt(max(travel, 1e-3))
        turn = (
            step.yaw * self._turn_scale * slip
            + self._veer * travel
            + round_about * math.sqrt(abs(step.yaw) + travel)
        )
        self._pose = self._pose.compose(Pose(step.x * scale, step.y * scale, turn))

    def read(self, readings: Readings) -> None:
        true = self._simulator.velocity.scaled(self._simulator.wheel_slip)
        twist = Twist(true.vx * self._travel_scale, true.vy * self._travel_scale, true.wz * self._turn_scale)
        readings["odometry"] = Odometry(self._simulator.time, self._pose, twist)


class SimImu(Part):
    def __init__(self, simulator: Simulator, noise: ImuNoise) -> None:
        self._simulator = simulator
        self._rng = simulator.random("imu")
        self._bias = self._rng.normal(0.0, noise.bias)
        self._noise = noise.noise
        self._rate = self._yaw = 0.0
        self._counted_to = simulator.pose

    def carried(self) -> None:
        self._counted_to = self._simulator.pose

    def step(self, seconds: float) -> None:
        turn = wrap_angle(self._simulator.pose.yaw - self._counted_to.yaw)
        self._counted_to = self._simulator.pose
        self._rate = turn / seconds + self._rng.normal(self._bias, self._noise)
        self._yaw = wrap_angle(self._yaw + self._rate * seconds)

    def read(self, readings: Readings) -> None:
        readings["imu"] = Imu(self._simulator.time, self._rate, self._yaw)


def attach(simulator: Simulator) -> list[Part]:
    robot = simulator.robot
    parts: list[Part] = [SimOdometry(simulator)] if robot.base else []
    return [*parts, SimImu(simulator, robot.imu)] if robot.imu else parts
