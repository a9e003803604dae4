"""What every simulator offers to the runtime, to emulators, to faults and to its own parts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from missiontree.config.obstacles import Box
from missiontree.config.sections import WorldSection
from missiontree.core.clock import random_stream
from missiontree.core.commands import Commands
from missiontree.core.geometry import STOP, Pose, Twist
from missiontree.core.observation import Detection, Observation
from missiontree.drivers.interface import DriverSetup, Readings
from missiontree.simulation.body import Body
from missiontree.simulation.scene import Scene


class Part:
    """A simulated sensor, actuator or thing in the world. A plugin's subclass joins by itself.

    Every hook is optional.
    """

    device: ClassVar[str] = ""  # the device that it simulates, if any
    section: ClassVar[type[WorldSection] | None] = None  # of the world file; it types the keys of `report`
    sims: ClassVar[tuple[str, ...]] = ()  # the simulators that it joins, by name; by default all
    saved_as = ""  # its key in state files, which must never change; by default the name of the class
    order = 0  # parts run in this order, so one with a higher number can alter what the others did

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator

    @classmethod
    def attach(cls, simulator: Simulator) -> Sequence[Part]:
        """The parts of this class that the robot and the world call for: by default one, or none."""
        return [cls(simulator)] if cls.is_called_for(simulator.setup) else []

    @classmethod
    def is_called_for(cls, setup: DriverSetup) -> bool:
        """Whether the robot has its `device`, and the world its `section`."""
        lacks_device = cls.device and cls.device not in setup.robot.devices
        lacks_section = cls.section and cls.section.of(setup.world) is None
        return not (lacks_device or lacks_section)

    def step(self, seconds: float) -> None:
        """Advance; the body has already moved."""

    def read(self, readings: Readings) -> None:
        """Add this part's latest sensor readings."""

    def follow(self, observation: Observation) -> None:
        """Take this tick's cleaned readings, as `Driver.follow` does."""

    def write(self, commands: Commands) -> None:
        """Take this tick's commands."""

    def stop(self) -> None:
        """Hold what would otherwise keep moving."""

    def carried(self) -> None:
        """The body was put somewhere else, and its sensors felt nothing of it."""

    def let_slip(self) -> bool:
        """Drop what this part grips, if anything, and tell whether something fell."""
        return False

    def visible(self) -> Iterable[Detection]:
        """What a camera could recognise of this part, at its true place in the map frame."""
        return ()

    def report(self, truth: dict[str, Any]) -> None:
        """Add plain data to the result's `truth` block."""

    def save(self) -> Any:
        """Plain data from which `load` brings back what this part changed in the world."""

    def load(self, saved: Any) -> None:
        """The inverse of `save`, on a fresh simulator."""


class ServoArm(Part, ABC):
    """An arm whose servos an emulated firmware can move one by one."""

    device = "arm"

    @abstractmethod
    def move_servo(self, number: int, goal: float, speed: float, acceleration: float) -> None:
        """Servos count from the base's 0 to the gripper. In radians and seconds; 0 is as fast as it can."""


SomePart = TypeVar("SomePart", bound=Part)


class Simulator(ABC):
    """A scene, the robot's body in it, and parts. Its time moves only in `advance_to`."""

    def __init__(self, setup: DriverSetup, scene: Scene, body: Body) -> None:
        self.setup, self.robot, self.world = setup, setup.robot, setup.world
        self.scene, self.body = scene, body
        self.time = 0.0
        self.parts: list[Part] = []
        self.reported: Readings = {}  # what `read` last gave

    @property
    def pose(self) -> Pose:
        return self.body.pose

    @property
    def velocity(self) -> Twist:
        return self.body.velocity

    @property
    def collisions(self) -> int:
        return self.body.collisions

    @property
    def distance(self) -> float:
        return self.body.distance

    def part(self, kind: Callable[..., SomePart]) -> SomePart | None:
        """The first part of that class, which may be an abstract one."""
        assert isinstance(kind, type)
        found: Any = next((part for part in self.parts if isinstance(part, kind)), None)
        return cast("SomePart | None", found)

    def random(self, name: str) -> np.random.Generator:
        """A stream of its own for each name, which follows from the run's seed."""
        return random_stream(self.setup.seed, f"sim.{name}")

    def obey(self, commands: Commands) -> None:
        """Act on commands that have got past the faults."""
        self.body.target = self.robot.base.capped(commands.base) if self.robot.base else STOP
        for part in self.parts:
            part.write(commands)

    def carry_to(self, pose: Pose) -> None:
        """Put the body down elsewhere, at rest."""
        self.body.put_down(pose)
        for part in self.parts:
            part.carried()

    @abstractmethod
    def write(self, commands: Commands) -> None:
        """Send commands, which faults may delay or lose."""

    @abstractmethod
    def advance_to(self, time: float) -> None:
        """Simulate up to that mission time."""

    @abstractmethod
    def read(self) -> Readings:
        """What the sensors report now, faults included."""

    @abstractmethod
    def coast(self) -> None:
        """After the last command: go on until the body rests. No further fault begins."""

    @abstractmethod
    def truth(self) -> dict[str, Any]:
        """`pose`, `collisions`, `distance`, `objects`, and what the parts add."""

    @abstractmethod
    def fault_kinds(self) -> dict[str, bool]:
        """Each fault that can strike here, and whether it lasts."""

    @abstractmethod
    def inject(self, fault: str) -> None:
        """Add a fault, written as for `--fault`. Raises InputError."""

    @abstractmethod
    def barriers(self) -> list[Box]:
        """What faults have put in the robot's way."""

    @abstractmethod
    def save(self) -> dict[str, Any]:
        """Plain data from which `load` brings the world back."""

    @abstractmethod
    def load(self, saved: dict[str, Any]) -> None:
        """The inverse of `save`, on a fresh simulator."""
