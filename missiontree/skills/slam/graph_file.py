"""The pose graph as a file.

It is replaced atomically. A damaged file, or one of a newer version, is refused with its name and the cause.
Numbers are little-endian.

- Opening: the line `missiontree pose graph`; then, as `uint32`, the version (1) and the CRC-32 of all that
  follows.
- Counts: `uint32`: key scans, edges, and the CRC-32 of the cells of the map that was saved with it.
- Poses: for each key scan, x, y and yaw as `float64`.
- Edges: start, end and kind as `int64` (0 neighbour, 1 closure, 2 guessed start of a drive); then the step
  and its 3 x 3 covariance as `float64`.
- Scans: stamp, first angle, angle step, least and greatest range, the mount's x, y and yaw, and the ranges'
  unit as `float64`; beams and packed size as `uint32`; then the zlib-packed differences of `uint16` ranges,
  where 0 is no reading and 65535 no return.
"""

from __future__ import annotations

import struct
import zlib
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from missiontree.core.errors import InputError
from missiontree.core.files import Files
from missiontree.core.geometry import Pose
from missiontree.core.grid import Grid
from missiontree.core.scan import Scan
from missiontree.skills.slam.graph import CLOSURE, EDGE, GUESS, NEIGHBOUR, Key, PoseGraph

SUFFIX = ".graph"
VERSION = 1
MAX_BYTES = 500_000_000
_MAGIC = b"missiontree pose graph\n"
_OPENING = struct.Struct("<II")  # version; CRC-32 of all that follows
_COUNTS = struct.Struct("<III")  # key scans; edges; CRC-32 of the cells of the map that was saved with it
_SCAN = struct.Struct("<9dII")  # stamp, angles, range limits, mount, unit of the ranges; beams; packed bytes
_UNIT = 0.005  # m
_NO_READING, _NO_RETURN = 0, 0xFFFF
_MOST_BEAMS = 1_000_000
_FARTHEST = 1e8  # m; beyond any coordinate on Earth
_packed: WeakKeyDictionary[Key, bytes] = WeakKeyDictionary()  # a live graph is saved again and again


class Stored(NamedTuple):
    graph: PoseGraph
    map_checksum: int

    def belongs_to(self, grid: Grid) -> bool:
        """False once the map has been edited or replaced."""
        return self.map_checksum == zlib.crc32(grid.cells.tobytes())


def graph_bytes(graph: PoseGraph, grid: Grid | None = None) -> bytes:
    counts = _COUNTS.pack(len(graph), len(graph.edges), zlib.crc32(grid.cells.tobytes()) if grid else 0)
    arrays = graph.poses.astype("<f8").tobytes(), graph.edges.tobytes()
    body = b"".join((counts, *arrays, *map(_key_bytes, graph.keys)))
    return _MAGIC + _OPENING.pack(VERSION, zlib.crc32(body)) + body


def read_graph(path: Path, files: Files | None = None) -> PoseGraph:
    """Raises InputError unless the file is whole."""
    return parse_graph((files or Files()).read_bytes(path, MAX_BYTES), str(path)).graph


def graph_beside(map_file: Path, files: Files) -> bytes | None:
    """Read with the map, so that a recording keeps it. Only a mission that maps looks into it."""
    try:
        return files.read_bytes(map_file.with_suffix(SUFFIX), MAX_BYTES)
    except InputError:
        return None


def parse_graph(content: bytes, place: str) -> Stored:
    if not content or not _MAGIC.startswith(content[: len(_MAGIC)]):
        raise InputError.at(
            place, f"this is no pose graph; mapping writes one beside the map, as NAME{SUFFIX}"
        )
    try:
        version, checksum = _OPENING.unpack_from(content, len(_MAGIC))
        if version > VERSION:
            message = f"the pose graph's version {version} is newer than this release, which reads {VERSION}"
            raise InputError.at(place, f"{message}; upgrade")
        body = content[len(_MAGIC) + _OPENING.size :]
        if version < 1 or zlib.crc32(body) != checksum:
            raise ValueError("its checksum is wrong")
        return _parsed(body)
    except (ValueError, struct.error, zlib.error) as error:
        cause = f" ({error})" if type(error) is ValueError else ""
        raise InputError.at(
            place, f"the pose graph is cut off or damaged{cause}; restore it or map anew"
        ) from None


def _key_bytes(key: Key) -> bytes:
    if key not in _packed:
        scan, mount = key.scan, key.scan.mount
        hit = (scan.ranges >= scan.range_min) & (scan.ranges < scan.range_max)
        unit = max(_UNIT, float(scan.ranges.max(initial=0.0, where=hit)) / (_NO_RETURN - 1))
        counts = np.where(scan.ranges >= scan.range_max, _NO_RETURN, _NO_READING).astype("<u2")
        counts[hit] = np.maximum(np.rint(scan.ranges[hit] / unit), 1)
        packed = zlib.compress(np.diff(counts, prepend=np.uint16(0)).astype("<u2").tobytes())
        lidar = scan.angle_min, scan.angle_step, scan.range_min, scan.range_max, mount.x, mount.y, mount.yaw
        _packed[key] = _SCAN.pack(scan.stamp, *lidar, unit, len(counts), len(packed)) + packed
    return _packed[key]


def _parsed(body: bytes) -> Stored:
    count, edge_count, map_checksum = _COUNTS.unpack_from(body)
    poses = np.frombuffer(body, "<f8", 3 * count, _COUNTS.size).reshape(-1, 3).copy()
    edges = np.frombuffer(body, EDGE, edge_count, _COUNTS.size + poses.nbytes).copy()
    keys, offset = [], _COUNTS.size + poses.nbytes + edges.nbytes
    for _ in range(count):
        stamp, first, step, nearest, farthest, x, y, yaw, unit, beams, size = _SCAN.unpack_from(body, offset)
        offset += _SCAN.size + size
        if not (np.abs((first, step, x, y, yaw, unit)) < 1e3).all() or not 0 < beams <= _MOST_BEAMS:
            raise ValueError("a scan makes no sense")
        steps = zlib.decompressobj().decompress(body[offset - size : offset], 2 * beams)
        counts = np.frombuffer(steps, "<u2", beams).cumsum(dtype=np.uint16)
        ranges = np.select((counts == _NO_READING, counts == _NO_RETURN), (np.nan, np.inf), counts * unit)
        keys.append(Key(Scan(stamp, ranges, first, step, nearest, farthest, Pose(x, y, yaw))))
    graph = PoseGraph(keys, poses, edges)
    _check(graph)
    return Stored(graph, map_checksum)


def _check(graph: PoseGraph) -> None:
    edges = graph.edges
    starts, ends, covariances = edges["start"], edges["end"], edges["covariance"]
    if not all((np.abs(numbers) < _FARTHEST).all() for numbers in (graph.poses, edges["step"], covariances)):
        raise ValueError("a number is not finite")
    chain = ends[np.isin(edges["kind"], (NEIGHBOUR, GUESS))]
    in_order = ((starts >= 0) & (starts < ends) & (ends < len(graph))).all()
    if not (len(graph) and in_order and np.array_equal(chain, np.arange(1, len(graph)))):
        raise ValueError("its edges do not join its scans")
    if len(chain) + np.count_nonzero(edges["kind"] == CLOSURE) < len(edges):
        raise ValueError("an edge is of no known kind")
    if (np.linalg.eigvalsh(covariances) <= 0).any():
        raise ValueError("a covariance is not positive")
