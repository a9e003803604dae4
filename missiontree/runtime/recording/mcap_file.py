"""An MCAP file that is a valid one after every flush, so that a crash leaves something any reader opens."""

from __future__ import annotations

import contextlib
import json
import os
from pathlib import Path
from typing import Any

from mcap.data_stream import RecordBuilder
from mcap.records import DataEnd, Footer
from mcap.writer import MCAP0_MAGIC, Writer

from missiontree.runtime.recording.format import dump, schema_of


def _ending_without_index() -> bytes:
    records: Any = RecordBuilder()
    DataEnd(0).write(records)
    Footer(0, 0, 0).write(records)
    return bytes(records.end()) + MCAP0_MAGIC


_ENDING = _ending_without_index()


class McapFile:
    """Every method raises OSError when the disk fails."""

    def __init__(self, path: Path) -> None:
        self._stream = _Stream(path)
        self.writer: Any = Writer(self._stream)  # type: ignore[arg-type]
        self.writer.start(library="missiontree")
        self._channels: dict[str, int] = {}

    def declare(self, topic: str, schema: str, fields: Any) -> None:
        schema_id = self.writer.register_schema(schema, "jsonschema", json.dumps(schema_of(fields)).encode())
        self._channels[topic] = self.writer.register_channel(topic, "json", schema_id)

    def add(self, topic: str, time: float, message: Any) -> None:
        stamp = max(0, round(time * 1e9))
        self.writer.add_message(self._channels[topic], stamp, dump(message), stamp)

    def flush(self) -> None:
        self.writer.flush()
        self._stream.commit(_ENDING)
        self._stream.sync()

    def finish(self) -> None:
        self.writer.flush()
        self._stream.commit(_ENDING)
        self.writer.finish()
        self._stream.commit(b"")
        self._stream.sync()
        self._stream.close()

    def abandon(self) -> None:
        self._stream.roll_back()
        self._stream.close()

    @property
    def uncommitted(self) -> int:
        """Bytes that wait for the next flush."""
        return len(self._stream.pending)


class _Stream:
    def __init__(self, path: Path) -> None:
        self._file = path.open("wb", buffering=0)
        self._committed = 0
        self.pending = bytearray()

    def write(self, data: bytes) -> None:
        self.pending += data

    def tell(self) -> int:
        return self._committed + len(self.pending)

    def flush(self) -> None:
        """Only `commit` touches the disk."""

    def commit(self, ending: bytes) -> None:
        """The next commit overwrites `ending`."""
        self._put(bytes(self.pending) + ending)
        self._committed += len(self.pending)
        self.pending.clear()

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def roll_back(self) -> None:
        """To the last commit; its ending had room on the disk, so it has room again."""
        with contextlib.suppress(OSError):
            self._file.truncate(self._committed)
            if self._committed:
                self._put(_ENDING)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()

    def _put(self, data: bytes) -> None:
        self._file.seek(self._committed)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
