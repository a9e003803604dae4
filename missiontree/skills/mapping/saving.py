"""Where a map may be saved."""

from __future__ import annotations

from pathlib import Path

from missiontree.core.errors import InputError
from missiontree.core.files import check_writable


def check_map_name(path: Path, option: str) -> None:
    """Refuse a name under which the YAML file or its image could not be written."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError.at(option, f"'{path.name}' must end in .yaml; the image goes beside it as .pgm")
    check_writable(path, option)
    check_writable(path.with_suffix(".pgm"), option)
