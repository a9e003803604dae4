"""The last few seconds of commands to the base."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator

from missiontree.core.geometry import STOP, Twist

_KEPT_FOR = 8.0  # s


class CommandsSent:
    """Each command holds until the next. Before the first, the base was told to stand."""

    def __init__(self) -> None:
        self.last, self.changed_at = STOP, -math.inf
        self._times, self._twists = [self.changed_at], [self.last]

    def add(self, time: float, twist: Twist) -> bool:
        """Whether it differs from the last."""
        if twist == self.last:
            return False
        self.last, self.changed_at = twist, time if time > self.changed_at else self.changed_at
        self._times.append(self.changed_at)
        self._twists.append(twist)
        if self._times[1] < time - 2 * _KEPT_FOR:
            over = bisect_right(self._times, time - _KEPT_FOR) - 1
            del self._times[1:over], self._twists[1:over]
        return True

    def between(self, start: float, end: float) -> Iterator[tuple[Twist, float]]:
        """The commands in force from `start` to `end`, each with its seconds."""
        index = bisect_right(self._times, start)
        while start < end:
            until = min(end, self._times[index]) if index < len(self._times) else end
            if until > start:
                yield self._twists[index - 1], until - start
            start, index = until, index + 1
