"""Whether the odometry runs the way that the base is told to."""

from __future__ import annotations

import math
from dataclasses import dataclass

from missiontree.core.geometry import Twist
from missiontree.core.observation import Odometry

_SLOWEST = 0.02  # m/s; a slower command says nothing about which way the base should go
_ENOUGH = 0.1  # m with or against the commands that settle an axis
_RADIUS = 0.25  # m, which makes a turn comparable with travel
_MEASURES = {"vx": ("x", 1.0), "vy": ("y", 1.0), "wz": ("yaw", _RADIUS)}  # each axis in a pose, and its scale
_COASTING = 1.5  # s for which a base may go on as it did before a command
_FASTEST = 4.0  # times the command, above which a step is a jump of the odometry or somebody's push


@dataclass
class _Axis:
    against: float = 0.0  # m that the odometry has run against the present command
    _told: float = 0.0  # m that the same commands add up to
    _sign: float = 0.0
    _counts_from: float = math.inf
    _top: float = 0.0

    def add(self, now: float, seconds: float, command: float, step: float) -> None:
        if command * self._sign <= 0:
            from_rest = not self._sign and abs(step) < 2.5 * _SLOWEST * seconds
            self._counts_from = now if from_rest else now + _COASTING
            self._sign, self.against, self._told = math.copysign(1.0, command), 0.0, 0.0
        self._top = max(self._top, abs(command))
        if abs(step) <= _FASTEST * self._top * seconds and (now >= self._counts_from or step * command > 0):
            self.against -= step * self._sign
            self._told += abs(command) * seconds
        if self._told > _FASTEST * max(_ENOUGH, self.against):  # so slow a drift is no answer to the commands
            self.against = self._told = 0.0


class Obedience:
    """An axis that has once followed its commands is wired rightly, and is no longer looked at."""

    def __init__(self, holonomic: bool) -> None:
        self.unproved = {name: _Axis() for name in (("vx", "vy", "wz") if holonomic else ("vx", "wz"))}
        self._last: Odometry | None = None

    def opposed(self, share: float = 1.0) -> list[str]:
        """The axes that have run against their commands for this share of what settles it."""
        return [name for name, axis in self.unproved.items() if axis.against > share * _ENOUGH]

    def add(self, sent: Twist, odometry: Odometry) -> None:
        """`sent` is the command that has been in force up to this reading."""
        last, self._last = self._last, odometry
        if last is None or odometry.stamp <= last.stamp:
            return
        for name, axis in [*self.unproved.items()]:
            coordinate, scale = _MEASURES[name]
            if abs(command := getattr(sent, name) * scale) >= _SLOWEST:
                moved = getattr(odometry.pose.relative_to(last.pose), coordinate) * scale
                axis.add(odometry.stamp, odometry.stamp - last.stamp, command, moved)
                if axis.against < -_ENOUGH:
                    del self.unproved[name]
