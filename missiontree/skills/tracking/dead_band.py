"""How slowly the wheels can be made to roll, and commands that get over that."""

from __future__ import annotations

import math
from collections import deque

from missiontree.core.base import Base
from missiontree.core.geometry import STOP, Twist, clamp
from missiontree.skills.tracking.commands_sent import CommandsSent

_WIDEST = 0.12  # m/s; a base that ignores more is stuck or switched off
_STANDS, _OBEYS = 0.1, 0.6  # shares of the command
_WINDOW, _SHOWS_IN = 0.3, 0.09  # s of commands that are looked at, and for which one must have lasted
_HEADROOM, _LEAST_HEADROOM = 1.2, 0.01  # a factor and m/s, by which commands clear the band
_MEANT = 0.25  # share of the slowest command that works, below which a wheel is meant to stand


class DeadBand:
    """It lies between the fastest command that the base has ignored and the slowest that it has obeyed."""

    def __init__(self, base: Base) -> None:
        self._base = base
        self._wheels, self._half, self._holonomic = base.wheels, base.half_track, base.holonomic
        self._ignored, self._obeyed = 0.0, math.inf
        self._moves: deque[tuple[float, float]] = deque()  # when, and how fast
        self.width = base.response.dead_band
        """In m/s at the rim of a wheel."""

    def learn(self, commands: CommandsSent, now: float, moves: float, late: float) -> None:
        """Within `late` seconds a command shows in the fastest rim's speed, which is `moves` at `now`."""
        start = now - late - _WINDOW
        self._moves.append((now, moves))
        while self._moves[0][0] < start:
            self._moves.popleft()
        if moves > _WIDEST or (commands.last == STOP and commands.changed_at <= start):
            return
        if (peak := max(speed for _, speed in self._moves)) > _WIDEST:
            return
        due = [(self.fastest_rim(twist), span) for twist, span in commands.between(start, now - late)]
        told = [rim for rim, _ in due] + [
            self.fastest_rim(twist) for twist, _ in commands.between(now - late, now)
        ]
        held, most = _held(due), max(told)
        if peak < _STANDS * held and held > _WIDEST:
            self._ignored = 0.0  # so the smaller commands that it ignored proved nothing either
        elif peak < _STANDS * held and most <= _WIDEST:
            self._ignored = max(self._ignored, held)
            self._obeyed = self._obeyed if self._obeyed > held else math.inf
        elif 0 < _OBEYS * most < moves and most <= _WIDEST and moves >= self._moves[0][1]:  # not coasting
            self._obeyed = min(self._obeyed, most)
            self._ignored = self._ignored if self._ignored < most else 0.0
        self.width = clamp(self._base.response.dead_band, self._ignored, self._obeyed)

    def fastest_rim(self, twist: Twist) -> float:
        if wheels := self._wheels:
            return max(map(abs, wheels.speeds(twist))) * wheels.radius
        turning = abs(twist.wz) * self._half
        return math.hypot(twist.speed, turning) if self._holonomic else abs(twist.vx) + turning

    def may_swallow(self, twist: Twist) -> bool:
        """Whether the base has yet to show that it obeys so slow a command."""
        return self.fastest_rim(twist) < min(self._obeyed, _WIDEST)

    def cleared(self, twist: Twist) -> Twist:
        """The nearest command that the wheels obey."""
        if not self.width:
            return twist
        least, fastest = _HEADROOM * self.width + _LEAST_HEADROOM, self.fastest_rim(twist)
        if fastest < _MEANT * least:
            return twist
        twist = twist.scaled(least / fastest) if fastest < least else twist
        half = self._half
        inner = abs(twist.vx) - abs(twist.wz) * half  # the slower wheel, counted the way of travel
        if self._holonomic or not least / 2 < abs(inner) < least * (1 - 1e-9):
            return twist
        outer, inner = max(least, fastest), math.copysign(least, inner)
        return Twist(
            math.copysign((outer + inner) / 2, twist.vx),
            0.0,
            math.copysign((outer - inner) / (2 * half), twist.wz),
        )


def _held(spans: list[tuple[float, float]]) -> float:
    """The highest speed that was asked for long enough to show."""
    seconds = 0.0
    for speed, span in sorted(spans, reverse=True):
        seconds += span
        if seconds >= _SHOWS_IN:
            return speed
    return 0.0
