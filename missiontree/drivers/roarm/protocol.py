"""The RoArm-M3's JSON lines.

Only three commands are ever made here. The firmware reads a missing key as 0, and so runs a line without `T` as
`T:0`, which drops the arm; it drives an omitted joint to zero; and it takes a speed of 0 for full speed.
"""

from __future__ import annotations

import json
import math
import re
import statistics
from collections import deque
from collections.abc import Mapping, Sequence

from missiontree.core.geometry import clamp
from missiontree.core.observation import ArmState, Joints
from missiontree.drivers.link.dialect import Dialect
from missiontree.skills.arm.kinematics import GRIPPER_WIDEST, JOINT_NAMES, SERVO_STEP, as_joints

QUIET = b'{"T":605,"cmd":0}\n'
POLL = b'{"T":105}\n'
FEEDBACK = 1051
FEEDBACK_ANGLES = ("b", "s", "e", "t", "r", "g")  # `t` is the wrist here, and `g` is pi when closed
NO_SERVOS = (math.pi, -math.pi, -math.pi / 2, -math.pi, math.pi, 0.0)  # what unanswering servos read as

_ACCELERATION = 150  # in 100 steps/s^2
_FURTHEST = 3.13  # rad; at pi the firmware asks a servo for step -1
_TOP_SPEED = 4096  # steps/s
_LONGEST_LINE = 1024  # bytes; a feedback frame has about 250
_POLL_EVERY = 0.025  # s; a frame takes 20 ms on the wire
_POLL_AGAIN_AFTER = 0.1  # s without an answer
_POLL_WHILE_DOWN = 0.25  # s; a booting arm reads nothing, and has only a small buffer
_HUSH_EVERY = 1.0  # s
_VOTERS = 3  # frames
_VOTES_EXPIRE = 1.0  # s
_LOAD = "tG"  # the gripper's, in thousandths of the stall torque; some builds leave it out
_LARGEST = {**dict.fromkeys(FEEDBACK_ANGLES, math.tau), _LOAD: 1100}
_NUMBER = re.compile(rb'"(\w+)":\s*(-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)\s*[,}]')
_BOOT_TEXT = re.compile(rb"rst:0x|ets [A-Z][a-z]{2} |servos status check|Server Starts")


def move_line(joints: Joints, gripper: float, speed: float) -> bytes:
    """A complete, non-blocking move. `gripper` is in rad open from closed and `speed` in rad/s."""
    hand = min(math.pi - clamp(gripper, 0.0, GRIPPER_WIDEST), 3.1415)  # beyond closed, the servo stalls
    named = zip(JOINT_NAMES, joints, strict=True)
    angles = {name: round(clamp(angle, -_FURTHEST, _FURTHEST), 4) for name, angle in named}
    steps = round(clamp(speed / SERVO_STEP, 1, _TOP_SPEED))
    command = {"T": 102, **angles, "hand": round(hand, 4), "spd": steps, "acc": _ACCELERATION}
    return json.dumps(command, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def read_feedback(text: bytes) -> dict[str, float]:
    """The legible angles of the last frame in `text`, and `tG`. Not parsed as JSON: damage costs one field only."""
    numbers = {key.decode(): float(number) for key, number in _NUMBER.findall(text.rpartition(b"{")[2])}
    if numbers.get("T") != FEEDBACK:
        return {}
    return {key: numbers[key] for key, most in _LARGEST.items() if abs(numbers.get(key, math.inf)) <= most}


class _Votes:
    """There is no checksum, so each number is the median of its latest values."""

    def __init__(self) -> None:
        self._latest: dict[str, deque[tuple[float, float]]] = {key: deque(maxlen=_VOTERS) for key in _LARGEST}
        self._awaited = set(FEEDBACK_ANGLES)

    def cast(self, frame: Mapping[str, float], now: float) -> bool:
        """Returns whether every angle has been heard again, and often enough to outvote a wrong value."""
        for key, votes in self._latest.items():
            if votes and now - votes[-1][0] > _VOTES_EXPIRE:
                votes.clear()  # old frames must not outvote new ones
            if key in frame:
                votes.append((now, frame[key]))
        self._awaited -= frame.keys()
        if self._awaited or any(len(self._latest[key]) < _VOTERS for key in FEEDBACK_ANGLES):
            return False
        self._awaited = set(FEEDBACK_ANGLES)
        return True

    def result(self, key: str) -> float:
        return statistics.median(value for _, value in self._latest[key])

    def has(self, key: str) -> bool:
        return len(self._latest[key]) == _VOTERS


class Roarm(Dialect):
    reopens_when_silent = False  # opening the port can reboot the arm, and then it moves by itself
    ready_within = 25.0
    when_silent = "check the arm's 12 V supply, the baud rate, and that its USB socket is not the LIDAR one"

    def __init__(self) -> None:
        super().__init__()
        self.forget()

    def forget(self) -> None:
        self.complaint, self.booting = "", False
        self._pending = b""
        self._votes = _Votes()
        self._polled = self._hushed = -math.inf
        self._answered, self._chatty = False, True

    def prompt(self, now: float, up: bool) -> bytes:
        wait = _POLL_AGAIN_AFTER if up else _POLL_WHILE_DOWN
        if self._answered and not self.booting:
            wait = _POLL_EVERY
        if now - self._polled < wait:
            return b""
        self._polled, self._answered = now, False
        if self._chatty and now - self._hushed >= _HUSH_EVERY:
            self._hushed, self._chatty = now, False
            return QUIET + POLL
        return POLL

    def hear(self, data: bytes, now: float) -> bool:
        *lines, rest = (self._pending + data).split(b"\n")
        self._pending = rest[-_LONGEST_LINE:]
        return sum(self._take_in(line[-_LONGEST_LINE:], now) for line in lines if line.strip()) > 0

    def _take_in(self, line: bytes, now: float) -> bool:
        frame = read_feedback(line)
        # More than one line to a poll is an echo or a stream: quiet mode was lost.
        self._chatty, self._answered = self._chatty or self._answered, True
        if not frame and _BOOT_TEXT.search(line):
            self.complaint, self.booting, self._votes = "the arm is restarting", True, _Votes()
        if not frame or not self._votes.cast(frame, now):
            return False
        angles = [self._votes.result(key) for key in FEEDBACK_ANGLES]
        self.complaint, self.booting = _dead_servos(angles), False
        if not self.complaint:
            load = abs(self._votes.result(_LOAD)) / 1000 if self._votes.has(_LOAD) else None
            self.readings["arm"] = ArmState(now, as_joints(angles[:5]), max(0.0, math.pi - angles[5]), load)
        return True


def _dead_servos(angles: Sequence[float]) -> str:
    named = zip((*JOINT_NAMES, "gripper"), angles, NO_SERVOS, strict=True)
    dead = [name for name, angle, blank in named if abs(angle - blank) < SERVO_STEP]
    if len(dead) == len(NO_SERVOS):
        return "the servos have no power; check the arm's 12 V supply and switch, then restart it"
    return f"no answer from the {' and '.join(dead)} servo; check its cable" if dead else ""
