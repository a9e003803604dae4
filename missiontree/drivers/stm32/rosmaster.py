"""Yahboom's Rosmaster protocol. Integers are little-endian."""

from __future__ import annotations

import math
import struct

from missiontree.config.robot import Robot
from missiontree.core.commands import Commands
from missiontree.core.observation import Imu
from missiontree.drivers.stm32.board import Board, from_thousandths, in_thousandths
from missiontree.drivers.stm32.framing import RosmasterEnvelope

# Each payload begins with the number of its function.
AUTO_REPORT, SPEED, MPU9250, ATTITUDE, ENCODERS, ICM20948, MOTION = 0x01, 0x0A, 0x0B, 0x0C, 0x0D, 0x0E, 0x12
LAYOUTS = {
    AUTO_REPORT: struct.Struct("<3B"),  # on, whether to store the choice
    MOTION: struct.Struct("<2B3h"),  # model, velocity
    SPEED: struct.Struct("<B3hB"),  # velocity, tenths of a volt
    MPU9250: struct.Struct("<B9h"),  # gyro, accelerometer, magnetometer
    ICM20948: struct.Struct("<B9h"),
    ATTITUDE: struct.Struct("<B3h"),
    ENCODERS: struct.Struct("<B4i"),
}
TO_BOARD = RosmasterEnvelope(0xFC, {LAYOUTS[function].size for function in (AUTO_REPORT, MOTION)})
FROM_BOARD = RosmasterEnvelope(0xFB, {LAYOUTS[function].size for function in (SPEED, MPU9250, ICM20948)})
IMU_SCALES = {MPU9250: (-3754.9, 1671.84), ICM20948: (1000.0, 1000.0)}  # counts to 1 rad/s of yaw, to 1 m/s^2
_MODELS = {"x3": 1, "x3_plus": 2, "x1": 4}
_ASK_EVERY = 0.5  # s


def pack(function: int, *values: int) -> bytes:
    return LAYOUTS[function].pack(function, *values)


def unpack(payload: bytes) -> tuple[int | None, tuple[int, ...]]:
    """The function and its values; None for what is not understood."""
    layout = LAYOUTS.get(payload[0])
    return (payload[0], layout.unpack(payload)[1:]) if layout and layout.size == len(payload) else (None, ())


class Rosmaster(Board):
    def __init__(self, robot: Robot) -> None:
        super().__init__(robot, FROM_BOARD)
        self._ask_at = math.inf

    def encode(self, commands: Commands) -> bytes:
        model = _MODELS[self._robot.hardware.rosmaster_model]
        return TO_BOARD.wrap(pack(MOTION, model, *in_thousandths(commands.base)))

    def prompt(self, now: float, up: bool) -> bytes:
        """Reports are on from the factory, but another program may have switched them off."""
        due = not up and now >= self._ask_at
        self._ask_at = now + _ASK_EVERY if up or due else min(self._ask_at, now + _ASK_EVERY)
        return TO_BOARD.wrap(pack(AUTO_REPORT, 1, 0)) if due else b""

    def take_in(self, payload: bytes, now: float) -> bool:
        function, values = unpack(payload)
        if function == SPEED:
            self._report_motion(from_thousandths(*values[:3]), now)
            self._report_volts(values[3] / 10, now)
        elif function in IMU_SCALES:
            gyro, accelerometer = IMU_SCALES[function]
            ax, ay, az = (count / accelerometer for count in values[3:6])
            self.readings["imu"] = Imu(now, values[2] / gyro, None, (ax, ay, az))
        return function == SPEED
