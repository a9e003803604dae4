"""The competition team's `55 AA` protocol, with the payloads that the robot file lays out."""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping
from typing import Any

from missiontree.config.hardware import POSE, STRUCT_CODES, VELOCITY, WHEELS, Payload
from missiontree.config.robot import Robot
from missiontree.core.commands import Commands
from missiontree.core.errors import InputError
from missiontree.core.geometry import Pose, Twist, clamp
from missiontree.drivers.stm32.board import Board
from missiontree.drivers.stm32.framing import TeamEnvelope

_JUMP_SLACK = 0.05  # m and rad that a reported pose may move beyond what the base's limits explain
IDLE_LINE = 0.005  # s. The firmware starts afresh after any pause, and reads only the first frame of a burst.


class Codec:
    """Between one kind of frame and its named fields: numbers in SI units, and words."""

    def __init__(self, fields: Payload, byte_order: str) -> None:
        self.fields = fields
        self.names = {field.name for field in fields}
        codes = "".join(STRUCT_CODES[field.type] for field in fields)
        self._struct = struct.Struct(("<" if byte_order == "little" else ">") + codes)
        self.size = self._struct.size
        self.envelope = TeamEnvelope(self.size)

    def encode(self, values: Mapping[str, Any]) -> bytes:
        numbers = []
        for field in self.fields:
            value: Any = values[field.name] if field.name else field.value
            # Adding zero turns -0.0 into 0.0, so that there is only one stop frame.
            number = field.codes[value] if field.codes else clamp(value * field.scale, *field.range) + 0.0
            numbers.append(number if field.type == "f32" else round(number))
        return self.envelope.wrap(self._struct.pack(*numbers))

    def decode(self, payload: bytes) -> dict[str, Any] | None:
        """None if a number is not finite, or is the code of no word."""
        values: dict[str, Any] = {}
        words: dict[str, list[str]] = {}  # those that fit every field of that name
        for field, number in zip(self.fields, self._struct.unpack(payload), strict=True):
            if field.codes:
                fitting = words.get(field.name, field.codes)
                words[field.name] = [word for word in fitting if field.codes[word] == number]
            elif field.name:
                values[field.name] = number / field.scale
        if not all(words.values()) or not all(map(math.isfinite, values.values())):
            return None
        return values | {name: fitting[0] for name, fitting in words.items()}


class MotionCodec(Codec):
    """Carries a velocity, as such or as wheel speeds."""

    def __init__(self, robot: Robot, key: str) -> None:
        layout = robot.hardware.stm32.base
        super().__init__(getattr(layout, key), layout.byte_order)
        self._wheels = robot.base.wheels if robot.base else None
        if complaint := self._misfit(robot):
            raise InputError.at(f"robot '{robot.name}'", f"hardware.stm32.base.{key} {complaint}")

    def values_of(self, twist: Twist) -> dict[str, float]:
        speeds = self._wheels.speeds(twist) if self._wheels else ()
        return {"vx": twist.vx, "vy": twist.vy, "wz": twist.wz, **dict(zip(WHEELS, speeds, strict=False))}

    def twist_in(self, values: Mapping[str, float]) -> Twist:
        if self._wheels and "wheel1" in values:
            return self._wheels.twist([values[name] for name in WHEELS[: self._wheels.count]])
        return Twist(*(values.get(name, 0.0) for name in VELOCITY))

    def _misfit(self, robot: Robot) -> str:
        base, wheels = robot.base, self.names.intersection(WHEELS)
        if base is None or not self.fields:
            return ""
        if wheels and (base.wheels is None or wheels != set(WHEELS[: base.wheels.count])):
            return "carries wheel speeds, so it needs one field for each wheel in 'base.wheels'"
        if base.holonomic and not wheels and "vy" not in self.names:
            return "needs a field named vy, as the base is omnidirectional"
        # A clipped number would change the direction, so every velocity that the base may drive must fit.
        speed, turn_rate = base.limits.speed, base.limits.turn_rate
        for degrees in range(0, 360, 5):
            for wz in (-turn_rate, 0.0, turn_rate):
                along = math.radians(degrees)
                values = self.values_of(
                    base.capped(Twist(speed * math.cos(along), speed * math.sin(along), wz))
                )
                for field in self.fields:
                    number = values.get(field.name, 0.0) * field.scale
                    if not field.range[0] - 0.5 <= number <= field.range[1] + 0.5:
                        return f"cannot hold {field.name} = {number:.0f} as {field.type}; change its type or scale"
        return ""


class TeamChassis(Board):
    gap = IDLE_LINE
    when_silent = "check the power, the port and the baud rate, and that the firmware sends feedback"

    def __init__(self, robot: Robot) -> None:
        self._command, self._feedback = MotionCodec(robot, "command"), MotionCodec(robot, "feedback")
        super().__init__(robot, self._feedback.envelope)
        self.answers = bool(self._feedback.fields)
        self._reported: Pose | None = None

    def encode(self, commands: Commands) -> bytes:
        return self._command.encode(self._command.values_of(commands.base))

    def take_in(self, payload: bytes, now: float) -> bool:
        values = self._feedback.decode(payload)
        if not values:
            return False
        step = self._step_to(Pose(*(values[name] for name in POSE)), now) if "x" in values else None
        self._report_motion(self._feedback.twist_in(values), now, step)
        return True

    def forget(self) -> None:
        super().forget()
        self._reported = None

    def _step_to(self, pose: Pose, now: float) -> Pose | None:
        """None where the board's count has jumped, as it does when the board restarts."""
        before, self._reported = self._reported, pose
        if before is None or self._robot.base is None:
            return None
        step, limits = pose.relative_to(before), self._robot.base.limits
        seconds = now - self.readings["odometry"].stamp + self._robot.period
        too_far = math.hypot(step.x, step.y) > 2 * limits.speed * seconds + _JUMP_SLACK
        return None if too_far or abs(step.yaw) > 2 * limits.turn_rate * seconds + _JUMP_SLACK else step
