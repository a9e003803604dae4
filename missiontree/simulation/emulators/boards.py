"""The firmwares of the chassis boards."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar

from missiontree.core.geometry import STOP, Twist, clamp
from missiontree.drivers.stm32 import rosmaster, wheeltec
from missiontree.drivers.stm32.board import as_i16, from_thousandths, in_thousandths
from missiontree.drivers.stm32.team import MotionCodec
from missiontree.simulation.emulators.firmware import Body, Firmware
from missiontree.simulation.emulators.parsers import (
    CommandParser,
    RosmasterParser,
    TeamParser,
    WheeltecParser,
)
from missiontree.simulation.sharing import MotorCommands

_GRAVITY = 9.8  # m/s^2


class BoardFirmware(Firmware):
    device = "base"
    report_every: ClassVar[float] = 0.05  # s
    gives_up_after: ClassVar[float] = math.inf  # s without a command

    def __init__(self, body: Body, parser: CommandParser) -> None:
        super().__init__(body)
        self._parser = parser
        self._report_at = -math.inf
        self._give_up_at = math.inf

    @abstractmethod
    def obey(self, payload: bytes, now: float) -> None: ...

    @abstractmethod
    def report(self) -> bytes: ...

    def give_up(self, now: float) -> None:
        self._drive(STOP, now)

    def turn(self, received: bytes, now: float) -> bytes:
        for payload in self._parser.feed(received):
            self._give_up_at = now + self.gives_up_after
            self.obey(payload, now)
        if now > self._give_up_at:
            self._give_up_at = math.inf
            self.give_up(now)
        if now < self._report_at:
            return b""
        self._report_at = max(self._report_at + self.report_every, now + self.report_every / 2)
        return self.report()

    def _drive(self, twist: Twist, now: float) -> None:
        self.body.acts.append(MotorCommands(now, base=twist if self.body.powered else STOP))

    @property
    def _velocity(self) -> Twist:
        odometry = self.body.senses.odometry
        return odometry.twist if odometry else STOP

    @property
    def _yaw_rate(self) -> float:
        imu = self.body.senses.imu
        return imu.yaw_rate if imu else self._velocity.wz

    @property
    def _volts(self) -> float:
        if self.body.volts is not None:
            return self.body.volts
        pack, battery = self.body.robot.hardware.battery_volts, self.body.senses.battery
        charge = battery.charge if battery else 1.0
        return pack.empty + charge * (pack.full - pack.empty) if self.body.powered else 0.0


class WheeltecFirmware(BoardFirmware):
    """Keeps its last velocity for ever. From cold it is deaf for 10 s, and then drives forwards for 2 s."""

    _TEST_FROM, _TEST_UNTIL, _OBEYS_FROM = 10.0, 12.0, 12.3  # s after power-up
    _TEST = Twist(0.2)

    def __init__(self, body: Body) -> None:
        super().__init__(body, WheeltecParser())
        self._switched_on = math.inf if body.cold else -math.inf
        self._target = self._driven = STOP

    def turn(self, received: bytes, now: float) -> bytes:
        self._switched_on = min(self._switched_on, now)
        age = now - self._switched_on
        sent = super().turn(received if age >= self._TEST_FROM else b"", now)
        twist = self._target if age >= self._OBEYS_FROM else STOP
        if self._inhibited:
            twist = self._target = STOP
        elif self._TEST_FROM <= age < self._TEST_UNTIL:
            twist = self._TEST
        # Repeated with each command, as a run may have lent a new simulator since.
        if twist != self._driven or received:
            self._driven = twist
            self._drive(twist, now)
        return sent

    def obey(self, payload: bytes, now: float) -> None:
        mode, *velocity = wheeltec.COMMAND.unpack(payload)
        if mode == 0:
            self._target = from_thousandths(*velocity)

    @property
    def _inhibited(self) -> bool:
        for_24_volts = self.body.robot.hardware.battery_volts.full > 20
        return not self.body.powered or self._volts < (20 if for_24_volts else 10)

    def report(self) -> bytes:
        acceleration = as_i16((0.0, 0.0, _GRAVITY), wheeltec.ACCELEROMETER_SCALE)
        gyro = as_i16((0.0, 0.0, 0.0 if self._inhibited else self._yaw_rate), wheeltec.GYRO_SCALE)
        millivolts = min(round(self._volts * 1000), 65535)
        values = (self._inhibited, *in_thousandths(self._velocity), *acceleration, *gyro, millivolts)
        return wheeltec.FROM_BOARD.wrap(wheeltec.REPORT.pack(*values))


class RosmasterFirmware(BoardFirmware):
    """Keeps its last velocity for ever. Its attitude and encoder frames hold zeros.

    After 2 s at a wrong voltage it brakes, and from then on only answers requests.
    """

    report_every = 0.04
    _LATCH_AFTER = 2.0  # s

    def __init__(self, body: Body) -> None:
        super().__init__(body, RosmasterParser())
        self._model = rosmaster.MODELS[body.robot.hardware.rosmaster_model]
        self._reporting, self._latched = True, False
        self._latch_at = math.inf
        self._answer = b""

    def turn(self, received: bytes, now: float) -> bytes:
        tenths = int(self._volts * 10)
        if 96 <= tenths <= 130 or 65 <= tenths <= 85:  # the second range is for two cells
            self._latch_at = math.inf
        else:
            self._latch_at = min(self._latch_at, now + self._LATCH_AFTER)
        if now > self._latch_at and not self._latched:
            self._latched, self._reporting = True, False
            self._drive(STOP, now)
        self._answer = b""
        return super().turn(received, now) + self._answer

    def obey(self, payload: bytes, now: float) -> None:
        layout = rosmaster.LAYOUTS.get(payload[0])
        function, values = rosmaster.unpack(payload[: layout.size] if layout else payload)
        if function == rosmaster.REQUEST and values[0] == rosmaster.CAR_TYPE:
            self._answer = rosmaster.FROM_BOARD.wrap(rosmaster.pack(rosmaster.CAR_TYPE, self._model.code, 0))
        elif function == rosmaster.MOTION and not self._latched:
            self._drive(self._clipped(*values[1:]), now)
        elif function == rosmaster.AUTO_REPORT and not self._latched:
            self._reporting = bool(values[0])

    def _clipped(self, vx: int, vy: int, wz: int) -> Twist:
        """Each wheel by itself, which bends the path. In mm/s and mrad/s."""
        limit, spin = 1000 * self._model.wheel_limit, wz * self._model.lever
        vy = vy if self._model.mecanum else 0
        rims = (vx - vy - spin, vx + vy + spin, vx + vy - spin, vx - vy + spin)
        a, b, c, d = (clamp(rim, -limit, limit) / 4 for rim in rims)
        velocity = (a + b + c + d, b + c - a - d, (b + d - a - c) / self._model.lever)
        return from_thousandths(*map(round, velocity))

    def report(self) -> bytes:
        gyro, accelerometer = rosmaster.IMU_SCALES[rosmaster.MPU9250]
        imu = (*as_i16((0, 0, self._yaw_rate), gyro), *as_i16((0, 0, _GRAVITY), accelerometer), 0, 0, 0)
        payloads = (
            rosmaster.pack(
                rosmaster.SPEED, *in_thousandths(self._velocity), min(round(self._volts * 10), 255)
            ),
            rosmaster.pack(rosmaster.MPU9250, *imu),
            rosmaster.pack(rosmaster.ATTITUDE, 0, 0, 0),
            rosmaster.pack(rosmaster.ENCODERS, 0, 0, 0, 0),
        )
        return b"".join(map(rosmaster.FROM_BOARD.wrap, payloads)) if self._reporting else b""


class TeamChassisFirmware(BoardFirmware):
    gives_up_after = 0.1

    def __init__(self, body: Body) -> None:
        self._command = MotionCodec(body.robot, "command")
        self._feedback = MotionCodec(body.robot, "feedback")
        super().__init__(body, TeamParser(self._command.size))

    def obey(self, payload: bytes, now: float) -> None:
        values = self._command.decode(payload) if payload else None
        self._drive(self._command.twist_in(values) if values else STOP, now)

    def report(self) -> bytes:
        odometry = self.body.senses.odometry
        if odometry is None or not self._feedback.fields:
            return b""
        pose = {"x": odometry.pose.x, "y": odometry.pose.y, "yaw": odometry.pose.yaw}
        return self._feedback.encode(self._feedback.values_of(odometry.twist) | pose)
