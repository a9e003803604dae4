"""The RoArm-M3's firmware 0.84, traps included: it echoes, streams, blocks, sags, and reads what is missing as 0."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from missiontree.core.geometry import clamp
from missiontree.core.observation import ArmState
from missiontree.drivers.roarm.protocol import FEEDBACK, FEEDBACK_ANGLES, NO_SERVOS, SERVO_IDS
from missiontree.simulation.emulators.arduino_json import read_numbers
from missiontree.simulation.emulators.firmware import Body, Firmware
from missiontree.simulation.sharing import MotorCommands, ServoMove
from missiontree.skills.arm.kinematics import HOME, JOINT_NAMES, SERVO_STEP, Tip, forward, inverse

Steps = Iterator[None]
Fields = Mapping[str, float]

_QUARTER = math.pi / 2
_ALL_ROUND, _HALF_ROUND = (-math.pi, math.pi), (-_QUARTER, _QUARTER)
_CLAMPS = (_ALL_ROUND, _HALF_ROUND, (-0.785, 3.14), _HALF_ROUND, _ALL_ROUND, (1.074, 5.209))
_READ_OFF_BY = (1, -1, 0, -1, 1)  # steps: commands and feedback do not share a centre
_TIP_KEYS = ("x", "y", "z", "t", "r", "g")
_ECHO, _STREAM = 1, 2
_UART_BUFFER = 256  # bytes that survive while a command blocks
_LONGEST_LINE = 4096  # bytes
_FRAME_TIME = 0.02  # s that a feedback frame takes on the wire
ELBOW_SAG = 0.04  # rad with the forearm level; with `arm.sag`, about what owners' arms report
_BOOT_TEXT = ("Server Starts.", "08:00:00:00:00:01", '{"name":"boot","intro":"runs at start-up"}')


class RoarmFirmware(Firmware):
    """Starts as an arm that has finished booting, at home and streaming; or, in a cold body, by booting."""

    device = "arm"

    def __init__(self, body: Body) -> None:
        super().__init__(body)
        self._mode = _STREAM
        self._input = self._output = b""
        self._blocked = False
        self._now = 0.0
        self._last_read: ArmState | None = None  # repeated once the servos no longer answer
        self._powered = body.powered
        self._loop = self._main()

    def turn(self, received: bytes, now: float) -> bytes:
        self._input += received
        self._input = self._input[:_UART_BUFFER] if self._blocked else self._input[-_LONGEST_LINE:]
        self._now = now
        if self._powered and not self.body.powered:
            self._collapse()
        self._powered = self.body.powered
        next(self._loop)
        sent, self._output = self._output, b""
        return sent

    def _main(self) -> Steps:
        if self.body.cold:
            yield from self._block(self._boot())
        while True:
            while b"\n" in self._input:
                line, _, self._input = self._input.partition(b"\n")
                yield from self._run(line)
            if self._mode == _STREAM:
                yield from self._report()
            else:
                self._read_servos()
                yield

    def _run(self, line: bytes) -> Steps:
        parsed = read_numbers(line + b"\n")
        if parsed is None:
            return
        if self._mode == _ECHO:
            self._print(line.decode(errors="replace").strip(), "")
        fields = defaultdict(float, {key: value for key, value in parsed.items() if abs(value) < 2**31})
        code = int(fields["T"])
        blocking: dict[float, Callable[[], Steps]] = {
            0: self._go_limp,
            100: self._home,
            103: lambda: self._glide(self._with_one_axis(fields), fields["spd"]),
            104: lambda: self._glide([fields[key] for key in _TIP_KEYS], fields["spd"]),
            600: self._boot,
        }
        if code in blocking:
            yield from self._block(blocking[code]())
        elif code == 105:
            yield from self._report()
        else:
            self._run_at_once(code, fields)

    def _block(self, work: Steps) -> Steps:
        self._blocked = True
        yield from work
        self._blocked = False

    def _run_at_once(self, code: float, fields: Fields) -> None:
        pace = (fields["spd"], fields["acc"])
        in_degrees = (math.radians(fields["spd"]) / SERVO_STEP, int(int(fields["acc"]) * 11.38) % 256)
        if code == 101:
            self._move({int(fields["joint"]) - 1: fields["rad"]}, *pace)
        elif code == 102:
            self._move(dict(enumerate(fields[name] for name in (*JOINT_NAMES, "hand"))), *pace)
        elif code == 106:
            self._move({5: fields["cmd"]}, *pace)
        elif code == 121:
            self._move({int(fields["joint"]) - 1: math.radians(fields["angle"])}, *in_degrees)
        elif code == 122:
            self._move(dict(enumerate(math.radians(fields[key]) for key in "bsetrh")), *in_degrees)
        elif code == 1041:
            self._reach([fields[key] for key in _TIP_KEYS])
        elif code == 210 and not fields["cmd"]:
            self._collapse()
        elif code == 605:
            self._mode = int(fields["cmd"])

    def _go_limp(self) -> Steps:
        self._collapse()
        yield from self._wait(10.0)

    def _collapse(self) -> None:
        _, shoulder, elbow, *_ = self._state.joints
        lean = forward((0.0, shoulder, elbow, 0.0)).x
        self._move({1: math.copysign(_QUARTER, lean), 2: 3.14})

    def _home(self) -> Steps:
        if self.body.powered:
            for number, angle in enumerate((*HOME, math.pi)):
                self._move({number: angle}, 600, 20)
                # The gripper is not waited for; the others are, with no timeout.
                while number < 5 and abs(self._state.joints[number] - angle) > 0.12:
                    yield
            yield from self._wait(2.2)

    def _boot(self) -> Steps:
        self._input, self._last_read = b"", None
        self._print("ets Jul 29 2019 12:21:46", "", "rst:0xc (SW_CPU_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)")
        yield from self._wait(1.7)
        self._print(
            "All bus servos status checked." if self.body.powered else "Bus servos status check: failed."
        )
        yield from self._home()
        self._print(*_BOOT_TEXT)
        self._mode = _STREAM

    def _glide(self, goal: Sequence[float], speed: float) -> Steps:
        """A straight line with cosine easing. At speed 0 it never ends."""
        start, began = self._tip_values(), self._now
        distance = max(abs(end - value) for value, end in zip(start[:5], goal, strict=False))
        seconds = 0.002 * distance / speed if speed > 0 else math.inf
        while True:
            share = min(1.0, (self._now - began) / seconds) if seconds else 1.0
            eased = (1 - math.cos(math.pi * share)) / 2
            self._reach([value + eased * (end - value) for value, end in zip(start, goal, strict=True)])
            if share == 1:
                return
            yield

    def _with_one_axis(self, fields: Fields) -> list[float]:
        values = [*self._tip_values()[:5], 3.14]
        return [fields["pos"] if axis == fields["axis"] else value for axis, value in enumerate(values, 1)]

    def _tip_values(self) -> list[float]:
        state, tip = self._state, forward(self._state.joints)
        return [*(1000 * metres for metres in tip.point), tip.pitch, state.joints[4], math.pi - state.gripper]

    def _reach(self, values: Sequence[float]) -> None:
        x, y, z, pitch, roll, hand = values
        joints = inverse(Tip(x / 1000, y / 1000, z / 1000, pitch), HOME)
        if joints is not None:
            self._move(dict(enumerate((*joints[:4], roll, hand))))

    def _move(self, angles: Mapping[int, float], speed: float = 0.0, acceleration: float = 0.0) -> None:
        """By servo number, as on the wire: in rad, steps/s and 100 steps/s^2."""
        pace = (abs(int(speed)) * SERVO_STEP, int(acceleration) % 256 * 100 * SERVO_STEP)
        goals = {n: clamp(angle, *_CLAMPS[n]) for n, angle in angles.items() if 0 <= n < len(_CLAMPS)}
        if 2 in goals:
            goals[2] += ELBOW_SAG * math.sin(goals.get(1, self._state.joints[1]) + goals[2])
        moves = [
            ServoMove(n, goal if n < 5 else max(0.0, math.pi - goal), *pace) for n, goal in goals.items()
        ]
        if self._powered:
            self.body.acts.append(MotorCommands(self._now, servos=tuple(moves)))

    def _read_servos(self) -> None:
        if self.body.powered:
            self._last_read = self._state
        elif self._mode == _ECHO:
            self._print(*(f"Servo ID:{number} status: failed." for number in SERVO_IDS))

    def _report(self) -> Steps:
        self._read_servos()
        state = self._last_read or self._state
        joints = (angle + steps * SERVO_STEP for angle, steps in zip(state.joints, _READ_OFF_BY, strict=True))
        angles = (*joints, math.pi - state.gripper) if self._last_read else NO_SERVOS
        tip = forward(angles)
        frame = {"T": FEEDBACK, "x": 1000 * tip.x, "y": 1000 * tip.y, "z": 1000 * tip.z, "tit": tip.pitch}
        frame |= dict(zip(FEEDBACK_ANGLES, angles, strict=True))
        frame |= dict.fromkeys(("tB", "tS", "tE", "tT", "tR"), 0) | {"tG": -1000 * (state.gripper_load or 0)}
        shown = {key: int(value) if value == int(value) else round(value, 9) for key, value in frame.items()}
        yield from self._wait(_FRAME_TIME)
        self._print(json.dumps(shown, separators=(",", ":")))

    def _wait(self, seconds: float) -> Steps:
        until = self._now + seconds
        while self._now < until:
            yield

    def _print(self, *lines: str) -> None:
        self._output += "".join(f"{line}\r\n" for line in lines).encode()

    @property
    def _state(self) -> ArmState:
        return self.body.senses.arm or ArmState(0.0, HOME, 0.0)
