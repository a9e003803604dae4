"""Ctrl-C, SIGTERM and a closed terminal end a run in order: stop the robot, then report."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_ENDINGS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT")


class Interrupts:
    """A signal breaks into a behaviour that hangs, but never into a driver's frame or into the stop itself."""

    def __init__(self) -> None:
        self.received = ""  # the signal's name
        self._may_break_in = False

    @contextmanager
    def installed(self, *, suspendable: bool = False) -> Iterator[None]:
        """Ctrl-Z would leave a real robot on its last command, so it ends a run that is not `suspendable`."""
        names = _ENDINGS if suspendable else (*_ENDINGS, "SIGTSTP")
        known = [getattr(signal, name) for name in names if hasattr(signal, name)]
        on_main_thread = threading.current_thread() is threading.main_thread()
        # Under nohup, SIGHUP is ignored on purpose.
        wanted = [s for s in known if s.name != "SIGHUP" or signal.getsignal(s) is not signal.SIG_IGN]
        before = {number: signal.signal(number, self._receive) for number in wanted if on_main_thread}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler or signal.SIG_DFL)

    def let_in(self, allowed: bool) -> None:
        """Whether a signal raises KeyboardInterrupt from now on, for when the caller's code runs between ticks."""
        self._may_break_in = allowed

    def breakable(self, work: Callable[[], None]) -> None:
        """Do `work`, in which a signal raises KeyboardInterrupt."""
        try:
            self._may_break_in = True
            work()
        finally:
            self._may_break_in = False

    def _receive(self, number: int, frame: Any) -> None:
        self.received = signal.Signals(number).name
        if self._may_break_in:
            raise KeyboardInterrupt
