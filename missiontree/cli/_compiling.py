"""The line that tells why a first run waits."""

import os
import sys


class CompilingLine:
    """On a terminal it counts in place and then vanishes. Elsewhere it is one plain line."""

    def __init__(self) -> None:
        self._shown = ""

    def show(self, done: int, total: int) -> None:
        if _is_terminal():
            line = f"compiling for this computer, once only: {done} of {total}"
            if line != self._shown:
                print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)
        else:
            line = "compiling for this computer, once only; `missiontree prepare` does it all ahead"
            if not self._shown:
                print(line, file=sys.stderr, flush=True)
        self._shown = line

    def hide(self) -> None:
        if self._shown and _is_terminal():
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._shown = ""


def _is_terminal() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
