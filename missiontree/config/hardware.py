"""`hardware` in a robot file: the settings of the drivers of real devices."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import ConfigDict, Field, create_model, field_validator, model_validator

from missiontree.config.lidar_models import LIDAR_MODELS, lidar_model_named
from missiontree.config.motors import EthercatLayout, MotorControl, Motors
from missiontree.core.errors import suggest
from missiontree.core.geometry import clamp
from missiontree.core.settings import Number, Seconds, Settings, Whole
from missiontree.core.wheels import MOST_WHEELS

STRUCT_CODES = {"u8": "B", "i8": "b", "u16": "H", "i16": "h", "u32": "I", "i32": "i", "f32": "f"}
VELOCITY = ("vx", "vy", "wz")
POSE = ("x", "y", "yaw")
WHEELS = tuple(f"wheel{number + 1}" for number in range(MOST_WHEELS))


class PayloadField(Settings):
    """One number in a payload."""

    words: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """By a field's name, the words that it carries in place of a number. A mechanism's subclass sets them."""

    name: str = ""
    """What it carries. A field without a name is sent as `value`, and ignored when received."""
    type: Literal["u8", "i8", "u16", "i16", "u32", "i32", "f32"] = "u8"
    scale: Number = 1.0
    """Wire units to one SI unit: 1000 for mm/s, -1 to reverse an axis."""
    value: Number = 0.0
    codes: dict[str, Whole] = Field(default_factory=dict)
    """For a field that carries words: the number that stands for each word."""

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
        words = self.words.get(self.name, ())
        if set(self.codes) != set(words):
            wanted = f"a number for each of {', '.join(words)}" if words else "a field that carries words"
            raise ValueError(f"'codes' needs {wanted}")
        if self.name != "command" and len(set(self.codes.values())) < len(words):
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


def names_in(payload: Payload, key: str, allowed: tuple[str, ...]) -> set[str]:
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
            names = names_in(payload, key, (*VELOCITY, *WHEELS, *extra))
            if not (names >= {"vx", "wz"} or "wheel1" in names):
                raise ValueError(f"'{key}' needs fields named vx and wz, or wheel1, wheel2 and so on")
            if 0 < len(names & set(POSE)) < len(POSE):
                raise ValueError(f"'{key}' needs all of x, y and yaw, or none")
        return self


class MechanismLayout(Settings):
    """The payloads of a board that is not the chassis. A subclass gives both their defaults."""

    byte_order: Literal["little", "big"] = "little"
    command: Payload
    feedback: Payload


class Stm32(Settings):
    """The payloads inside the `55 AA` frames, by device."""

    # The extra keys are the plugins' mechanisms; `hardware_model` knows which there are.
    model_config = ConfigDict(extra="allow")

    base: ChassisLayout = Field(default_factory=ChassisLayout)


class BatteryVolts(Settings):
    """The charge is taken to fall evenly between the two. The defaults suit three lithium cells."""

    empty: Number = Field(default=10.0, ge=0)
    full: Number = 12.6

    @model_validator(mode="after")
    def _ordered(self) -> BatteryVolts:
        if self.empty >= self.full:
            raise ValueError("'empty' must be below 'full'")
        return self

    def charge_at(self, volts: float) -> float:
        return clamp((volts - self.empty) / (self.full - self.empty), 0.0, 1.0)

    def is_overfull(self, volts: float) -> bool:
        """Above what any charger gives, so the settings are those of another pack."""
        return volts > 1.1 * self.full


class OdometryScale(Settings):
    """What a real base's odometry is multiplied by. `missiontree calibrate base` measures both."""

    travel: Number = Field(default=1.0, ge=0.2, le=5)
    turn: Number = Field(default=1.0, ge=0.2, le=5)


class Hardware(Settings):
    """Settings of the serial, CAN and EtherCAT drivers."""

    ready_within: Seconds | None = Field(default=None, gt=0, le=600)
    """How long a run waits for a device's first answer. By default 25 s for the arm, 12 s for a lidar, else 3 s."""
    battery_volts: BatteryVolts = Field(default_factory=BatteryVolts)
    roarm_lines: Literal["json", "bare_keys"] = "json"
    """`bare_keys` is no strict JSON, but the stock firmware reads it, and damage hardly ever drops the arm."""
    rosmaster_model: Literal["x3", "x3_plus", "x1"] = "x3"
    lidar_model: str | None = Field(default=None, json_schema_extra={"enum": [*LIDAR_MODELS, None]})
    """For a lidar that cannot say what it is. It also spares trying the other models' baud rates."""
    lidar_scan: Literal["express", "standard"] = "express"
    """What an RPLIDAR is asked for. Its express and dense scans have a checksum; the standard one has none."""
    odometry_scale: OdometryScale = Field(default_factory=OdometryScale)
    stm32: Stm32 = Field(default_factory=Stm32)
    motors: Motors = ()
    """For the vesc, dji and ethercat drivers, in the order of `base.wheels`."""
    motor_control: MotorControl = Field(default_factory=MotorControl)
    ethercat: EthercatLayout = Field(default_factory=EthercatLayout)

    @field_validator("lidar_model")
    @classmethod
    def _known_lidar(cls, name: str | None) -> str | None:
        return None if name is None else lidar_model_named(name).name


class _ClosedStm32(Stm32):
    model_config = ConfigDict(extra="forbid")


def hardware_model(layouts: Mapping[str, type[MechanismLayout]]) -> type[Hardware]:
    """`Hardware` with these devices under `stm32`, and no others."""
    fields: dict[str, Any] = {
        name: (layout, Field(default_factory=layout)) for name, layout in layouts.items()
    }
    stm32 = create_model("Stm32", __base__=_ClosedStm32, __doc__=Stm32.__doc__, **fields)
    return create_model(
        "Hardware", __base__=Hardware, __doc__=Hardware.__doc__, stm32=(stm32, Field(default_factory=stm32))
    )
