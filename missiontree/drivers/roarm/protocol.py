"""What the RoArm-M3 reports, and when it is asked. A sound arm streams, so that few lines go to it."""

from __future__ import annotations

import logging
import math
import re
import statistics
from collections import deque
from collections.abc import Mapping

from missiontree.core.observation import ArmState
from missiontree.drivers.link.dialect import Dialect
from missiontree.drivers.roarm.lines import poll_line, roll_call_lines
from missiontree.skills.arm.kinematics import JOINT_NAMES, SERVO_STEP, as_joints

_log = logging.getLogger("missiontree")

FEEDBACK = 1051
FEEDBACK_ANGLES = ("b", "s", "e", "t", "r", "g")  # `t` is the wrist here, and `g` is pi when closed
NO_SERVOS = (math.pi, -math.pi, -math.pi / 2, -math.pi, math.pi, 0.0)  # what unanswering servos read as
SERVO_IDS = dict(zip((11, 12, 14, 15, 16, 17), (*JOINT_NAMES, "gripper"), strict=True))

_LONGEST_LINE = 1024  # bytes; a feedback frame has about 250
_POLL_EVERY = 0.025  # s; a frame takes 20 ms on the wire
_POLL_AGAIN_AFTER = 0.1  # s without an answer
_POLL_WHILE_DOWN = 0.25  # s; a booting arm reads nothing, and has only a small buffer
_FROZEN_FOR = 0.4  # s without a change, after which the firmware may be repeating dead servos' last values
_CALL_AT_REST, _CALL_IN_DOUBT = 3.0, 1.0  # s between two roll calls
_LIMP_FOR = (9.8, 11.0)  # s of silence that the firmware's T:0 causes
_M2_AFTER = 5  # frames
_VOTERS = 3  # frames
_VOTES_EXPIRE = 1.0  # s
_LOAD = "tG"  # the gripper's, in thousandths of the stall torque; some builds leave it out
_LARGEST = {**dict.fromkeys(FEEDBACK_ANGLES, math.tau), _LOAD: 1100}
_NUMBER = re.compile(rb'"(\w+)":\s*(-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)\s*[,}]')
BOOT_TEXT = re.compile(rb"rst:0x|ets [A-Z][a-z]{2} |servos status check|Server Starts")
_POLL_ECHOES = (poll_line().strip(), poll_line(bare=True).strip())
_NO_ANSWER = re.compile(rb"Servo ID:(\d+) status: failed")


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


class _RollCall:
    """Which servos the firmware's debug text names as failed. One failure alone may be noise on their bus."""

    def __init__(self) -> None:
        self.dead: set[str] = set()
        self.suspects: set[str] = set()
        self._named: set[str] | None = None  # None between two calls

    def read(self, line: bytes) -> None:
        if failed := _NO_ANSWER.search(line):
            self._named = (self._named or set()) | {SERVO_IDS.get(int(failed[1]), "shoulder")}
        elif any(echo in line for echo in _POLL_ECHOES):  # its echo
            self._named = set()

    def conclude(self) -> None:
        if (named := self._named) is not None:
            self.dead = named if len(named) == len(SERVO_IDS) else named & self.suspects
            self.suspects, self._named = named, None


