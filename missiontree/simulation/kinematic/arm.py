"""The simulated RoArm-M3: servos with latency and sag, jaws that close on objects, and collisions."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from missiontree.config.arm import Arm
from missiontree.config.arm_surroundings import overhang, surroundings, walls_near
from missiontree.config.obstacles import Box, Circle
from missiontree.core.commands import ArmCommand, Commands
from missiontree.core.geometry import Floats
from missiontree.core.observation import ArmState, Joints
from missiontree.drivers.interface import Readings
from missiontree.simulation.interface import Part, ServoArm, Simulator
from missiontree.simulation.kinematic.jaws import Jaws
from missiontree.simulation.kinematic.objects import SimObjects
from missiontree.simulation.kinematic.servo import Servo, in_steps
from missiontree.skills.arm.clearance import Wall
from missiontree.skills.arm.kinematics import REACH, as_joints, forward, hand_axes

_GRIP_LOAD = 0.3  # share of stall torque, which the firmware sets at boot
_GIVE = 0.005  # m that the arm or its load can be pressed into something before that is a collision


class SimArm(ServoArm):
    """`servos` are base, shoulder, elbow, wrist, roll and gripper, the last in rad open from closed."""

    saved_as = "arm"

    def __init__(self, simulator: Simulator, arm: Arm) -> None:
        self.servos = [Servo(angle) for angle in (*arm.home, 0.0)]
        super().__init__(simulator)
        self._arm = arm
        self._in_transit: deque[tuple[float, ArmCommand]] = deque()  # with the time of arrival
        self._jaws = Jaws(lambda: simulator.part(SimObjects))
        self._touching = False
        self._stowed: bool | None = None  # within the footprint; None until that is next needed

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        return [cls(simulator, simulator.robot.arm)] if simulator.robot.arm else []

    @property
    def held(self) -> str:
        """The name of the object between the jaws."""
        return self._jaws.held

    @property
    def joints(self) -> Joints:
        """The true angles: the servos' own, bent by the arm's weight."""
        base, shoulder, elbow, wrist, roll = (servo.angle for servo in self.servos[:5])
        tip = forward((0.0, shoulder, elbow, wrist))
        shoulder_sag = self._arm.sag * tip.x / REACH
        elbow_sag = self._arm.sag / 2 * math.sin(shoulder + elbow)
        return base, shoulder + shoulder_sag, elbow + elbow_sag, wrist, roll

    @property
    def tip(self) -> Floats:
        """Its true place in the map frame."""
        return np.array(self._arm.from_shoulder(forward(self.joints).point, self.simulator.pose))

    def state(self) -> ArmState:
        """What the encoders read."""
        joints, load = as_joints(map(in_steps, self.joints)), _GRIP_LOAD if self.held else 0.0
        return ArmState(self.simulator.time, joints, in_steps(self.servos[5].angle), load)

    def move_servo(self, number: int, goal: float, speed: float, acceleration: float) -> None:
        self.servos[number].move_to(goal, speed, acceleration)

    def let_slip(self) -> bool:
        """Let the object slip out of the jaws and fall. Returns whether there was one."""
        return self._jaws.let_go()

    def read(self, readings: Readings) -> None:
        readings["arm"] = self.state()

    def write(self, commands: Commands) -> None:
        if commands.arm is not None:
            self._in_transit.append((self.simulator.time + self._arm.latency, commands.arm))

    def stop(self) -> None:
        for _, command in self._in_transit:
            if command.gripper is not None:  # the last grip that was asked for is kept
                self.servos[5].move_to(command.gripper)
        self._in_transit.clear()
        for servo, angle in zip(self.servos, self.joints, strict=False):
            if not servo.resting:
                servo.move_to(angle)

    def step(self, seconds: float) -> None:
        before = [servo.angle for servo in self.servos]
        self._run_servos(seconds)
        moved = any(servo.angle != angle for servo, angle in zip(self.servos[:5], before, strict=False))
        driving = bool(self.simulator.velocity.speed or self.simulator.velocity.wz)
        stirred = moved or self.servos[5].angle != before[5]
        if moved or (stirred and not self.held):
            self._stowed = None
        if stirred or self.held:
            self._jaws.move(self.tip, self._axes(), self.servos[5], before[5])
        if moved or (driving and not self._is_stowed()):
            self._collide(before)

    def save(self) -> Any:
        angles = [servo.angle for servo in self.servos]
        return {"angles": angles, "grip": self.servos[5].goal, **self._jaws.save()}

    def load(self, saved: Any) -> None:
        for servo, angle in zip(self.servos, map(float, saved["angles"]), strict=True):
            servo.block_at(angle)
            servo.move_to(angle)
        self.servos[5].move_to(float(saved["grip"]))
        self._jaws.load(saved, self.servos[5].angle)
        self._stowed = None

    @property
    def _objects(self) -> SimObjects:
        objects = self.simulator.part(SimObjects)
        assert objects is not None
        return objects

    def _run_servos(self, seconds: float) -> None:
        now = self.simulator.time
        reached = now - seconds
        while self._in_transit and self._in_transit[0][0] <= now:
            arrival, command = self._in_transit.popleft()
            self._advance(arrival - reached)
            reached = max(reached, arrival)
            for servo, goal in zip(self.servos, command.joints or (), strict=False):
                servo.move_to(goal)
            if command.gripper is not None:
                self.servos[5].move_to(command.gripper)
        self._advance(now - reached)

    def _advance(self, seconds: float) -> None:
        if seconds > 0:
            for servo in self.servos:
                servo.step(seconds)

    def _axes(self) -> Floats:
        base, *others = self.joints
        return hand_axes((base + self.simulator.pose.yaw + self._arm.mount.yaw, *others))

    def _is_stowed(self) -> bool:
        """Then the base meets whatever there is to meet, and the arm does not."""
        if self._stowed is None:
            self._stowed = overhang(self.simulator.robot, self.joints, self.servos[5].angle) <= 0
        return self._stowed

    def _walls(self) -> tuple[Wall, ...]:
        simulator, layout = self.simulator, self.simulator.world.layout
        shapes: list[Circle | Box] = [each.box for each in layout.obstacles if each.box]
        shapes += [Circle(x=x, y=y, radius=radius) for x, y, radius in simulator.scene.circles.tolist()]
        shoulder = simulator.pose.compose(self._arm.mount)
        return walls_near(shoulder, shapes + simulator.barriers(), simulator.world.base_map, layout.surfaces)

    def _collide(self, before: list[float]) -> None:
        simulator = self.simulator
        around = surroundings(simulator.robot, simulator.world.layout.surfaces, simulator.pose)
        around = replace(around, walls=self._walls(), opening=self.servos[5].angle)
        gap = min(float(around.clearance(np.array([self.joints]))[0]), self._jaws.gap)
        if self.held:
            gap = min(gap, self._objects.centres[self.held][2] - self._objects.resting_height(self.held))
        if gap < -_GIVE:
            simulator.body.collisions += not self._touching
            self._touching = True
            for servo, angle in zip(self.servos[:5], before, strict=False):
                servo.block_at(angle)
            self._jaws.move(self.tip, self._axes(), self.servos[5], self.servos[5].angle)
        elif gap > 0:
            self._touching = False
