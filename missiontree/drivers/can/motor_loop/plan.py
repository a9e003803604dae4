"""What the mission, the motor loop and a bus tell each other."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

PATIENCE = 0.15  # s for which a command holds
FULL_SCALE = {"c620": (16384, 20.0), "c610": (10000, 10.0)}  # the largest command, and its amperes


class Slot(NamedTuple):
    """One named number in EtherCAT process data."""

    name: str
    motor: int
    offset: int
    code: str  # for `struct`
    scale: float


@dataclass(frozen=True)
class Image:
    """Process data in one direction."""

    blank: bytes = b""  # its constants, and zero elsewhere
    slots: tuple[Slot, ...] = ()


@dataclass(frozen=True)
class Plan:
    interface: str  # python-can's name for it, or "ethercat"
    channel: str
    controller: str
    ratios: dict[int, float]  # by id, in the order of the wheels
    takes_current: bool  # so the speed loop is the host's
    bit_rate: int
    max_current: float  # A
    brake_current: float  # A
    max_temperature: float  # degrees Celsius
    silent_after: float  # s
    gain: float  # A for each rpm
    integral_time: float  # s
    slave: int | None = None
    outputs: Image = Image()
    inputs: Image = Image()

    @property
    def period(self) -> float:
        return 0.002 if self.takes_current else 0.01

    @property
    def is_ethercat(self) -> bool:
        return self.interface == "ethercat"

    @property
    def blind_stop(self) -> dict[int, Demand]:
        """The best stop that needs no reports. A motor that takes only current coasts."""
        return dict.fromkeys(self.ratios, ZERO if self.takes_current else Demand("brake", self.brake_current))


class Feedback(NamedTuple):
    speed: float  # rpm of the rotor; electrical, for a VESC
    current: float | None = None  # A
    temperature: float | None = None  # degrees Celsius
    duty: float = 0.0  # -1 to 1


class Demand(NamedTuple):
    kind: Literal["current", "brake", "speed", "duty"]
    value: float  # in the units of `Feedback`


ZERO = Demand("current", 0.0)


class Order(NamedTuple):
    """From the mission. Times are on the monotonic clock, which both processes share."""

    at: float
    speeds: list[float] | None  # rad/s of each wheel; None brakes, then lets go


@dataclass
class Report:
    """To the mission. It is complete, so that a lost one does not matter."""

    trouble: str = ""  # why the wheels must stand for now
    fault: tuple[str, str] | None = None  # the reason and the message, once they must stand for good
    connected: bool = False  # whether the bus is open
    heard_at: float = 0.0  # when the motor that has been quiet for longest last reported
    angles: list[float] = field(default_factory=list)  # rad that each wheel has turned
    speeds: list[float] = field(default_factory=list)  # rad/s
    volts: float | None = None
    caveats: list[str] = field(default_factory=list)
    stop_frame: str = ""  # see `Bus`
    periods: list[float] = field(default_factory=list)  # s, of the cycles since the last report
    done: bool = False  # the wheels were let go, and the process ends


class BusError(Exception):
    """The bus cannot be used. With a `reason`, trying again will not help."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class Bus(ABC):
    """Making one touches nothing. All but `close` may raise BusError."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.volts: float | None = None
        self.trouble = ""  # what the bus itself knows about missing reports
        self.stop_frame = b""  # for EtherCAT: an Ethernet frame that zeroes the commands

    @abstractmethod
    def open(self) -> None: ...

    @abstractmethod
    def receive(self) -> dict[int, Feedback]:
        """The latest from each motor that has reported since the last call, by id."""

    @abstractmethod
    def send(self, demands: dict[int, Demand]) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Safe to repeat."""


def limited(value: float, most: float) -> float:
    return max(-most, min(most, value))
