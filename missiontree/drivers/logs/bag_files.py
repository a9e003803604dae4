"""Opening a bag. `rosbags` needs the index that a recorder writes last, so one that was killed is read in order."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from mcap.records import Channel, Message, Schema
from mcap.stream_reader import StreamReader
from rosbags.highlevel import AnyReader
from rosbags.rosbag1.reader import decompressors
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from missiontree.core.errors import InputError, Place, Problem

_ROS1_MAGIC, _MCAP_MAGIC = b"#ROSBAG V2.0\n", b"\x89MCAP0\r\n"
_MESSAGE, _CHUNK, _CONNECTION = b"\x02", b"\x05", b"\x07"  # ROS 1 record kinds


class Entry(NamedTuple):
    topic: str
    kind: str  # as in ROS 2: sensor_msgs/msg/LaserScan
    raw: bytes


class Bag(NamedTuple):
    kinds: dict[str, str]  # by topic, for those that hold messages
    counts: dict[str, int]
    entries: Callable[[Collection[str]], Iterator[Entry]]  # of these topics, as recorded
    decode: Callable[[bytes, str], Any]


def open_bag(path: Path, notes: list[Problem], stack: ExitStack) -> Bag:
    files = [path]
    if path.is_dir():
        # Split recordings count from _0 to _10 and on.
        files = sorted(
            (*path.glob("*.mcap"), *path.glob("*.db3")), key=lambda file: (len(file.name), file.name)
        )
        if not files and not (path / "metadata.yaml").exists():
            raise InputError.at(str(path), "this folder is no ROS 2 bag: it holds no .mcap or .db3 file")
    try:
        paths = files if path.is_dir() and not (path / "metadata.yaml").exists() else [path]
        return _indexed(stack.enter_context(AnyReader(paths, default_typestore=get_typestore(Stores.LATEST))))
    except Exception:  # each storage format raises its own
        if not files or not all(map(_can_be_read_in_order, files)):
            raise
    text = "the recording is cut off or was never closed; what came before was used"
    notes.append(Problem(Place(str(path)), text, warning=True))
    return _unfinished(files)


def _indexed(reader: AnyReader) -> Bag:
    def entries(topics: Collection[str]) -> Iterator[Entry]:
        for connection, _, raw in reader.messages([c for c in reader.connections if c.topic in topics]):
            yield Entry(connection.topic, connection.msgtype, raw)

    kinds = {c.topic: c.msgtype for c in reader.connections if c.msgcount}
    counts = {topic: sum(c.msgcount for c in reader.connections if c.topic == topic) for topic in kinds}
    return Bag(kinds, counts, entries, reader.deserialize)


def _can_be_read_in_order(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(len(_ROS1_MAGIC)).startswith(_ROS1_MAGIC if file.suffix == ".bag" else _MCAP_MAGIC)


def _unfinished(files: list[Path]) -> Bag:
    ros1 = files[0].suffix == ".bag"

    def entries(topics: Collection[str] | None = None) -> Iterator[Entry]:
        for file in files:
            with file.open("rb") as stream:
                found = _ros1_entries(stream) if ros1 else _mcap_entries(stream)
                yield from (entry for entry in found if topics is None or entry.topic in topics)

    kinds, counts = {}, dict[str, int]()
    for topic, kind, _ in entries():
        kinds[topic], counts[topic] = kind, counts.get(topic, 0) + 1
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.LATEST)
    if ros1:
        for name in {"tf2_msgs/msg/TFMessage", "tf/msg/tfMessage"} - store.types.keys():
            store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", name))
    return Bag(kinds, counts, entries, store.deserialize_ros1 if ros1 else store.deserialize_cdr)


def _mcap_entries(stream: BinaryIO) -> Iterator[Entry]:
    schemas: dict[int, str] = {}
    channels: dict[int, Channel] = {}
    try:
        for record in StreamReader(stream).records:
            if isinstance(record, Schema):
                schemas[record.id] = record.name
            elif isinstance(record, Channel):
                channels[record.id] = record
            elif isinstance(record, Message):
                channel = channels[record.channel_id]
                yield Entry(channel.topic, schemas.get(channel.schema_id, ""), record.data)
    except Exception:  # what a cut raises depends on the field that it falls in
        if stream.read(1):
            raise


def _ros1_entries(stream: BinaryIO) -> Iterator[Entry]:
    stream.seek(len(_ROS1_MAGIC))
    connections: dict[bytes, tuple[str, str]] = {}
    for header, data in _ros1_records(stream):
        if header[b"op"] == _CONNECTION:
            kind = _fields(data)[b"type"].decode().replace("/", "/msg/")
            connections[header[b"conn"]] = header[b"topic"].decode(), kind
        elif header[b"op"] == _MESSAGE:
            yield Entry(*connections[header[b"conn"]], data)


def _ros1_records(stream: BinaryIO) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    while packed := _block(stream):
        header = _fields(packed)
        if header[b"op"] == _CHUNK and header[b"compression"] == b"none":
            stream.read(4)  # its length is filled in only once it is complete, and its records just follow
            continue
        data = _block(stream)
        if data is None or (header[b"op"] == _CHUNK and not data):
            return
        if header[b"op"] == _CHUNK:
            yield from _ros1_records(BytesIO(decompressors[header[b"compression"].decode()](data)))
        else:
            yield header, data


def _block(stream: BinaryIO) -> bytes | None:
    """A length and that many bytes; None if they are cut off."""
    prefix = stream.read(4)
    length = int.from_bytes(prefix, "little")
    block = stream.read(length)
    return block if len(prefix) == 4 and len(block) == length else None


def _fields(packed: bytes) -> dict[bytes, bytes]:
    fields = (field.partition(b"=") for field in iter(partial(_block, BytesIO(packed)), None))
    return {name: value for name, _, value in fields}
