"""A board of the `55 AA` protocol that runs something other than the chassis."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from missiontree.config.hardware import MechanismLayout
from missiontree.config.robot import Robot
from missiontree.core.commands import Commands
from missiontree.drivers.stm32.board import Board
from missiontree.drivers.stm32.team import IDLE_LINE, Codec


class Mechanism(Board):
    """A subclass in a plugin adds `DEVICE=stm32:PORT`, and `hardware.stm32.DEVICE` to robot files."""

    device: ClassVar[str]
    layout: ClassVar[type[MechanismLayout]]
    emulated_on: ClassVar[tuple[str, str] | None] = None
    """The robot and the world of `emulate stm32`, where it is given neither."""
    gap = IDLE_LINE

    def __init__(self, robot: Robot) -> None:
        self._command, self._feedback = codecs_for(robot, self.device, self.layout)
        super().__init__(robot, self._feedback.envelope)

    @classmethod
    def firmware(cls) -> type | None:
        """The `Firmware` class that `emulate stm32` plays for it."""
        return None

    @abstractmethod
    def values_of(self, commands: Commands) -> Mapping[str, Any]:
        """The command's named fields. The stop frame is made from `Commands()`, which holds no command."""

    @abstractmethod
    def reading_of(self, values: Mapping[str, Any], now: float) -> Any:
        """The device's reading, from the feedback's named fields."""

    def encode(self, commands: Commands) -> bytes:
        return self._command.encode(self.values_of(commands))

    def take_in(self, payload: bytes, now: float) -> bool:
        values = self._feedback.decode(payload)
        if values is not None:
            self.readings[self.device] = self.reading_of(values, now)
        return values is not None


def codecs_for(robot: Robot, device: str, kind: type[MechanismLayout]) -> tuple[Codec, Codec]:
    """Of a mechanism's command and of its feedback."""
    layout = kind.model_validate(dict(robot.hardware.stm32).get(device) or {})
    return Codec(layout.command, layout.byte_order), Codec(layout.feedback, layout.byte_order)
