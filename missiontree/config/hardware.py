"""`hardware` in a robot file: the settings of the serial drivers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, get_args

from pydantic import Field, model_validator

from missiontree.core.commands import IntakeCommand
from missiontree.core.errors import suggest
from missiontree.core.settings import Number, Seconds, Settings, Whole
from missiontree.core.wheels import MOST_WHEELS

STRUCT_CODES = {"u8": "B", "i8": "b", "u16": "H", "i16": "h", "u32": "I", "i32": "i", "f32": "f"}
VELOCITY = ("vx", "vy", "wz")
POSE = ("x", "y", "yaw")
WHEELS = tuple(f"wheel{number + 1}" for number in range(MOST_WHEELS))
_WORDS: Mapping[str, tuple[str, ...]] = {
    "command": get_args(IntakeCommand),
    "ball": ("none", "inside", "held"),
    "colour": ("none", "blue", "purple", "red"),
}


class PayloadField(Settings):
    """One number in a payload."""

    name: str = ""
    """What it carries. A field without a name is sent as `value`, and ignored when received."""
    type: Literal["u8", "i8", "u16", "i16", "u32", "i32", "f32"] = "u8"
    scale: Number = 1.0
    """Wire units to one SI unit: 1000 for mm/s, -1 to reverse an axis."""
    value: Number = 0.0
    codes: dict[str, Whole] = Field(default_factory=dict)
    """For `command`, `ball` and `colour`: the number that stands for each word."""

    @property
    def size(self) -> int:
        return int(self.type[1:]) // 8

    @property
    def range(self) -> tuple[float, float]:
        if self.type == "f32":
            return -3.4e38, 3.4e38
        count = 256**self.size
        return (0, count - 1) if self.type.startswith("u") else (-count // 2, count // 2 - 1)

    @model_validator(mode="after")
    def _consistent(self) -> PayloadField:
        words = _WORDS.get(self.name, ())
        if set(self.codes) != set(words):
            wanted = f"a number for each of {', '.join(words)}" if words else "a field that carries words"
            raise ValueError(f"'codes' needs {wanted}")
        if self.name in ("ball", "colour") and len(set(self.codes.values())) < len(words):
            raise ValueError(f"each word of '{self.name}' needs a code of its own")
        if self.name and self.value:
            raise ValueError("'value' is for constants; leave out 'name' or 'value'")
        if not self.scale or (self.scale != 1 and self.name not in (*VELOCITY, *POSE, *WHEELS)):
            raise ValueError("'scale' is for velocities, wheel speeds and the pose, and must not be 0")
        low, high = self.range
        for number in (self.value, *self.codes.values()):
            if not low <= number <= high or (self.type != "f32" and number % 1):
                raise ValueError(f"{number:g} does not fit the type {self.type}")
        return self


Payload = tuple[PayloadField, ...]


def _names_in(payload: Payload, key: str, allowed: tuple[str, ...]) -> set[str]:
    names = [field.name for field in payload if field.name]
    for name in names:
        if name not in allowed:
            raise ValueError(f"'{key}' cannot carry '{name}'; {suggest(name, allowed)}")
        if names.count(name) > 1 and name != "command":
            raise ValueError(f"'{key}' carries '{name}' twice")
    if sum(field.size for field in payload) > 255:
        raise ValueError(f"'{key}' is longer than the 255 bytes that a frame can hold")
    return set(names)


def _team_chassis_command() -> Payload:
    """vx, vy, wz, then mode 2 (normal), enable 1 and init 0."""
    velocity = (PayloadField(name=name, type="f32") for name in VELOCITY)
    return (*velocity, *(PayloadField(value=value) for value in (2, 1, 0)))


def _team_intake_command() -> Payload:
    """The wanted state, the direction of the rollers, an unused yaw and the clear-balls flag."""
    return (
        PayloadField(name="command", codes={"off": 4, "take": 2, "reverse": 2, "release": 3}),
        PayloadField(name="command", codes={"off": 1, "take": 1, "reverse": 0, "release": 1}),
        PayloadField(type="f32"),
        PayloadField(),
    )


def _team_intake_status() -> Payload:
    """State, ball, at-silo flag, belt jam, ball position, four switches and a counter."""
    skip, ball = PayloadField(), PayloadField(name="ball", codes={"none": 0, "inside": 1, "held": 2})
    return (skip, ball, skip, PayloadField(name="jammed"), *[skip] * 6)


class ChassisLayout(Settings):
    byte_order: Literal["little", "big"] = "little"
    command: Payload = Field(default_factory=_team_chassis_command)
    """From the host: vx, vy and wz, or wheel1, wheel2 and so on in rad/s."""
    feedback: Payload = ()
    """To the host: the same, and optionally x, y and yaw. With none, the chassis has no odometry."""

    @model_validator(mode="after")
    def _carries_motion(self) -> ChassisLayout:
        for key, payload, extra in (("command", self.command, ()), ("feedback", self.feedback, POSE)):
            if not payload and key == "feedback":
                continue
            names = _names_in(payload, key, (*VELOCITY, *WHEELS, *extra))
            if not (names >= {"vx", "wz"} or "wheel1" in names):
                raise ValueError(f"'{key}' needs fields named vx and wz, or wheel1, wheel2 and so on")
            if 0 < len(names & set(POSE)) < len(POSE):
                raise ValueError(f"'{key}' needs all of x, y and yaw, or none")
        return self


class IntakeLayout(Settings):
    byte_order: Literal["little", "big"] = "little"
    command: Payload = Field(default_factory=_team_intake_command)
    """From the host. Several fields may be named `command`, each with its own codes."""
    feedback: Payload = Field(default_factory=_team_intake_status)
    """To the host: ball, and optionally colour and jammed."""

    @model_validator(mode="after")
    def _carries_the_ball(self) -> IntakeLayout:
        if not _names_in(self.command, "command", ("command",)):
            raise ValueError("'command' needs a field named command")
        if "ball" not in _names_in(self.feedback, "feedback", ("ball", "colour", "jammed")):
            raise ValueError("'feedback' needs a field named ball")
        return self


class Stm32(Settings):
    """The payloads inside the `55 AA` frames, by device."""

    base: ChassisLayout = Field(default_factory=ChassisLayout)
    intake: IntakeLayout = Field(default_factory=IntakeLayout)


class BatteryVolts(Settings):
    """The charge is taken to fall evenly between the two. The defaults suit three lithium cells."""

    empty: Number = Field(default=10.0, ge=0)
    full: Number = 12.6

    @model_validator(mode="after")
    def _ordered(self) -> BatteryVolts:
        if self.empty >= self.full:
            raise ValueError("'empty' must be below 'full'")
        return self


class Hardware(Settings):
    """Settings of the serial drivers."""

    ready_within: Seconds | None = Field(default=None, gt=0, le=600)
    """How long a run waits for a device's first answer. By default 25 s for the arm and 3 s for the others."""
    battery_volts: BatteryVolts = Field(default_factory=BatteryVolts)
    rosmaster_model: Literal["x3", "x3_plus", "x1"] = "x3"
    stm32: Stm32 = Field(default_factory=Stm32)
