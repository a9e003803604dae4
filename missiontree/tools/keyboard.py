"""Key presses from a terminal or a pipe, without waiting for them."""

from __future__ import annotations

import contextlib
import os
import re
import select
import termios
import tty
from typing import Any

# An escape sequence is one key, or the last letter of an arrow would drive the robot as `a` or `d`.
_OPENING = rb"\x1b[\[O]\[?[0-9;]*"
_KEY = re.compile(_OPENING + rb"[A-Za-z~]?|.", re.DOTALL)
_UNFINISHED = re.compile(_OPENING + rb"|\x1b")
_ARROWS = {b"A": "up", b"B": "down", b"C": "right", b"D": "left"}


class Keyboard:
    """Inside `with`, a terminal hands over each key at once, and does not echo it."""

    def __init__(self, descriptor: int) -> None:
        self.ended = False
        self._descriptor = descriptor
        self._unfinished = b""  # a slow connection can split an escape sequence
        self._settings: list[Any] | None = None

    def __enter__(self) -> Keyboard:
        if os.isatty(self._descriptor):
            self._settings = termios.tcgetattr(self._descriptor)
            tty.setcbreak(self._descriptor)
        return self

    def __exit__(self, *_: object) -> None:
        if self._settings is not None:
            with contextlib.suppress(termios.error):  # the terminal may have closed
                termios.tcsetattr(self._descriptor, termios.TCSAFLUSH, self._settings)

    def discard(self) -> None:
        """Forget what was typed into a terminal so far."""
        if self._settings is not None:
            self.pressed()

    def pressed(self) -> list[str]:
        """The keys since the last call: letters in lower case, and `up`, `down`, `left` and `right`."""
        if self.ended or not select.select([self._descriptor], [], [], 0)[0]:
            return []
        try:
            typed = os.read(self._descriptor, 4096)
        except OSError:
            typed = b""
        self.ended = not typed
        keys = _KEY.findall(self._unfinished + typed)
        self._unfinished = keys[-1] if keys and _UNFINISHED.fullmatch(keys[-1]) else b""
        return [_ARROWS.get(key[2:], "") if len(key) > 1 else key.decode("latin-1").lower() for key in keys]
