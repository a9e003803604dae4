"""Yahboom's Rosmaster protocol. Integers are little-endian."""

from __future__ import annotations

import struct
from typing import NamedTuple

from missiontree.config.robot import Robot
from missiontree.core.commands import Commands
from missiontree.core.geometry import Twist
from missiontree.core.observation import Imu
from missiontree.drivers.stm32.board import Board, from_thousandths, in_thousandths
from missiontree.drivers.stm32.framing import RosmasterEnvelope

# Each payload begins with the number of its function.
AUTO_REPORT, SPEED, MPU9250, ATTITUDE, ENCODERS, ICM20948, MOTION = 0x01, 0x0A, 0x0B, 0x0C, 0x0D, 0x0E, 0x12
CAR_TYPE, REQUEST = 0x15, 0x50
LAYOUTS = {
    REQUEST: struct.Struct("<3B"),  # the function that is wanted, unused
    CAR_TYPE: struct.Struct("<3B"),  # model, unused. Never sent: it would set the type and restart the board.
    AUTO_REPORT: struct.Struct("<3B"),  # on, whether to store the choice
    MOTION: struct.Struct("<2B3h"),  # model, velocity
    SPEED: struct.Struct("<B3hB"),  # velocity, tenths of a volt
    MPU9250: struct.Struct("<B9h"),  # gyro, accelerometer, magnetometer
    ICM20948: struct.Struct("<B9h"),
    ATTITUDE: struct.Struct("<B3h"),
    ENCODERS: struct.Struct("<B4i"),
}
TO_BOARD = RosmasterEnvelope(0xFC, {LAYOUTS[function].size for function in (AUTO_REPORT, MOTION)})
FROM_BOARD = RosmasterEnvelope(0xFB, {LAYOUTS[function].size for function in (SPEED, MPU9250, CAR_TYPE)})
IMU_SCALES = {MPU9250: (-3754.9, 1671.84), ICM20948: (1000.0, 1000.0)}  # counts to 1 rad/s of yaw, to 1 m/s^2
_ASK_EVERY = 0.1  # s
_TRIES = 4
_R2 = 5
_SETTING = "hardware.rosmaster_model"
_RESET = "it has locked itself for a battery below 9.6 V or above 13 V; see to the battery, then press its reset key"
_LATCHED = f"the board answers, but neither reports nor drives: {_RESET}"


class Model(NamedTuple):
    code: int
    wheel_limit: float  # m/s at the rim; the firmware clips each wheel by itself
    lever: float  # m: half the track plus half the wheelbase
    mecanum: bool = True


MODELS = {
    "x3": Model(1, 1.0, 0.164555),
    "x3_plus": Model(2, 0.7, 0.2141),
    "x1": Model(4, 1.0, 0.164555, False),
}


def pack(function: int, *values: int) -> bytes:
    return LAYOUTS[function].pack(function, *values)


def unpack(payload: bytes) -> tuple[int | None, tuple[int, ...]]:
    """The function and its values; None for what is not understood."""
    layout = LAYOUTS.get(payload[0])
    return (payload[0], layout.unpack(payload)[1:]) if layout and layout.size == len(payload) else (None, ())


class Rosmaster(Board):
    # Up to 16 bytes end a broken frame. The firmware wipes its buffer within 1 ms of that: 12 bytes, and 4 spare.
    lead_in = bytes(32)
    when_silent = f"check the board's power, the port and the baud rate. If it beeps, {_RESET}"

    def __init__(self, robot: Robot) -> None:
        self._name = robot.hardware.rosmaster_model
        self._model = MODELS[self._name]
        super().__init__(robot, FROM_BOARD)
        self.forget()

    def forget(self) -> None:
        super().forget()
        self.introduced, self.caveat = False, ""
        self._misfit = ""
        self._ask_at, self._asked = 0.0, 0
        self._unanswered = 0  # requests for the type since reports began
        self._reporting = False
        self._lone_answers = 0  # of the type, since the last report

    def fitted(self, twist: Twist) -> Twist:
        sideways = abs(twist.vy) if self._model.mecanum else 0.0
        excess = (abs(twist.vx) + sideways + abs(twist.wz) * self._model.lever) / self._model.wheel_limit
        return twist.scaled(1 / excess) if excess > 1 else twist

    def encode(self, commands: Commands) -> bytes:
        return TO_BOARD.wrap(pack(MOTION, self._model.code, *in_thousandths(self.fitted(commands.base))))

    def prompt(self, now: float, up: bool) -> bytes:
        """Asks in turn for the type and for reports, which another program may have switched off."""
        if up or now < self._ask_at:
            return b""
        self._ask_at, self._asked = now + _ASK_EVERY, self._asked + 1
        if not self._asked % 2:
            return TO_BOARD.wrap(pack(AUTO_REPORT, 1, 0))
        self._unanswered += self._reporting
        if not self.introduced and self._unanswered > _TRIES:
            self.introduced = True
            self.caveat = (
                f"the board does not say its type, so it is taken for the {self._name} of {_SETTING}"
            )
        return TO_BOARD.wrap(pack(REQUEST, CAR_TYPE, 0))

    def take_in(self, payload: bytes, now: float) -> bool:
        function, values = unpack(payload)
        if function == SPEED:
            self._reporting, self._lone_answers = True, 0
            self._report_motion(from_thousandths(*values[:3]), now)
            self._report_volts(values[3] / 10, now)
        elif function == CAR_TYPE:
            self.introduced, self.caveat, self._misfit = True, "", self._misfit_of(values[0])
            self._lone_answers += 1
        elif function in IMU_SCALES:
            gyro, accelerometer = IMU_SCALES[function]
            ax, ay, az = (count / accelerometer for count in values[3:6])
            self.readings["imu"] = Imu(now, values[2] / gyro, None, (ax, ay, az))
        self.complaint = _LATCHED if self._lone_answers > _TRIES else self._misfit
        return function == SPEED

    def _misfit_of(self, code: int) -> str:
        if code == self._model.code:
            return ""
        store = "store the right type on the board with Yahboom's set_car_type"
        if name := next((name for name, model in MODELS.items() if model.code == code), None):
            return (
                f"the board is set up as an {name}, but {_SETTING} is {self._name}; change that, or {store}"
            )
        kind = "an R2, whose Ackermann steering" if code == _R2 else f"type {code}, which"
        return f"the board is set up as {kind} is not supported; if the robot is none, {store}"
