"""Making sense of stamps from a clock that is not ours, and that may be set while the robot runs.

No ROS package is imported. An `arrived` is by a clock of ours that is never set.
"""

from __future__ import annotations

import dataclasses
import math
from collections import deque
from typing import Any

_CLOCKS_AGREE = 0.2  # s; a steady lag beyond this is taken for a difference between two machines' clocks
_DRIFT = 1e-3  # s a second by which that difference may grow
_RESTART = 3.0  # s without a message or a stamp, after which the sender may have a new clock
_STEP_SPREADS = 0.5  # s within which the topics of one robot all show a step of its clock


class RobotClock:
    """The robot's time, as its odometry tells it. It errs early, so that no command outlives its time-out."""

    def __init__(self) -> None:
        self.set_back = (-math.inf, 0.0)  # when that last happened, and by how many seconds
        self._leads: deque[float] = deque(maxlen=2)  # two, so that one wild stamp dates no command ahead
        self._sent = 0.0

    def hear(self, sent: float, arrived: float) -> None:
        if not sent or sent == self._sent:
            return
        if sent < self._sent:
            self.set_back = (arrived, self._leads[-1] - (sent - arrived))
        self._sent = sent
        self._leads.append(sent - arrived)

    def at(self, moment: float) -> float | None:
        """None until a stamp has been heard."""
        return max(0.0, moment + min(self._leads)) if self._leads else None


class Delay:
    """How old one sender's messages are on arrival.

    A stamp that runs backwards shows a clock that was set back. Stamps that merely stand or fall behind show a
    frozen sensor or a slow network, and do grow old.
    """

    def __init__(self, robot: RobotClock) -> None:
        self._robot = robot
        self._least_lag = math.inf
        self._set_back = 0.0  # s in all
        self._last: tuple[float, float] | None = None  # sent and arrived
        self._allowed_for = -math.inf  # the robot's last step that this has seen too

    def of(self, sent: float, arrived: float) -> float:
        if not sent:
            return 0.0
        if self._last is not None:
            stamped, waited = sent - self._last[0], arrived - self._last[1]
            self._least_lag += _DRIFT * max(0.0, waited)
            self._follow_steps(stamped, waited, arrived)
        self._last = sent, arrived
        lag = arrived - sent - self._set_back
        self._least_lag = min(self._least_lag, lag)
        return lag if 0 <= self._least_lag <= _CLOCKS_AGREE else lag - self._least_lag

    def _follow_steps(self, stamped: float, waited: float, arrived: float) -> None:
        """A step forward needs nothing: it makes a new least lag."""
        lost, (when, size) = waited - stamped, self._robot.set_back
        # A slow topic's stamps still rise across a small step, so the odometry has to vouch for it.
        vouched = when > self._allowed_for and when >= arrived - waited - _STEP_SPREADS and lost > size / 2
        if stamped < 0 or vouched:
            self._set_back += lost if stamped < 0 else min(lost, size)
            self._allowed_for = max(when, arrived)
        elif min(stamped, waited) > _RESTART:
            self._least_lag, self._set_back = math.inf, 0.0


class MissionStamps:
    """Restamps one feed's readings in mission time, each once, so that a reading stays the same object."""

    def __init__(self) -> None:
        self._source: Any = None
        self._stamped: Any = None
        self._last = -math.inf

    def apply(self, reading: Any, offset: float) -> Any:
        if not hasattr(reading, "stamp"):
            return reading
        if reading is not self._source:
            # A later reading is known by its greater stamp, also after a pause has held mission time back.
            self._last = max(reading.stamp + offset, math.nextafter(self._last, math.inf))
            self._source, self._stamped = reading, dataclasses.replace(reading, stamp=self._last)
        return self._stamped
