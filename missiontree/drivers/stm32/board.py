"""What the dialects of all the boards share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable

from missiontree.config.robot import Robot
from missiontree.core.commands import Commands
from missiontree.core.geometry import ORIGIN, Pose, Twist, clamp
from missiontree.core.observation import Battery, Odometry
from missiontree.drivers.link.dialect import Dialect
from missiontree.drivers.stm32.framing import Envelope, Parser

_LONGEST_GAP = 0.5  # s between two reports over which motion is still added up


def as_i16(values: Iterable[float], scale: float) -> list[int]:
    return [round(clamp(value * scale, -32768, 32767)) for value in values]


def in_thousandths(twist: Twist) -> list[int]:
    return as_i16((twist.vx, twist.vy, twist.wz), 1000)


def from_thousandths(vx: int, vy: int, wz: int) -> Twist:
    return Twist(vx / 1000, vy / 1000, wz / 1000)


class Board(Dialect):
    """A firmware that takes one binary frame a tick, and reports unasked."""

    def __init__(self, robot: Robot, reports: Envelope) -> None:
        super().__init__()
        self._robot = robot
        self._parser = Parser(reports)
        self.stop_frame = self.encode(Commands())

    @abstractmethod
    def encode(self, commands: Commands) -> bytes: ...

    @abstractmethod
    def take_in(self, payload: bytes, now: float) -> bool:
        """Returns whether this was a sound report of the main kind."""

    def fitted(self, twist: Twist) -> Twist:
        """The fastest velocity on the same arc that the firmware does not clip."""
        return twist

    def hear(self, data: bytes, now: float) -> bool:
        return sum(self.take_in(payload, now) for payload in self._parser.feed(data)) > 0

    def forget(self) -> None:
        self._parser.pending, self.complaint = b"", ""

    def _report_motion(self, twist: Twist, now: float, step: Pose | None = None) -> None:
        """Add up the velocity, or the `step` that the board itself has measured since its last report."""
        last = self.readings.get("odometry")
        pose = last.pose if last else ORIGIN
        if step is not None:
            pose = pose.compose(step)
        elif last and now - last.stamp <= _LONGEST_GAP:
            before = last.twist
            mean = Twist(before.vx + twist.vx, before.vy + twist.vy, before.wz + twist.wz).scaled(0.5)
            pose = pose.advanced(mean, now - last.stamp)
        self.readings["odometry"] = Odometry(now, pose, twist)

    def _report_volts(self, volts: float, now: float) -> None:
        charge = self._robot.hardware.battery_volts.charge_at(volts)
        self.readings["battery"] = Battery(now, charge, volts)
