"""Reads a recording from front to back, so that one without an index or an end opens too."""

from __future__ import annotations

import base64
import json
import os
from collections.abc import Generator, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from mcap import records
from mcap.exceptions import InvalidMagic
from mcap.stream_reader import StreamReader, breakup_chunk
from mcap.writer import MCAP0_MAGIC

from missiontree.config.robot import Robot
from missiontree.core.devices import DeviceKind
from missiontree.core.errors import InputError
from missiontree.core.observation import Observation
from missiontree.language.load import Name
from missiontree.runtime.codec import Unrestorable, decode_fields
from missiontree.runtime.origin import Origin
from missiontree.runtime.recording.conforming import restored
from missiontree.runtime.recording.format import CAMERA, METADATA, RESULT, TICK, VERSION, reviver
from missiontree.runtime.recording.mcap_file import UNFINISHED_ENDING

Tick = tuple[Observation, dict[str, Any]]  # the whole observation, and the tick's message as written
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)
_READ = (TICK, RESULT, CAMERA)
_LARGEST_CHUNK = 1 << 30  # bytes


class Recording:
    """Raises InputError for a file that is no recording, and from `ticks` for one that is damaged."""

    def __init__(self, path: Name) -> None:
        self.path = Path(path)
        self.result: dict[str, Any] | None = None  # known once `ticks` has come to it; never if cut short
        self.progress = 0.0  # the share of the file that has been read
        about, files = None, {}
        with closing(self._records()) as found:
            for record in found:
                if isinstance(record, records.Metadata) and record.name == METADATA:
                    about = record.metadata
                elif isinstance(record, records.Attachment):
                    files[record.name] = record.data
                elif isinstance(record, records.Message):
                    break
        if about is None:
            raise InputError.at(str(path), "this is no recording; `missiontree run --record` makes one")
        try:
            if int(about["version"]) > VERSION:
                message = f"its version {about['version']} is newer than this release, which reads {VERSION}"
                raise InputError.at(str(path), f"{message}; upgrade")
            setup = json.loads(about["setup"])
            self.name, self.seed = about["mission"], int(about["seed"])
            self.devices: list[str] = setup["devices"]
            self.plugins: list[str] = setup["plugins"]
            self.resumed: dict[str, Any] | None = setup["resumed"]
            self._request: dict[str, Any] = setup["request"]
        except _MALFORMED:
            raise self._damaged("its description") from None
        self._files = files

    def origin(self) -> Origin:
        """Load the plugins first: a param may hold one of their classes."""
        try:
            return Origin.from_stored(self._request, self._files)
        except _MALFORMED as error:
            raise self._damaged(f"its description ({error})") from None

    def ticks(self, kinds: Mapping[str, DeviceKind] = Robot.kinds) -> Generator[Tick, None, None]:
        """The readings of a device that is not among `kinds` are left out."""
        others = {name: kind.reading for name, kind in kinds.items() if name not in Robot.kinds}
        topics, observation, count = {}, Observation(), 0
        revive, preview = reviver(Observation), b""
        for record in self._records():
            if isinstance(record, records.Channel):
                topics[record.id] = record.topic
            elif isinstance(record, records.Message) and topics.get(record.channel_id) in _READ:
                try:
                    message = restored(json.loads(record.data))
                    if topics[record.channel_id] == RESULT:
                        self.result = message
                        continue
                    if topics[record.channel_id] == CAMERA:
                        preview = base64.b64decode(message["data"])
                        continue
                    if message["tick"] != count or not isinstance(message["commands"], dict):
                        raise ValueError
                    message["commands"] |= dict.fromkeys(message.pop("uncommanded", ()))
                    written = message["observation"]
                    revived = vars(revive(written))
                    news = {name: revived[name] for name in revived.keys() & written}
                    if preview:
                        news["detections"], preview = replace(news["detections"], preview=preview), b""
                    for name in others.keys() & written:
                        reading = (
                            None if written[name] is None else decode_fields(others[name], written[name])
                        )
                        news["others"] = {**news.get("others", observation.others), name: reading}
                    observation = Observation(**vars(observation) | news)
                except Unrestorable as error:
                    raise InputError.at(str(self.path), f"tick {count} cannot be replayed: {error}") from None
                except _MALFORMED:
                    raise self._damaged(f"tick {count}") from None
                count += 1
                yield observation, message

    def _records(self) -> Generator[records.McapRecord, None, None]:
        if not os.path.isfile(self.path) or not os.access(self.path, os.R_OK):
            raise InputError.at(str(self.path), "there is no such file, or it cannot be read")
        size = self.path.stat().st_size
        with self.path.open("rb") as stream:
            try:
                for record in StreamReader(stream, emit_chunks=True, record_size_limit=size).records:
                    self.progress = stream.tell() / size
                    if not isinstance(record, records.Chunk):
                        yield record
                    elif record.uncompressed_size > _LARGEST_CHUNK:
                        raise ValueError
                    else:
                        yield from breakup_chunk(record, validate_crc=True)
            except InvalidMagic:
                return
            except Exception:  # the library and its decompressors each raise their own
                # A file that was cut short ends in a torn record. In one that was closed, this is damage.
                at = stream.tell()
                stream.seek(max(len(MCAP0_MAGIC), size - len(UNFINISHED_ENDING)))
                if (ending := stream.read()).endswith(MCAP0_MAGIC) and ending != UNFINISHED_ENDING:
                    raise self._damaged(f"the data before byte {at}") from None

    def _damaged(self, where: str) -> InputError:
        return InputError.at(str(self.path), f"the recording is damaged: {where} cannot be read")
