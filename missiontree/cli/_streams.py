"""Standard streams that cannot fail, so that an exit code always speaks of the command's work."""

import contextlib
import io
import logging
import os
import sys
from typing import Any

from missiontree.core.errors import printable


class _Forgiving(io.FileIO):
    """Drops all that follows an error. A reader that has left, such as `head`, is not worth a word."""

    _failed = False

    def write(self, data: Any) -> int:
        try:
            return len(data) if self._failed else super().write(data)
        except OSError as error:
            self._failed = True
            if self.fileno() == 1 and not isinstance(error, BrokenPipeError):
                with contextlib.suppress(OSError):
                    os.write(2, f"warning: standard output is incomplete: {error.strerror}\n".encode())
            return len(data)


class _Escaping(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return "\n".join(map(printable, super().format(record).split("\n")))


def prepare_streams() -> None:
    for number, name in ((1, "stdout"), (2, "stderr")):
        stream = getattr(sys, name)
        if stream is None:  # closed; the next file to be opened would otherwise get its number
            os.dup2(os.open(os.devnull, os.O_WRONLY), number)
        elif stream is not getattr(sys, f"__{name}__") or (os.name == "nt" and stream.isatty()):
            continue
        forgiving = io.TextIOWrapper(
            io.BufferedWriter(_Forgiving(number, "w", closefd=False)),
            getattr(stream, "encoding", "utf-8"),
            "backslashreplace",  # a name that the terminal cannot show is no error
            line_buffering=stream is None or stream.line_buffering or stream.write_through,
        )
        setattr(sys, name, forgiving)
    handler = logging.StreamHandler()
    handler.setFormatter(_Escaping("warning: %(message)s"))
    logging.basicConfig(handlers=[handler])
