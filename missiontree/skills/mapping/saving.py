"""Saving a map, and its pose graph beside it."""

from __future__ import annotations

from pathlib import Path

from missiontree.core.errors import InputError
from missiontree.core.files import check_writable, write_atomically
from missiontree.core.grid import Grid
from missiontree.core.map_files import write_map
from missiontree.skills.slam.graph import PoseGraph
from missiontree.skills.slam.graph_file import SUFFIX, graph_bytes


def check_map_name(path: Path, option: str) -> None:
    """Refuse a name under which the YAML file or those beside it could not be written."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError.at(option, f"'{path.name}' must end in .yaml; the image goes beside it as .pgm")
    for written in map_files(path):
        check_writable(written, option)


def map_files(path: Path) -> tuple[Path, Path, Path]:
    return path, path.with_suffix(".pgm"), path.with_suffix(SUFFIX)


def save_map(grid: Grid, graph: PoseGraph | None, path: Path | str) -> None:
    """Each file is replaced atomically. The graph goes first, since the rest can be drawn from it."""
    if graph:
        write_atomically(Path(path).with_suffix(SUFFIX), graph_bytes(graph, grid))
    write_map(grid, path)
