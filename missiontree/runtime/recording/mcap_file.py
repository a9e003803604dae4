"""An MCAP file that is a valid one after every flush, so that a crash leaves something any reader opens.

It is put together from the library's records. The library's `Writer` keeps an index entry in memory for each
chunk, and two chunks a second make that grow without bound.
"""

from __future__ import annotations

import contextlib
import json
import os
import struct
import tempfile
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC

from missiontree.runtime.recording.conforming import conformed
from missiontree.runtime.recording.format import dump, schema_of

_CHUNK = 1 << 20  # bytes before compression
_INDEX_IN_MEMORY = 1 << 16  # bytes; more waits in a temporary file
# Messages are packed here, several times as fast as by the library.
_MESSAGE = struct.Struct("<BQHIQQ")  # opcode, length, channel, sequence, log time, publish time
_MESSAGE_INDEX = struct.Struct("<BQHI")  # opcode, length, channel, length of the entries
_INDEX_ENTRY = struct.Struct("<QQ")  # log time, offset in the chunk
_FRAMING = 9  # bytes of opcode and length, which a record's length leaves out


def _packed(*some: Any) -> bytes:
    builder: Any = RecordBuilder()
    for record in some:
        record.write(builder)
    return bytes(builder.end())


UNFINISHED_ENDING = _packed(records.DataEnd(0), records.Footer(0, 0, 0)) + MCAP0_MAGIC


