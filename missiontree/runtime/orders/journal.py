"""The orders on disk, beside the state file: a line of JSON when one is accepted, and another when it ends."""

from __future__ import annotations

import itertools
import json
import logging
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from missiontree.core.errors import InputError
from missiontree.core.files import Files, write_atomically

_log = logging.getLogger("missiontree")
_HEADING = {"format": "missiontree orders", "version": 1}
_MAX_BYTES = 500_000_000
OPEN = ("waiting", "active")
Record = dict[str, Any]  # an order, as the HTTP API shows it


class Journal:
    """Making one only reads. Raises InputError for a file that is damaged, or is something else."""

    def __init__(self, state: Path, *, resume: bool) -> None:
        self.path = state.with_name(f"{state.name}.orders")
        self.lines = 0
        self.is_sound = False  # it holds this run's orders and ends with a whole line, so one can be added
        self._resume = resume
        self.found = self._read(strict=resume) if self.path.exists() else []

    def begin(self, records: Iterable[Record]) -> None:
        """A run that starts afresh never destroys orders that the one before left open."""
        if not self._resume and (count := sum(record["status"] in OPEN for record in self.found)):
            names = (self.path.with_name(f"{self.path.name}.{number}") for number in itertools.count(1))
            aside = self.path.rename(next(name for name in names if not name.exists()))
            _log.warning("without --resume, %d open orders are not taken up; they are in %s", count, aside)
        self.found = []
        self.rewrite(records)

    def append(self, record: Record) -> None:
        """Returns once it is on the disk. Raises OSError."""
        self.is_sound = False
        size = self.path.stat().st_size
        try:
            with os.fdopen(os.open(self.path, os.O_WRONLY | os.O_APPEND), "wb") as stream:
                stream.write(_line(record))
                stream.flush()
                os.fsync(stream.fileno())
        except OSError:
            # The line may be whole although the sync failed. A restart must not act on what was refused.
            with suppress(OSError):
                os.truncate(self.path, size)
            raise
        self.lines, self.is_sound = self.lines + 1, True

    def rewrite(self, records: Iterable[Record]) -> None:
        lines = [_line(record) for record in (_HEADING, *records)]
        write_atomically(self.path, b"".join(lines))
        folder = os.open(self.path.resolve().parent, os.O_RDONLY)
        try:
            os.fsync(folder)  # or a power cut could bring back the old file, without the lines added since
        finally:
            os.close(folder)
        self.lines, self.is_sound = len(lines), True

    def _read(self, *, strict: bool) -> list[Record]:
        # What follows the last line end was cut short by a crash, and never acknowledged.
        *lines, torn = Files().read_bytes(self.path, _MAX_BYTES).split(b"\n")
        if (lines or torn.strip(b"\0")) and lines[:1] != [_line(_HEADING).rstrip()]:
            message = (
                "this is no list of orders that this release reads; remove it, or choose another --state"
            )
            raise InputError.at(str(self.path), message)
        records: dict[str, Record] = {}
        for number, line in enumerate(lines[1:], 2):
            try:
                record = json.loads(line)
                if not {"status", "priority", "fields"} <= record.keys():
                    raise ValueError
                records[record["id"]] = record
            except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
                if strict:
                    message = f"line {number} is damaged; mend or remove it, or leave out --resume"
                    raise InputError.at(str(self.path), message) from None
        return [*records.values()]


def _line(record: Record) -> bytes:
    return json.dumps(record).encode() + b"\n"
