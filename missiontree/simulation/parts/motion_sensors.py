"""Wheel odometry that drifts, and a gyro with bias and noise."""

from __future__ import annotations

import math

from missiontree.config.robot import ImuNoise
from missiontree.core.geometry import ORIGIN, Pose, Twist, wrap_angle
from missiontree.core.observation import Imu, Odometry
from missiontree.drivers.interface import Readings
from missiontree.simulation.interface import Part, Simulator
from missiontree.simulation.parts.noise import standard_normals


class SimOdometry(Part):
    device = "odometry"

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator)
        rng, noise = simulator.random("odometry"), simulator.robot.odometry
        self._travel_scale, self._turn_scale = rng.normal(1.0, noise.scale, 2).tolist()
        self._veer = float(rng.normal(0.0, noise.veer))
        self._normal = standard_normals(rng)
        self._slip = noise.slip
        self._pose = ORIGIN
        self._counted_to = simulator.body.wheel_pose

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        return [cls(simulator)] if simulator.robot.base else []

    def carried(self) -> None:
        self._counted_to = self.simulator.body.wheel_pose

    def step(self, seconds: float) -> None:
        body, start, counted = self.simulator.body, self._counted_to, self._pose
        end = self._counted_to = body.wheel_pose
        if end is start:
            return
        dx, dy, turn = end.x - start.x, end.y - start.y, wrap_angle(end.yaw - start.yaw)
        travel, slip = math.hypot(dx, dy), body.wheel_slip
        along, round_about = self._slip * self._normal(), self._slip * self._normal()
        scale = self._travel_scale * slip + along / math.sqrt(travel if travel > 1e-3 else 1e-3)
        turn = (
            turn * self._turn_scale * slip + self._veer * travel + round_about * math.sqrt(abs(turn) + travel)
        )
        drift = counted.yaw - start.yaw  # of the odometry's frame from the map's
        cos, sin = scale * math.cos(drift), scale * math.sin(drift)
        self._pose = Pose(
            counted.x + cos * dx - sin * dy, counted.y + sin * dx + cos * dy, wrap_angle(counted.yaw + turn)
        )

    def read(self, readings: Readings) -> None:
        body = self.simulator.body
        true, slip, travel = body.wheel_velocity, body.wheel_slip, self._travel_scale
        twist = Twist(true.vx * slip * travel, true.vy * slip * travel, true.wz * slip * self._turn_scale)
        readings["odometry"] = Odometry(self.simulator.time, self._pose, twist)


class SimImu(Part):
    device = "imu"

    def __init__(self, simulator: Simulator, noise: ImuNoise) -> None:
        super().__init__(simulator)
        self._normal = standard_normals(simulator.random("imu"))
        self._bias = noise.bias * self._normal()
        self._noise = noise.noise
        self._rate = self._yaw = 0.0
        self._counted_to = simulator.pose

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        return [cls(simulator, simulator.robot.imu)] if simulator.robot.imu else []

    def carried(self) -> None:
        self._counted_to = self.simulator.pose

    def step(self, seconds: float) -> None:
        pose = self.simulator.body.pose
        turn, self._counted_to = wrap_angle(pose.yaw - self._counted_to.yaw), pose
        self._rate = turn / seconds + (self._bias + self._noise * self._normal())
        self._yaw = wrap_angle(self._yaw + self._rate * seconds)

    def read(self, readings: Readings) -> None:
        readings["imu"] = Imu(self.simulator.time, self._rate, self._yaw)
