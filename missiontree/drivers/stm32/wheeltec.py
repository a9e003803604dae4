"""Wheeltec's `7B ... 7D` protocol. Integers are big-endian."""

from __future__ import annotations

import struct

from missiontree.config.robot import Robot
from missiontree.core.commands import Commands
from missiontree.core.observation import Imu
from missiontree.drivers.stm32.board import Board, from_thousandths, in_thousandths
from missiontree.drivers.stm32.framing import WheeltecEnvelope

COMMAND = struct.Struct(">Bx3h")  # mode (0 drives), reserved, velocity
REPORT = struct.Struct(">B9hH")  # inhibited, velocity, accelerometer, gyro, millivolts
TO_BOARD, FROM_BOARD = WheeltecEnvelope(COMMAND.size), WheeltecEnvelope(REPORT.size)
ACCELEROMETER_SCALE = 1671.84  # counts to 1 m/s^2
GYRO_SCALE = 1 / 0.00026644  # counts to 1 rad/s


class Wheeltec(Board):
    lead_in = bytes(10)  # the firmware may be waiting for all but the first of a frame's eleven bytes

    def __init__(self, robot: Robot) -> None:
        super().__init__(robot, FROM_BOARD)

    def encode(self, commands: Commands) -> bytes:
        return TO_BOARD.wrap(COMMAND.pack(0, *in_thousandths(commands.base)))

    def take_in(self, payload: bytes, now: float) -> bool:
        inhibited, vx, vy, wz, *acceleration, _, _, yaw_rate, millivolts = REPORT.unpack(payload)
        if inhibited > 1:
            return False  # garbage that passed the one-byte check
        ax, ay, az = (count / ACCELEROMETER_SCALE for count in acceleration)
        self._report_motion(from_thousandths(vx, vy, wz), now)
        self._report_volts(millivolts / 1000, now)
        self.readings["imu"] = Imu(now, yaw_rate / GYRO_SCALE, None, (ax, ay, az))
        fix = f"check its enable switch and its battery ({millivolts / 1000:.1f} V)"
        self.complaint = f"the board has switched its motors off; {fix}" if inhibited else ""
        return True
