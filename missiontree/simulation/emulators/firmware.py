"""What an emulated firmware is, and the body that it runs on."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from missiontree.config.robot import Robot
from missiontree.simulation.sharing import MotorCommands, SensorValues


@dataclass
class Body:
    """The bench fills in `senses` before each turn of the firmware, and carries out `acts` after it."""

    robot: Robot
    powered: bool = True  # the motors; the board itself lives on USB
    cold: bool = False  # whether it has just been switched on, and has yet to start
    volts: float | None = None  # of the supply, in place of the simulated battery's
    senses: SensorValues = field(default_factory=SensorValues)
    acts: list[MotorCommands] = field(default_factory=list)


class Firmware(ABC):
    """It touches no port and reads no clock."""

    device: ClassVar[str]

    def __init__(self, body: Body) -> None:
        self.body = body

    @abstractmethod
    def turn(self, received: bytes, now: float) -> bytes:
        """One pass of the main loop. Returns what the firmware sends."""
