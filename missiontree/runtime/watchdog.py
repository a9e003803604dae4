"""Stops the robot when whoever ticks a run by hand ceases to."""

from __future__ import annotations

import threading
import time
from functools import partial

from missiontree.behaviours.framework.foreign.nodes import Foreign
from missiontree.behaviours.framework.node import nodes_below
from missiontree.behaviours.general.ros import pause_goals
from missiontree.runtime.rig import attempt_each
from missiontree.runtime.session import Session

_PATIENT_PERIODS = 3
_LEAST_PATIENCE = 0.2  # s


class Watchdog:
    """A request lives for one tick, but a driver that hears nothing may keep its last command for ever."""

    def __init__(self, session: Session) -> None:
        self.between_ticks = threading.Lock()  # the ticking thread holds it for each step
        self._session = session
        self._period = session.context.robot.period
        self._patience = max(_LEAST_PATIENCE, _PATIENT_PERIODS * self._period)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="missiontree-watchdog", daemon=True)
        self.warning = ""  # once it has had to stop the robot
        self._is_expected = False
        self._cancelled_at = 0  # ticks

    def start(self) -> None:
        self._thread.start()

    def take_over(self) -> None:
        """No further tick will come, so the last command need not wait for the patience to run out."""
        with self._session.devices_in_use:
            self._is_expected = True
            if not self._session.virtual_time:
                self._idle_the_devices()

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()

    def _watch(self) -> None:
        session = self._session
        while not self._closing.wait(self._period):
            with session.devices_in_use:
                if not session.ticks or time.monotonic() - session.sent_at < self._patience:
                    continue
                if not session.virtual_time:  # a simulation stands still by itself
                    self._idle_the_devices()
            if self.between_ticks.acquire(blocking=False):
                self._cancel_goals()
                self.between_ticks.release()

    def _cancel_goals(self) -> None:
        """Another program may be driving the robot for a node whose guards are no longer ticked."""
        session = self._session
        is_new, self._cancelled_at = self._cancelled_at != session.ticks, session.ticks
        plain = [
            node.cancel_goals for node in nodes_below(session.root) if is_new and isinstance(node, Foreign)
        ]
        attempt_each([partial(pause_goals, session.context, every=True), *plain])

    def _idle_the_devices(self) -> None:
        session = self._session
        if attempt_each([partial(session.rig.send, session.gate.idle)]):
            session.rig.stop()  # one driver's error must not keep the others going
        if session.is_thinking:
            session.withhold()  # what a held-up tick decides rests on old readings
        if not self.warning and not self._is_expected:
            self.warning = f"the tree was not ticked for {self._patience:g} s, so the robot was stopped"
            session.context.say(self.warning, warning=True)
