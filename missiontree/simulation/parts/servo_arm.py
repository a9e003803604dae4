"""The RoArm's servo bus, which every simulator's arm shares.

How the two simulators differ:

- Servos. Kinematic: follow exactly, until something stops them. Physics: position loops of at most 2.9 N m
  each, and 30 % of that in the gripper. Their stiffness and damping are assumed.
- Grasp. Kinematic: either jaw pushes an object that is between them. With both on it, it is held. Physics:
  contact and friction alone.
- Objects. Kinematic: stay upright, and fall straight down, past the robot's body. Apart from the jaws' ends
  and faces, the arm passes through them. Physics: slide, topple and roll. What is dropped may stay on the
  robot's deck.
- A collision. Kinematic: the arm or its load is 5 mm into the floor, a surface, a wall, the body or the arm,
  or a jaw as far into an object's top. Physics: the arm touches one of those with 3 N, or comes down on an
  object with 6 N.
"""

from __future__ import annotations

from abc import abstractmethod
from collections import deque
from collections.abc import Sequence

from missiontree.config.arm import Arm
from missiontree.core.commands import ArmCommand, Commands
from missiontree.core.observation import ArmState, Joints
from missiontree.drivers.interface import Readings
from missiontree.simulation.interface import ServoArm, Simulator
from missiontree.simulation.parts.servo import Servo


class BusArm(ServoArm):
    """`servos` are base, shoulder, elbow, wrist, roll and gripper, the last in rad open from closed."""

    saved_as = "arm"

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator)
        assert simulator.robot.arm is not None
        self.arm: Arm = simulator.robot.arm
        self.servos = [Servo(angle) for angle in (*self.arm.home, 0.0)]
        self._in_transit: deque[tuple[float, ArmCommand]] = deque()  # with the time of arrival

    @property
    @abstractmethod
    def joints(self) -> Joints:
        """The true angles."""

    @abstractmethod
    def state(self) -> ArmState:
        """What the encoders read."""

    def move_servo(self, number: int, goal: float, speed: float, acceleration: float) -> None:
        self.servos[number].move_to(goal, speed, acceleration)

    def read(self, readings: Readings) -> None:
        readings["arm"] = self.state()

    def write(self, commands: Commands) -> None:
        if commands.arm is not None:
            self._in_transit.append((self.simulator.time + self.arm.latency, commands.arm))

    def stop(self) -> None:
        for _, command in self._in_transit:
            if command.gripper is not None:  # the last grip that was asked for is kept
                self.servos[5].move_to(command.gripper)
        self._in_transit.clear()
        for servo, angle in zip(self.servos, self.joints, strict=False):
            if not servo.resting:
                servo.move_to(angle)

    def _restore(self, angles: Sequence[float], grip: float) -> None:
        for servo, angle in zip(self.servos, map(float, angles), strict=True):
            servo.block_at(angle)
            servo.move_to(angle)
        self.servos[5].move_to(float(grip))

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
        for servo in self.servos if seconds > 0 else ():
            if servo.velocity or servo.angle != servo.goal:
                servo.step(seconds)