class McapFile:
    """Every method raises OSError when the disk fails."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("wb", buffering=0)
        self._size = 0  # up to the ending
        self._channels: dict[str, int] = {}
        self._schemas: dict[str, dict[str, Any]] = {}
        self._summary: dict[Opcode, list[bytes]] = defaultdict(list)
        self._chunk_indexes = tempfile.SpooledTemporaryFile(_INDEX_IN_MEMORY)  # noqa: SIM115
        self._compressor = zstandard.ZstdCompressor(level=1)
        self._chunk = bytearray()
        self._entries: dict[int, bytearray] = defaultdict(bytearray)  # the chunk's index, by channel
        self._stamps: list[int] = []  # of the chunk's messages
        self._span: list[int] = []  # the earliest and the latest of all stamps
        self._counts: Counter[int] = Counter()  # messages by channel
        self._chunks = 0
        self._append(MCAP0_MAGIC + _packed(records.Header(profile="", library="missiontree")))

    def describe(self, name: str, about: Mapping[str, str]) -> None:
        where = self._append(_packed(records.Metadata(name, dict(about))))
        self._summary[Opcode.METADATA_INDEX].append(_packed(records.MetadataIndex(*where, name)))

    def attach(self, name: str, content: bytes) -> None:
        about: dict[str, Any] = {"name": name, "media_type": "application/octet-stream"}
        about |= {"create_time": 0, "log_time": 0}
        where = self._append(_packed(records.Attachment(data=content, **about)))
        index = records.AttachmentIndex(*where, data_size=len(content), **about)
        self._summary[Opcode.ATTACHMENT_INDEX].append(_packed(index))

    def declare(self, topic: str, schema_name: str, fields: Any) -> None:
        number = self._channels[topic] = len(self._channels) + 1
        self._schemas[topic] = schema_of(fields)
        text = json.dumps(self._schemas[topic]).encode()
        schema = _packed(records.Schema(id=number, name=schema_name, encoding="jsonschema", data=text))
        channel = _packed(records.Channel(number, topic, "json", {}, schema_id=number))
        self._summary[Opcode.SCHEMA].append(schema)
        self._summary[Opcode.CHANNEL].append(channel)
        self._append(schema + channel)

    def add(self, topic: str, time: float, message: Any) -> None:
        channel, stamp, data = self._channels[topic], max(0, round(time * 1e9)), dump(message, "null")
        if b"null" in data:  # so one search finds all that a schema cannot hold
            data = conformed(dump(message), self._schemas[topic])
        self._stamps.append(stamp)
        self._entries[channel] += _INDEX_ENTRY.pack(stamp, len(self._chunk))
        length = _MESSAGE.size - _FRAMING + len(data)
        self._chunk += _MESSAGE.pack(Opcode.MESSAGE, length, channel, 0, stamp, stamp)
        self._chunk += data
        if len(self._chunk) >= _CHUNK:
            self._end_chunk()

    def flush(self) -> None:
        """All that has been added will survive a power cut."""
        self._end_chunk()
        os.fsync(self._file.fileno())

    def finish(self) -> None:
        """Add the index, by which a viewer seeks."""
        self._end_chunk()
        self._chunk_indexes.seek(0)
        groups: dict[Opcode, Iterable[bytes]] = {
            **self._summary,
            Opcode.STATISTICS: [_packed(self._statistics())],
            Opcode.CHUNK_INDEX: iter(partial(self._chunk_indexes.read, _CHUNK), b""),
        }
        start = end = self._put(self._size, _packed(records.DataEnd(0)))
        offsets = []
        for opcode in sorted(groups):
            group_start = end
            for piece in groups[opcode]:
                end = self._put(end, piece)
            offsets.append(records.SummaryOffset(opcode, group_start, end - group_start))
        self._put(end, _packed(*offsets, records.Footer(start, end, 0)) + MCAP0_MAGIC)
        os.fsync(self._file.fileno())
        self._close()

    def abandon(self) -> None:
        """Go back to the last whole record; the ending had room on the disk there, so it has room again."""
        with contextlib.suppress(OSError):
            self._file.truncate(self._size)
            self._put(self._size, UNFINISHED_ENDING)
        self._close()

    def _end_chunk(self) -> None:
        if not self._stamps:
            return
        compressed = self._compressor.compress(self._chunk)
        about: dict[str, Any] = {"compression": "zstd", "uncompressed_size": len(self._chunk)}
        about |= {"message_start_time": min(self._stamps), "message_end_time": max(self._stamps)}
        chunk = _packed(records.Chunk(data=compressed, uncompressed_crc=zlib.crc32(self._chunk), **about))
        indexes, offsets = bytearray(), {}
        for channel, entries in self._entries.items():
            offsets[channel] = self._size + len(chunk) + len(indexes)
            length = _MESSAGE_INDEX.size - _FRAMING + len(entries)
            indexes += _MESSAGE_INDEX.pack(Opcode.MESSAGE_INDEX, length, channel, len(entries)) + entries
            self._counts[channel] += len(entries) // _INDEX_ENTRY.size
        start, _ = self._append(chunk + indexes)
        about |= {"chunk_start_offset": start, "chunk_length": len(chunk), "compressed_size": len(compressed)}
        about |= {"message_index_offsets": offsets, "message_index_length": len(indexes)}
        self._chunk_indexes.write(_packed(records.ChunkIndex(**about)))
        self._chunks += 1
        self._span = [min(self._span + self._stamps), max(self._span + self._stamps)]
        for spent in (self._chunk, self._entries, self._stamps):
            spent.clear()

    def _statistics(self) -> records.Statistics:
        return records.Statistics(
            attachment_count=len(self._summary.get(Opcode.ATTACHMENT_INDEX, ())),
            metadata_count=len(self._summary.get(Opcode.METADATA_INDEX, ())),
            schema_count=len(self._channels),
            channel_count=len(self._channels),
            channel_message_counts=self._counts,
            message_count=self._counts.total(),
            chunk_count=self._chunks,
            message_start_time=min(self._span, default=0),
            message_end_time=max(self._span, default=0),
        )

    def _append(self, data: bytes) -> tuple[int, int]:
        """Write over the ending, and a new one behind. Returns the offset and the length of `data`."""
        start = self._size
        self._put(start, data + UNFINISHED_ENDING)
        self._size += len(data)
        return start, len(data)

    def _put(self, offset: int, data: bytes) -> int:
        self._file.seek(offset)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
        return offset + len(data)

    def _close(self) -> None:
        for file in (self._file, self._chunk_indexes):
            with contextlib.suppress(OSError):
                file.close()
