"""A building whose corridors are all alike, with exact geometry that shares no code with the mapper."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from missiontree.core.geometry import ORIGIN, Floats, Pose
from missiontree.core.grid import OCCUPIED, Grid
from missiontree.core.scan import Scan
from missiontree.drivers.logs.records import Record
from missiontree.skills.slam.graph import PoseGraph

Corners = list[tuple[float, float]]
RING: Corners = [(0, 0), (60, 0), (60, 40), (0, 40)]
COMB: Corners = [(0, 0), (40, 0), (40, 8), (8, 8), (8, 16), (40, 16), (40, 28), (0, 28)]
"""Both are 200 m round. The comb's corridors also run side by side."""
_HALF_WIDTH, _DOOR, _RECESS = 1.1, 0.9, 0.25  # m
_BEAMS = 360


def walls_of(corners: Corners, door_spacing: float = 4.0) -> Floats:
    """N x 2 ends as complex numbers: both walls of the closed way, with the same recessed door again and again."""
    way = [complex(*corner) for corner in corners]
    ahead = [(b - a) / abs(b - a) for a, b in pairwise([*way, way[0]])]
    walls = []
    for side in (1j, -1j):
        outline = []
        for index, corner in enumerate(way):
            along, length = ahead[index], abs(way[(index + 1) % len(way)] - corner)
            outline.append(corner + side * _HALF_WIDTH * (along + ahead[index - 1]))
            for door in np.arange(door_spacing, length - 2, door_spacing):
                for forward, depth in ((0, 0), (0, _RECESS), (_DOOR, _RECESS), (_DOOR, 0)):
                    outline.append(corner + along * (door + forward + side * (_HALF_WIDTH + depth)))
        walls += pairwise([*outline, outline[0]])
    return np.array(walls)


def poses_round(corners: Corners, metres: float, begin: float = 0.0, step: float = 0.25) -> Iterator[Pose]:
    """Along the middle, turning on the spot at each corner."""
    legs, gone, heading = list(pairwise(complex(*c) for c in [*corners, corners[0]])), 0.0, 0.0
    while True:
        for a, b in legs:
            turn = math.remainder(float(np.angle(b - a)) - heading, math.tau)
            for yaw in heading + turn * np.arange(1, 7) / 7 if turn and gone > begin else ():
                yield Pose(a.real, a.imag, float(yaw))
            heading += turn
            for place in np.linspace(a, b, round(abs(b - a) / step), endpoint=False).tolist():
                if gone > begin + metres:
                    return
                if gone >= begin:
                    yield Pose(place.real, place.imag, math.remainder(heading, math.tau))
                gone += step


def drive(walls: Floats, poses: Iterator[Pose], seed: int, reach: float = 6.0) -> list[Record]:
    """At 0.5 m/s with a hobby lidar, on wheels that have their own scale and veer. `pose` is the truth."""
    rng = np.random.default_rng(seed)
    scale, turn_scale, veer = rng.normal((1, 1, 0), (0.02, 0.03, 0.01))
    angles = np.linspace(-math.pi, math.pi, _BEAMS, endpoint=False)
    records: list[Record] = []
    odometry = ORIGIN
    for true in poses:
        step = true.relative_to(records[-1].pose or true) if records else ORIGIN
        slip = rng.normal(0, (0.02, 0.005, 0.015)) * math.sqrt(abs(step.x) + abs(step.yaw))
        counted = np.array((step.x * scale, step.y, step.yaw * turn_scale + veer * step.x)) + slip
        odometry = odometry.compose(Pose(*counted.tolist()))
        ranges = _ranges(walls, true, angles, reach)
        ranges += rng.normal(0, 1, _BEAMS) * (0.01 + 0.005 * np.minimum(ranges, reach))
        ranges[(ranges >= reach) | (rng.random(_BEAMS) < 0.05)] = math.inf
        scan = Scan(len(records) / 2, ranges, -math.pi, math.tau / _BEAMS, 0.1, reach)
        records.append(Record(scan, odometry, true, 0.0))
    return records


def _ranges(walls: Floats, pose: Pose, angles: Floats, reach: float) -> Floats:
    starts, spans = walls[:, 0] - complex(pose.x, pose.y), walls[:, 1] - walls[:, 0]
    near = np.abs(starts + spans / 2) < reach + np.abs(spans) / 2
    starts, spans, back = starts[near], spans[near], np.exp(-1j * (angles + pose.yaw))[:, np.newaxis]
    with np.errstate(all="ignore"):
        crossing = (back * spans).imag
        distance, share = (starts.conj() * spans).imag / crossing, -(back * starts).imag / crossing
    ranges: Floats = np.where((distance > 0) & (share >= 0) & (share <= 1), distance, math.inf).min(axis=1)
    return ranges


def closure_errors(graph: PoseGraph, records: list[Record]) -> Floats:
    """Metres by which each closure differs from the truth, leaving out a direction in which it claims nothing."""
    truth = {record.scan.stamp: record.pose or ORIGIN for record in records}
    errors = []
    for start, end, _, step, covariance in graph.closures.tolist():
        true = truth[graph.keys[end].scan.stamp].relative_to(truth[graph.keys[start].scan.stamp])
        error = true.relative_to(Pose(*step))
        variances, axes = np.linalg.eigh(covariance[:2, :2])
        errors.append(np.linalg.norm(((error.x, error.y) @ axes)[variances < 1.0]))
    return np.array(errors)


def grid_of(walls: Floats) -> Grid:
    """For the simulator."""
    points = np.concatenate([np.linspace(a, b, math.ceil(abs(b - a) / 0.02) + 1) for a, b in walls])
    corner = complex(points.real.min(), points.imag.min()) - (0.525 + 0.525j)
    cells = (points - corner) / 0.05
    grid = np.zeros((int(cells.imag.max()) + 11, int(cells.real.max()) + 11), np.int8)
    grid[cells.imag.astype(int), cells.real.astype(int)] = OCCUPIED
    return Grid(grid, 0.05, Pose(corner.real, corner.imag))
