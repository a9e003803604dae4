"""Mission time that follows /clock, for `use_sim_time`."""

from __future__ import annotations

import logging
from collections.abc import Callable

from missiontree.core.clock import has_passed
from missiontree.drivers.ros.node import RosNode

_log = logging.getLogger("missiontree")


class RosClock:
    """While /clock stands, so does the mission. When a simulator is reset, mission time carries on."""

    def __init__(self, node: RosNode, patience: float, stop: Callable[[], None]) -> None:
        """`stop` is called when /clock has stood for `patience` seconds of the host's time."""
        self._node, self._patience, self._stop = node, patience, stop
        self._seen, self._now, self._due = node.ros_time(), 0.0, 0.0

    def now(self) -> float:
        seen = self._node.ros_time()
        self._now += max(0.0, seen - self._seen)
        self._seen = seen
        return self._now

    def start(self, at: float = 0.0) -> None:
        self._seen = self._node.ros_time()
        self._now = self._due = at

    def wait_for_tick(self, period: float) -> None:
        self._due = max(self._due + period, self.now())
        stopped = False
        while True:
            before = self.now()
            if self._node.wait(
                lambda: has_passed(self.now(), self._due) or self._node.wanted, self._patience
            ):
                break
            if self.now() == before and not stopped:
                stopped = True
                self._stop()
                _log.warning("%s stands still; the mission waits for it", self._node.full_name("/clock"))
        if self._node.wanted:
            self._node.wanted, self._due = False, self.now()
