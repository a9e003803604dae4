"""Whether the motion that leaves command appears in the odometry.

- An axis shows nothing of its commands for `safety.moves_within` (2 s): `self.drive()` fails with
  `no_motion`, or with `no_progress` if that is among the leaf's `reasons`. Commands below 0.045 m/s or 0.15
  rad/s, or twice that beside a larger motion, may lie in a dead band and do not run this clock.
- The leaf is done before the odometry has shown a tenth of its motion, or the last half second of it: it
  stays running, with the base stopped, for up to `moves_within`. It succeeds when the motion shows, and
  otherwise fails with `no_motion`. Less than 20 mm of commands is let pass.
- The base moves, but not the way it was told: that motion confirms nothing, so the leaf waits and fails in
  the same way.
- The safety gate held the base throughout: `drive`, and any leaf with `must_move = True`, fails with
  `blocked`; for these only 5 mm is let pass. A `drive` promises a time, not a distance: if the gate holds back
  20 mm of it, it warns, or with `must_finish` fails with `blocked`.
- There is no odometry: only `blocked` can be told. `drive` warns that nothing confirms it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import STOP, Pose, Twist
from missiontree.core.observation import Observation

_RADIUS = 0.3  # m, by which a turn counts as travel throughout this file
_DEAD_BAND = 0.045  # m/s below which a sound base may stay where it is
_SHARE = 0.1  # of a commanded motion, which is enough to show that the base responds
_JITTER = 0.004  # m that the odometry of a standing base may wander
_NEGLIGIBLE = 0.02  # m of commands that a leaf may leave unanswered
_LEAST = 0.005  # m; the same for a leaf whose whole job is to move
_AMPLE = 0.1  # m that show a motion of any length; a drive in circles never gets far from its start
_OVERDUE = 0.5  # s of unanswered commands, from which a leaf's success has to wait for the answer
_IDLE = 1.0  # s without a command, after which the unanswered ones are forgotten
_MOTIONS = ("travel", "sideways travel", "turning")

_Axes = tuple[float, float, float]


@dataclass(slots=True)
class DriveRecord:
    """One run of a leaf that drives. Distances are metres."""

    start: Pose | None  # by the odometry
    asked: float = 0.0
    sent: float = 0.0
    shown: float = 0.0  # the farthest from the start, until that is ample
    direction: _Axes = (0.0, 0.0, 0.0)  # of the last motion that was sent; a unit vector
    stretch: float = 0.0  # how far the base has gone the commanded way, from where it was furthest back
    followed: float = 0.0  # the longest stretch
    objection: str = ""  # the gate's last
    held: float = 0.0  # s for which the gate has now kept the base all but standing
    withheld: float = 0.0  # of what was asked, by the gate's objections
    ended: float | None = None  # when the leaf itself was done

    @property
    def is_cut_short(self) -> bool:
        return self.withheld >= _NEGLIGIBLE

    def follow(self, sent: Twist, step: _Axes) -> None:
        if size := _size(sent):
            self.direction = (sent.vx / size, sent.vy / size, sent.wz * _RADIUS / size)
        ahead, left, round_ = self.direction
        self.stretch = max(0.0, self.stretch + ahead * step[0] + left * step[1] + round_ * step[2])
        self.followed = max(self.followed, self.stretch)


@dataclass(slots=True)
class _PendingMotion:
    """What one axis was told since it last responded."""

    seconds: float = 0.0
    sent: float = 0.0
    shown: float = 0.0
    idle: float = 0.0


class MotionLedger:
    """Pending motion belongs to the base and not to a leaf, so a loop of very short steps cannot hide a dead one."""

    def __init__(self) -> None:
        self.enabled = True
        """Off where the readings are scripted, and so do not follow the commands."""
        self.probing = False
        """This tick's command may lie in the dead band, and whoever steers will raise it if it does."""
        self._probed = self._objected = False
        self.drives: dict[object, DriveRecord] = {}
        self._pending = [_PendingMotion() for _ in _MOTIONS]
        self._time = math.nan
        self._pose: Pose | None = None
        self._sent = STOP
        self._asked: dict[object, Twist] = {}

    def sense(self, observation: Observation) -> None:
        """Before the tree ticks: record the last tick's command, and what came of it."""
        seconds, self._time = observation.time - self._time, observation.time
        last, odometry = self._pose, observation.odometry
        if odometry and math.isfinite(odometry.pose.x + odometry.pose.y + odometry.pose.yaw):
            self._pose = odometry.pose
        if not seconds > 0:
            return
        pose, waiting = self._pose, False
        for leaf, record in self.drives.items():
            request = self._asked.get(leaf)
            if request is not None and not self._probed:
                asked, sent = _size(request), _size(self._sent)
                record.asked += asked * seconds
                record.sent += sent * seconds
                if self._objected:
                    record.withheld += max(0.0, asked - sent) * seconds
                stands = record.objection and sent < _SHARE * asked
                record.held = record.held + seconds if stands else 0.0
            record.start = record.start or pose
            if last and pose and record.followed < _AMPLE:
                record.follow(STOP if request is None else self._sent, _between(last, pose))
            if record.shown < _AMPLE and record.start and pose and record.shown < max(_JITTER, record.sent):
                record.shown = max(record.shown, math.hypot(*_between(record.start, pose)))
            waiting |= record.ended is not None
        if last and pose and (self._asked or any(axis.seconds for axis in self._pending)):
            self._accumulate(seconds, _between(last, pose), waiting)

    def note(self, asked: dict[object, Twist], sent: Twist, objection: str) -> None:
        """After the gate: what each leaf asked of the base, and what was sent."""
        self._asked, self._sent = dict(asked), sent if asked else STOP
        self._probed, self.probing, self._objected = self.probing, False, bool(objection)
        for leaf in asked.keys() & self.drives.keys():
            self.drives[leaf].objection = objection or self.drives[leaf].objection

    def drive(self, leaf: object, patience: float) -> None:
        """A leaf asks for motion. Raises SkillFailure if the base has ignored it for `patience` seconds."""
        if self.enabled:
            if leaf not in self.drives:
                self.drives[leaf] = DriveRecord(self._pose)
            for index, axis in enumerate(self._pending):
                if axis.seconds >= patience:
                    raise self._unanswered(f"{axis.seconds:.1f} s of commanded {_MOTIONS[index]}")

    def confirmed(self, leaf: object, patience: float, *, must_move: bool) -> bool:
        """Whether a leaf that is done may succeed yet. Raises SkillFailure if it never may."""
        record = self.drives[leaf]
        least = _LEAST if must_move else _NEGLIGIBLE
        held = record.sent < min(_NEGLIGIBLE, _SHARE * record.asked) and (record.objection or not record.sent)
        if must_move and held and record.asked >= least:
            raise SkillFailure("blocked", f"the base was held: {record.objection or 'something else had it'}")
        enough = min(max(_JITTER / 2, _SHARE * record.sent), _AMPLE)
        silent = record.sent >= least and min(record.shown, record.followed) < enough
        overdue = any(axis.seconds >= _OVERDUE for axis in self._pending)
        if self._pose is None or not (silent or overdue):
            return True
        record.ended = self._time if record.ended is None else record.ended
        if self._time - record.ended >= patience:
            if silent and record.shown >= enough:
                causes = "is it being pushed, is it testing itself after power-up, or is it wired in reverse?"
                raise SkillFailure("no_motion", f"the base moved, but not the way it was told; {causes}")
            raise self._unanswered("the commanded motion" if silent else "the last of the commanded motion")
        return False

    def _accumulate(self, seconds: float, step: _Axes, waiting: bool) -> None:
        """While a leaf is `waiting` for an answer, no command is forgotten."""
        owed = STOP if self._probed else self._sent
        rates = (owed.vx, owed.vy, owed.wz * _RADIUS)
        largest = max(abs(rates[0]), abs(rates[1]), abs(rates[2]))
        for index, axis in enumerate(self._pending):
            size = abs(rates[index])
            # Beside a larger motion, a small one is a correction that friction may well swallow.
            if size >= (_DEAD_BAND if size == largest else 2 * _DEAD_BAND):
                axis.seconds += seconds
                axis.sent += rates[index] * seconds
                axis.idle = 0.0
            elif not waiting:
                axis.idle += seconds
            axis.shown += step[index]
            shown, sent = abs(axis.shown), abs(axis.sent)
            answered = shown >= _JITTER and shown >= _SHARE * sent
            dithering = axis.seconds >= _OVERDUE and sent < _NEGLIGIBLE
            if answered or dithering or axis.idle > _IDLE:
                axis.seconds = axis.sent = axis.shown = axis.idle = 0.0

    def _unanswered(self, what: str) -> SkillFailure:
        self._pending = [_PendingMotion() for _ in _MOTIONS]  # so that another attempt gets its full time
        causes = "are the motors off, is the base stuck, or is the command too slow for it?"
        return SkillFailure("no_motion", f"the odometry shows nothing of {what}; {causes}")


def _size(twist: Twist) -> float:
    return math.hypot(twist.vx, twist.vy, twist.wz * _RADIUS)


def _between(start: Pose, end: Pose) -> _Axes:
    step = end.relative_to(start)
    return step.x, step.y, step.yaw * _RADIUS
