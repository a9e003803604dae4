"""Wheel odometry that drifts, and a gyro with bias and noise."""

from __future__ import annotations

import math

from missiontree.config.robot import ImuNoise
from missiontree.core.geometry import ORIGIN, Pose, Twist, wrap_angle
from missiontree.core.observation import Imu, Odometry
from missiontree.drivers.interface import Readings
from missiontree.simulation.interface import Part, Simulator


class SimOdometry(Part):
    device = "odometry"

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator)
        self._rng = simulator.random("odometry")
        noise = simulator.robot.odometry
        self._travel_scale, self._turn_scale = self._rng.normal(1.0, noise.scale, 2).tolist()
        self._veer = float(self._rng.normal(0.0, noise.veer))
        self._slip = noise.slip
        self._pose = ORIGIN
        self._counted_to = simulator.body.wheel_pose

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        return [cls(simulator)] if simulator.robot.base else []

    def carried(self) -> None:
        self._counted_to = self.simulator.body.wheel_pose

    def step(self, seconds: float) -> None:
        rolled_to = self.simulator.body.wheel_pose
        if rolled_to is self._counted_to:
            return
        step, self._counted_to = rolled_to.relative_to(self._counted_to), rolled_to
        travel = math.hypot(step.x, step.y)
        along, round_about = (
            self._slip * self._rng.standard_normal(),
            self._slip * self._rng.standard_normal(),
        )
        slip = self.simulator.body.wheel_slip
        scale = self._travel_scale * slip + along / math.sqrt(max(travel, 1e-3))
        turn = (
            step.yaw * self._turn_scale * slip
            + self._veer * travel
            + round_about * math.sqrt(abs(step.yaw) + travel)
        )
        self._pose = self._pose.compose(Pose(step.x * scale, step.y * scale, turn))

    def read(self, readings: Readings) -> None:
        body = self.simulator.body
        true, slip, travel = body.wheel_velocity, body.wheel_slip, self._travel_scale
        twist = Twist(true.vx * slip * travel, true.vy * slip * travel, true.wz * slip * self._turn_scale)
        readings["odometry"] = Odometry(self.simulator.time, self._pose, twist)


class SimImu(Part):
    device = "imu"

    def __init__(self, simulator: Simulator, noise: ImuNoise) -> None:
        super().__init__(simulator)
        self._rng = simulator.random("imu")
        self._bias = self._rng.normal(0.0, noise.bias)
        self._noise = noise.noise
        self._rate = self._yaw = 0.0
        self._counted_to = simulator.pose

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        return [cls(simulator, simulator.robot.imu)] if simulator.robot.imu else []

    def carried(self) -> None:
        self._counted_to = self.simulator.pose

    def step(self, seconds: float) -> None:
        turn = wrap_angle(self.simulator.pose.yaw - self._counted_to.yaw)
        self._counted_to = self.simulator.pose
        self._rate = turn / seconds + self._rng.normal(self._bias, self._noise)
        self._yaw = wrap_angle(self._yaw + self._rate * seconds)

    def read(self, readings: Readings) -> None:
        readings["imu"] = Imu(self.simulator.time, self._rate, self._yaw)
