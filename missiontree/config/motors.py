"""`hardware.motors`, `hardware.motor_control` and `hardware.ethercat`: wheels that the host drives itself."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, model_validator

from missiontree.core.errors import suggest
from missiontree.core.settings import Number, Seconds, Settings, Whole
from missiontree.core.wheels import MOST_WHEELS

Controller = Literal["c620", "c610", "vesc"]
_LONGEST_IMAGE = 1400  # bytes each way, so that one Ethernet frame holds either


class Motor(Settings):
    id: Whole = Field(ge=0, le=253)
    """The controller's own number on its bus."""
    ratio: Number
    """The controller's turns (electrical ones, for a VESC) for one of the wheel. Negative reverses."""

    @model_validator(mode="after")
    def _turns(self) -> Motor:
        if not 0.01 <= abs(self.ratio) <= 10_000:
            raise ValueError("'ratio' must be from 0.01 to 10000, or the negative of that")
        return self


def _distinct(motors: tuple[Motor, ...]) -> tuple[Motor, ...]:
    ids = [motor.id for motor in motors]
    if twice := [number for number in ids if ids.count(number) > 1]:
        raise ValueError(f"two motors have the id {twice[0]}")
    return motors


Motors = Annotated[tuple[Motor, ...], Field(max_length=MOST_WHEELS), AfterValidator(_distinct)]


class MotorControl(Settings):
    """What all of `hardware.motors` share."""

    controller: Controller | None = None
    """By default a VESC for the vesc driver; otherwise a C610 where every ratio is 36, and else a C620."""
    bit_rate: Whole | None = Field(default=None, ge=10_000, le=1_000_000)
    """Of the CAN bus. By default 500000 for a VESC and 1000000 for DJI's controllers."""
    max_current: Number | None = Field(default=None, gt=0, le=500)
    """Amperes. A C620 (by default 12) or C610 (10) is sent no more; a VESC (25) ends the run above it."""
    brake_current: Number = Field(default=10.0, gt=0, le=500)
    """Amperes with which a VESC brakes."""
    max_temperature: Number = Field(default=80.0, gt=0, le=150)
    """Degrees Celsius above which the run ends."""
    silent_after: Seconds = Field(default=0.1, gt=0, le=60)
    """All wheels stop while a motor's last report is older than this."""
    gain: Number | None = Field(default=None, gt=0, le=1)
    """Of the host's speed loop, in amperes for each rpm of the rotor: 0.012 for a C620, 0.004 for a C610."""
    integral_time: Seconds = Field(default=0.15, gt=0)
    """In this time a steady error adds as much current again as `gain` gave it."""


class ProcessField(Settings):
    """A number in an EtherCAT slave's process data, or an array of them."""

    name: str = ""
    """What it carries. A field without a name is sent as `value`, and ignored when received."""
    type: Literal["u8", "i8", "u16", "i16", "u32", "i32", "f32"] = "u8"
    count: Whole = Field(default=1, ge=1, le=_LONGEST_IMAGE)
    id: Whole = Field(default=1, ge=0)
    """The motor that the first number belongs to. The others belong to the ids that follow."""
    scale: Number = 1.0
    """Wire units to one ampere, rpm, degree Celsius or volt."""
    value: Number = 0.0

    @property
    def size(self) -> int:
        """Bytes in one number."""
        return int(self.type[1:]) // 8

    @property
    def ids(self) -> range:
        return range(self.id, self.id + self.count)

    @model_validator(mode="after")
    def _consistent(self) -> ProcessField:
        if self.name and self.value:
            raise ValueError("'value' is for constants; leave out 'name' or 'value'")
        if not self.scale:
            raise ValueError("'scale' must not be 0")
        half = 256**self.size // 2
        low, high = {"u": (0, 2 * half - 1), "i": (-half, half - 1), "f": (-3e38, 3e38)}[self.type[0]]
        if not low <= self.value <= high or (self.type != "f32" and self.value % 1):
            raise ValueError(f"{self.value:g} does not fit the type {self.type}")
        return self


ProcessData = tuple[ProcessField, ...]


class EthercatLayout(Settings):
    """One slave's process data, packed. Without `command` and `feedback`, it is GDUT's bridge."""

    slave: Whole | None = Field(default=None, ge=1)
    """Its place on the line, from 1. By default, the only slave whose process data has these sizes."""
    byte_order: Literal["little", "big"] = "little"
    command: ProcessData = ()
    """The outputs: either `current`, for which the host runs the speed loop, or `speed`."""
    feedback: ProcessData = ()
    """The inputs: `speed`, and optionally `current`, `temperature`, `position` and `volts`."""

    @model_validator(mode="after")
    def _carries_motion(self) -> EthercatLayout:
        if not self.command and not self.feedback:
            if self.byte_order != "little":
                raise ValueError("'byte_order' needs a 'command' and a 'feedback' of your own")
            return self
        if len(_names_in(self.command, "command", ("current", "speed"))) != 1:
            raise ValueError("'command' needs fields named either current or speed")
        reported = ("speed", "current", "temperature", "position", "volts")
        if "speed" not in _names_in(self.feedback, "feedback", reported):
            raise ValueError("'feedback' needs a field named speed")
        return self


def _names_in(fields: ProcessData, key: str, allowed: tuple[str, ...]) -> set[str]:
    if sum(field.size * field.count for field in fields) > _LONGEST_IMAGE:
        raise ValueError(f"'{key}' is longer than {_LONGEST_IMAGE} bytes")
    taken: set[tuple[str, int]] = set()
    for field in (field for field in fields if field.name):
        if field.name not in allowed:
            raise ValueError(f"'{key}' cannot carry '{field.name}'; {suggest(field.name, allowed)}")
        if field.type[0] == "u" and (key == "command" or field.name == "speed"):
            raise ValueError(f"'{field.name}' in '{key}' can be negative; give it a type such as i16")
        if twice := [number for number in field.ids if (field.name, number) in taken]:
            raise ValueError(f"'{key}' carries the {field.name} of motor {twice[0]} twice; set its 'id'")
        taken |= {(field.name, number) for number in field.ids}
    return {name for name, _ in taken}