class Roarm(Dialect):
    reopens_when_silent = False  # opening the port can reboot the arm, and then it moves by itself
    ready_within = 25.0
    when_silent = "check the arm's 12 V supply, the baud rate, and that its USB socket is not the LIDAR one"

    def __init__(self, bare: bool = False) -> None:
        super().__init__()
        self._poll, self._call = poll_line(bare), roll_call_lines(bare)
        self.forget()

    def forget(self) -> None:
        self.complaint, self.booting = "", False
        self._pending = b""
        self._votes, self._roll_call = _Votes(), _RollCall()
        self._polled = self._called = self._heard = self._expected = -math.inf
        self._changed = -math.inf  # when a frame last differed from the one before
        self._last_frame = b""
        self._answered, self._streaming = True, False
        self._four_axis_frames = 0

    def expect_motion(self, now: float) -> None:
        """If the reports then stay as they are, the servos are asked whether they live."""
        if self._expected <= max(self._called, self._changed):
            self._expected = now

    def prompt(self, now: float, up: bool) -> bytes:
        self._streaming &= now - self._heard < 2 * _POLL_AGAIN_AFTER
        if not self.booting and now >= self._next_call():
            self._called, request = now, self._call
        elif not self._streaming and not self._roll_call.dead and now >= self._next_poll(up):
            request = self._poll  # for a firmware that does not stream
        else:
            return b""
        self._polled, self._answered = now, False
        return request

    def _next_call(self) -> float:
        if self._roll_call.suspects or not self._streaming:
            return self._called + _CALL_IN_DOUBT
        if self._expected > max(self._called, self._changed):
            return self._expected + _FROZEN_FOR
        return self._changed + _FROZEN_FOR if self._changed > self._called else self._called + _CALL_AT_REST

    def _next_poll(self, up: bool) -> float:
        # After a roll call, the stream gets the time to show itself.
        if self._answered and not self.booting and self._polled != self._called:
            return self._polled + _POLL_EVERY
        return self._polled + (_POLL_AGAIN_AFTER if up or self._answered else _POLL_WHILE_DOWN)

    def hear(self, data: bytes, now: float) -> bool:
        *lines, rest = (self._pending + data).split(b"\n")
        self._pending = rest[-_LONGEST_LINE:]
        return sum(self._take_in(line[-_LONGEST_LINE:], now) for line in lines if line.strip()) > 0

    def _take_in(self, line: bytes, now: float) -> bool:
        frame = read_feedback(line)
        if not frame:
            self._roll_call.read(line)
            if BOOT_TEXT.search(line):
                self.complaint, self.booting = "the arm is restarting", True
                self._votes, self._roll_call = _Votes(), _RollCall()
            return False
        self._note_frame(line, now)
        self._roll_call.conclude()
        self._four_axis_frames = 0 if frame.keys() & {"r", "g"} else self._four_axis_frames + 1
        if self._four_axis_frames >= _M2_AFTER:
            self.complaint = (
                "this is a RoArm-M2, as it reports no roll and no gripper; only the M3 can be driven"
            )
        elif self._roll_call.dead:
            self.complaint, self._votes = _name_dead(self._roll_call.dead), _Votes()
        elif self._votes.cast(frame, now):
            self._take_votes(now)
        else:
            return False
        self.booting = False
        return True

    def _note_frame(self, line: bytes, now: float) -> None:
        if _LIMP_FOR[0] < now - self._heard < _LIMP_FOR[1] and not self.booting:
            _log.warning(
                "the arm was deaf for ten seconds, as when a damaged line lets it fall; check its cable"
            )
        if line != self._last_frame:
            self._last_frame, self._changed = line, now
        self._streaming |= self._answered  # a frame that no poll asked for
        self._heard, self._answered = now, True

    def _take_votes(self, now: float) -> None:
        angles = [self._votes.result(key) for key in FEEDBACK_ANGLES]
        named = zip(SERVO_IDS.values(), angles, NO_SERVOS, strict=True)
        self.complaint = _name_dead({name for name, angle, blank in named if abs(angle - blank) < SERVO_STEP})
        if not self.complaint:
            load = abs(self._votes.result(_LOAD)) / 1000 if self._votes.has(_LOAD) else None
            self.readings["arm"] = ArmState(now, as_joints(angles[:5]), max(0.0, math.pi - angles[5]), load)


def _name_dead(servos: set[str]) -> str:
    if len(servos) == len(SERVO_IDS):
        return "the servos have no power; check the arm's 12 V supply and switch, then restart it"
    return f"no answer from the {' and '.join(sorted(servos))} servo; check its cable" if servos else ""
