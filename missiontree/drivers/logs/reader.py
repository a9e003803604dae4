"""Opening a log of any kind."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from missiontree.core.errors import InputError, Problem
from missiontree.drivers.logs.carmen import read_carmen
from missiontree.drivers.logs.records import Record

_BAG_ENDINGS = (".bag", ".mcap", ".db3")


def read_log(
    path: Path, notes: list[Problem], topics: Mapping[str, str] | None = None, *, poses: bool = True
) -> Iterator[Record]:
    """A record for each scan, in the log's order. Raises InputError on the way; warnings go to `notes`.

    Without `poses`, the map-frame poses in the log are not even looked at.
    """
    if not os.path.exists(path):
        raise InputError.at(str(path), "there is no such log")
    if path.name == "metadata.yaml":
        path = path.parent
    if path.is_dir() or path.suffix in _BAG_ENDINGS:
        from missiontree.drivers.logs.bags import read_bag

        return read_bag(path, notes, topics or {}, poses)
    if not path.is_file():
        raise InputError.at(str(path), "this is not a regular file")
    if topics:
        raise InputError.at("--topic", f"{path} is read as a CARMEN log, which has no topics")
    return read_carmen(path, notes, poses)
