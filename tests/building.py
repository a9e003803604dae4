"""A small floor with exact scans and drifting odometry, which shares no code with the simulator."""

import math
from functools import cache

import numpy as np

from missiontree.core.geometry import ORIGIN, Pose
from missiontree.core.grid import FREE, OCCUPIED, Grid
from missiontree.core.scan import Scan
from missiontree.drivers.logs.records import Record


def box(left, bottom, right, top):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return [(corners[i - 1], corners[i]) for i in range(4)]


ROOM = box(0, 0, 10, 7)  # alone, it looks the same after half a turn
WALLS = ROOM + box(3, 2.5, 6, 4) + box(0, 6.3, 1.5, 7) + box(9.2, 0, 10, 0.6) + box(7, 6.5, 7.4, 7)


def ranges_from(pose, angles, walls=WALLS):
    starts, ends = np.array(walls, float).transpose(1, 0, 2)
    (ox, oy), (wx, wy) = (starts - (pose.x, pose.y)).T, (ends - starts).T
    dx, dy = np.cos(angles + pose.yaw)[:, None], np.sin(angles + pose.yaw)[:, None]
    with np.errstate(all="ignore"):
        distance, along = (ox * wy - oy * wx) / (dx * wy - dy * wx), (ox * dy - oy * dx) / (dx * wy - dy * wx)
    return np.where((distance > 0) & (along >= 0) & (along <= 1), distance, np.inf).min(axis=1)


def scan_from(pose, stamp=0.0, walls=WALLS, sweep=math.tau, mount=ORIGIN):
    step = sweep / 180
    ranges = ranges_from(pose.compose(mount), -sweep / 2 + step * np.arange(180), walls)
    return Scan(stamp, ranges, -sweep / 2, step, mount=mount)


def grid_of(walls=WALLS, origin=Pose(-0.525, -0.525), shape=(161, 221)):  # noqa: B008
    """The walls run through the centres of its cells."""
    grid = Grid(np.full(shape, FREE, np.int8), 0.05, origin)
    for start, end in walls:
        columns, rows = grid.cells_at(np.linspace(start, end, 600)).T
        grid.cells[rows, columns] = OCCUPIED
    return grid


def lap(count=80):
    """Poses once round the block in the middle."""
    angles = np.linspace(0, math.tau, count, endpoint=False).tolist()
    return [
        Pose(
            4.8 + 3.4 * math.cos(a),
            3.4 + 2.2 * math.sin(a),
            math.atan2(2.2 * math.cos(a), -3.4 * math.sin(a)),
        )
        for a in angles
    ]


@cache
def drive(sweep=math.pi):
    """Records of one lap. The odometry has a frame of its own, and ends more than a metre off."""
    poses, odometry, records = lap(), Pose(20, -5, 1), []
    for index, pose in enumerate(poses):
        step = pose.relative_to(poses[max(index - 1, 0)])
        odometry = odometry.compose(Pose(step.x * 1.05, step.y, step.yaw * 1.08))
        records.append(Record(scan_from(pose, 100 + index / 2, sweep=sweep), odometry, pose, 0.0))
    return records


def flaser(record):
    """The record as a line of a CARMEN log."""
    scan, poses = record.scan, (record.pose, record.odometry)
    numbers = [*np.minimum(scan.ranges, 81.83), *(value for p in poses for value in (p.x, p.y, p.yaw))]
    fields = " ".join(f"{number:.4f}" for number in numbers)
    return f"FLASER {len(scan.ranges)} {fields} {scan.stamp:.3f} robot 0.5\n"


def gap(first, second):
    """Metres plus radians."""
    return first.distance_to(second) + abs(first.relative_to(second).yaw)
