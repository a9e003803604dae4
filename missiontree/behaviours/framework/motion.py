"""Whether the motion that leaves command appears in the odometry."""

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
_TRIFLE = 0.02  # m of commands that a leaf may leave unanswered
_LEAST = 0.005  # m; the same for a leaf whose whole job is to move
_OVERDUE = 0.5  # s of unanswered commands, from which a leaf's success has to wait for the answer
_IDLE = 1.0  # s without a command, after which the unanswered ones are forgotten
_MOTIONS = ("travel", "sideways travel", "turning")

_Axes = tuple[float, float, float]


@dataclass
class Errand:
    """One run of a leaf that drives. Distances are metres."""

    start: Pose | None  # by the odometry
    asked: float = 0.0
    sent: float = 0.0
    shown: float = 0.0  # the farthest from the start
    objection: str = ""  # the gate's last
    held: float = 0.0  # s for which the gate has now kept the base all but standing
    ended: float | None = None  # when the leaf itself was done


@dataclass
class _Debt:
    """What one axis was told since it last responded."""

    seconds: float = 0.0
    sent: float = 0.0
    shown: float = 0.0
    idle: float = 0.0


class MotionLedger:
    """Debts belong to the base and not to a leaf, so a loop of very short steps cannot hide a dead one."""

    def __init__(self) -> None:
        self.enabled = True
        """Off where the readings are scripted, and so do not follow the commands."""
        self.errands: dict[object, Errand] = {}
        self._debts = [_Debt(), _Debt(), _Debt()]
        self._time = math.nan
        self._pose: Pose | None = None
        self._sent = STOP
        self._asked: dict[object, Twist] = {}

    def sense(self, observation: Observation) -> None:
        """Before the tree ticks: book the last tick's command, and what came of it."""
        seconds, self._time = observation.time - self._time, observation.time
        last, odometry = self._pose, observation.odometry
        if odometry and math.isfinite(odometry.pose.x + odometry.pose.y + odometry.pose.yaw):
            self._pose = odometry.pose
        if not seconds > 0:
            return
        for leaf, errand in self.errands.items():
            if leaf in self._asked:
                errand.asked += _size(self._asked[leaf]) * seconds
                errand.sent += _size(self._sent) * seconds
                stands = errand.objection and _size(self._sent) < _SHARE * _size(self._asked[leaf])
                errand.held = errand.held + seconds if stands else 0.0
            errand.start = errand.start or self._pose
            if errand.start and self._pose and errand.shown < max(_JITTER, errand.sent):
                errand.shown = max(errand.shown, math.hypot(*_between(errand.start, self._pose)))
        if last and self._pose and (self._asked or any(debt.seconds for debt in self._debts)):
            self._book(seconds, _between(last, self._pose))

    def note(self, asked: dict[object, Twist], sent: Twist, objection: str) -> None:
        """After the gate: what each leaf asked of the base, and what was sent."""
        self._asked, self._sent = dict(asked), sent if asked else STOP
        for leaf in asked.keys() & self.errands.keys():
            self.errands[leaf].objection = objection or self.errands[leaf].objection

    def drive(self, leaf: object, patience: float) -> None:
        """A leaf asks for motion. Raises SkillFailure if the base has ignored it for `patience` seconds."""
        if self.enabled:
            if leaf not in self.errands:
                self.errands[leaf] = Errand(self._pose)
            for debt, motion in zip(self._debts, _MOTIONS, strict=True):
                if debt.seconds >= patience:
                    raise self._unanswered(f"{debt.seconds:.1f} s of commanded {motion}")

    def confirmed(self, leaf: object, patience: float, *, must_move: bool) -> bool:
        """Whether a leaf that is done may succeed yet. Raises SkillFailure if it never may."""
        errand = self.errands[leaf]
        least = _LEAST if must_move else _TRIFLE
        held = errand.sent < min(_TRIFLE, _SHARE * errand.asked) and (errand.objection or not errand.sent)
        if must_move and held and errand.asked >= least:
            raise SkillFailure("blocked", f"the base was held: {errand.objection or 'something else had it'}")
        # Capped, since a drive in circles never gets far from its start.
        enough = min(max(_JITTER / 2, _SHARE * errand.sent), 5 * _TRIFLE)
        silent = errand.sent >= least and errand.shown < enough
        overdue = any(debt.seconds >= _OVERDUE for debt in self._debts)
        if self._pose is None or not (silent or overdue):
            return True
        errand.ended = self._time if errand.ended is None else errand.ended
        if self._time - errand.ended >= patience:
            raise self._unanswered("the commanded motion" if silent else "the last of the commanded motion")
        return False

    def _book(self, seconds: float, step: _Axes) -> None:
        rates = (self._sent.vx, self._sent.vy, self._sent.wz * _RADIUS)
        waiting = any(errand.ended is not None for errand in self.errands.values())
        for index, (debt, rate, moved) in enumerate(zip(self._debts, rates, step, strict=True)):
            # Beside a larger motion, a small one is a correction that friction may well swallow.
            if abs(rate) >= _DEAD_BAND * (1 if abs(rate) == max(map(abs, rates)) else 2):
                debt.seconds, debt.sent, debt.idle = debt.seconds + seconds, debt.sent + rate * seconds, 0.0
            elif not waiting:
                debt.idle += seconds
            debt.shown += moved
            answered = abs(debt.shown) >= max(_JITTER, _SHARE * abs(debt.sent))
            dithering = debt.seconds >= _OVERDUE and abs(debt.sent) < _TRIFLE
            if answered or dithering or debt.idle > _IDLE:
                self._debts[index] = _Debt()

    def _unanswered(self, what: str) -> SkillFailure:
        self._debts = [_Debt(), _Debt(), _Debt()]  # so that another attempt gets its full time
        causes = "are the motors off, is the base stuck, or is the command too slow for it?"
        return SkillFailure("no_motion", f"the odometry shows nothing of {what}; {causes}")


def _size(twist: Twist) -> float:
    return math.hypot(twist.vx, twist.vy, twist.wz * _RADIUS)


def _between(start: Pose, end: Pose) -> _Axes:
    step = end.relative_to(start)
    return step.x, step.y, step.yaw * _RADIUS
