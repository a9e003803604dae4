"""Saving a map, and its pose graph beside it."""

from __future__ import annotations

from pathlib import Path

from missiontree.core.errors import InputError
from missiontree.core.files import Files, check_writable, write_atomically
from missiontree.core.grid import Grid
from missiontree.core.map_files import read_map, write_map
from missiontree.skills.slam.graph import PoseGraph
from missiontree.skills.slam.graph_file import MAX_BYTES, SUFFIX, graph_bytes, parse_graph, read_graph


def check_map_name(path: Path, option: str) -> None:
    """Refuse a name under which the YAML file or those beside it could not be written."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError.at(option, f"'{path.name}' must end in .yaml; the image goes beside it as .pgm")
    for written in map_files(path):
        check_writable(written, option)


def map_files(path: Path) -> tuple[Path, Path, Path]:
    return path, path.with_suffix(".pgm"), path.with_suffix(SUFFIX)


def read_graph_of(path: Path) -> PoseGraph:
    """From a graph's file, or from beside a map, which must still be the one that was saved with it."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        return read_graph(path)
    grid, beside = read_map(path), path.with_suffix(SUFFIX)
    if not beside.exists():
        raise InputError.at(str(path), f"there is no {beside.name} beside it; only SLAM writes a pose graph")
    stored = parse_graph(Files().read_bytes(beside, MAX_BYTES), str(beside))
    if not stored.belongs_to(grid):
        why = "the map has been edited or replaced since its pose graph was saved"
        raise InputError.at(str(path), f"{why}; to draw it anew from the graph, give {beside.name} instead")
    return stored.graph


def save_map(grid: Grid, graph: PoseGraph | None, path: Path | str) -> None:
    """Each file is replaced atomically. The graph goes first, since the rest can be drawn from it."""
    if graph:
        write_atomically(Path(path).with_suffix(SUFFIX), graph_bytes(graph, grid))
    write_map(grid, path)
