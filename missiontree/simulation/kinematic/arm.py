"""The simulated RoArm-M3: servos with latency and sag, jaws that close on objects, and collisions."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np

from missiontree.config.arm import Arm
from missiontree.config.arm_surroundings import surroundings
from missiontree.core.commands import ArmCommand, Commands
from missiontree.core.geometry import Floats
from missiontree.core.observation import ArmState, Joints
from missiontree.drivers.interface import Readings
from missiontree.simulation.interface import Part, ServoArm, Simulator
from missiontree.simulation.kinematic.objects import SimObjects
from missiontree.simulation.kinematic.servo import Servo, in_steps
from missiontree.skills.arm.kinematics import REACH, as_joints, forward, hand_axes

_JAW_LENGTH = 0.06  # m from the hinge to where the jaws grip; assumed
_JAW_HALF_WIDTH = 0.01  # m; assumed
_GRIP_LOAD = 0.3  # share of stall torque, which the firmware sets at boot
_GIVE = 0.005  # m that the arm or its load can be pressed into something before that is a collision


class SimArm(ServoArm):
    """`servos` are base, shoulder, elbow, wrist, roll and gripper, the last in rad open from closed."""

    saved_as = "arm"

    def __init__(self, simulator: Simulator, arm: Arm) -> None:
        self.servos = [Servo(angle) for angle in (*arm.home, 0.0)]
        self.held = ""  # the name of the object between the jaws
        super().__init__(simulator)
        self._arm = arm
        self._in_transit: deque[tuple[float, ArmCommand]] = deque()  # with the time of arrival
        self._grasp: Floats = np.zeros(3)  # from the tip to the held object's centre, along the hand's axes
        self._touching = False

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        return [cls(simulator, simulator.robot.arm)] if simulator.robot.arm else []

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
        name, self.held = self.held, ""
        if name:
            self._objects.drop(name)
        return bool(name)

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
        self._work_jaws(before[5])
        self._carry()
        moved = any(servo.angle != angle for servo, angle in zip(self.servos[:5], before, strict=False))
        if moved or self.simulator.velocity.speed or self.simulator.velocity.wz:
            self._collide(before, moved)

    def save(self) -> Any:
        angles = [servo.angle for servo in self.servos]
        return {
            "angles": angles,
            "grip": self.servos[5].goal,
            "held": self.held,
            "grasp": self._grasp.tolist(),
        }

    def load(self, saved: Any) -> None:
        for servo, angle in zip(self.servos, map(float, saved["angles"]), strict=True):
            servo.block_at(angle)
            servo.move_to(angle)
        self.servos[5].move_to(float(saved["grip"]))
        self.held, self._grasp = str(saved["held"]), np.array(saved["grasp"], dtype=np.float64)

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

    def _work_jaws(self, before: float) -> None:
        jaws, shapes = self.servos[5], self.simulator.world.layout.objects
        if not self.held and jaws.angle < before:
            for name, shape in shapes.items():
                if jaws.angle <= _opening_for(shape.diameter) < before and self._try_to_grasp(name):
                    break
        if self.held:
            contact = _opening_for(shapes[self.held].diameter)
            if jaws.angle > contact:
                self.let_slip()
            else:
                jaws.block_at(contact)

    def _try_to_grasp(self, name: str) -> bool:
        shape, offset = self._objects.shapes[name], self._objects.centres[name] - self.tip
        if math.hypot(*offset[:2]) > min(shape.diameter / 2, _JAW_HALF_WIDTH + shape.diameter / 4):
            return False
        if abs(offset[2]) > shape.height / 2:
            return False
        # Closing jaws centre the object between them, but not along them.
        self.held, self._grasp = name, self._axes() @ offset * (0.0, 1.0, 1.0)
        return True

    def _carry(self) -> None:
        if self.held:
            x, y, z = (self.tip + self._grasp @ self._axes()).tolist()
            self._objects.centres[self.held] = (x, y, z)
            self._objects.settle(self.held)

    def _collide(self, before: list[float], moved: bool) -> None:
        simulator = self.simulator
        around = surroundings(simulator.robot, simulator.world.layout.surfaces, simulator.pose)
        if not moved and len(around.blocks) == 1:
            return  # only the body is near, and the arm has not moved against that
        gap = float(around.clearance(np.array([self.joints]))[0])
        if self.held:
            gap = min(gap, self._objects.centres[self.held][2] - self._objects.resting_height(self.held))
        if gap < -_GIVE:
            simulator.body.collisions += not self._touching
            self._touching = True
            for servo, angle in zip(self.servos[:5], before, strict=False):
                servo.block_at(angle)
            self._carry()
        elif gap > 0:
            self._touching = False


def _opening_for(width: float) -> float:
    """The gripper's angle when its jaws touch something this wide."""
    return 2 * math.asin(min(1.0, width / (2 * _JAW_LENGTH)))
