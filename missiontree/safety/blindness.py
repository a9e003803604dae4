"""Where a scan has no usable reading although the lidar looks that way."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from missiontree.core.geometry import Floats, Pose, wrap_angle
from missiontree.core.grid import OCCUPIED_FROM, UNKNOWN, Grid
from missiontree.core.scan import Scan

_WIDE = math.radians(29)
_WAY_AHEAD = math.radians(15)  # to each side of the direction of travel
_MOST_DROPOUTS = 0.8  # share of a healthy lidar's beams
_BY_CHANCE = 1e-4  # a run of dropouts that is likelier than this is no blind sector
_SURE_RANGE = 0.75  # of range_max; a wall further off may well return nothing
_KNOWN_FREE = 2.0  # m for which a map must know the floor in order to vouch for it
_RAYS = 9


class Sector(NamedTuple):
    middle: float  # rad in the base frame
    width: float


class OnMap(NamedTuple):
    """A map of the real place, and a pose on it that can be trusted."""

    grid: Grid
    pose: Pose


def blind_sectors(scan: Scan) -> list[Sector]:
    """Wide runs of unusable beams that the scattered dropouts in the rest of the scan do not explain."""
    if not math.isnan(scan.shortest):
        return []
    count, step = len(scan.ranges), abs(scan.angle_step)
    usable = np.flatnonzero(~np.isnan(scan.ranges))
    if (count - len(usable)) * step < _WIDE:
        return []
    all_round = (count + 1.5) * step > math.tau
    edges = np.append(usable, usable[0] + count) if all_round else np.concatenate(([-1], usable, [count]))
    runs = np.diff(edges) - 1
    dropouts = np.minimum(_MOST_DROPOUTS, (runs.sum() - runs) / (count - runs))  # outside each run
    blind = (runs * step >= _WIDE) & (dropouts**runs < _BY_CHANCE)
    middles = scan.mount.yaw + scan.angle_min + (edges[:-1] + edges[1:]) / 2 * scan.angle_step
    return [
        Sector(*pair) for pair in zip(middles[blind].tolist(), (runs[blind] * step).tolist(), strict=True)
    ]


def hidden_bearings(sectors: list[Sector], course: float) -> Floats:
    """Some bearings across the part of the way ahead that lies in `sectors`; none if it is in view."""
    rays = [course + _WAY_AHEAD * (2 * ray / (_RAYS - 1) - 1) for ray in range(_RAYS if sectors else 0)]
    return np.array(
        [ray for ray in rays if any(abs(wrap_angle(ray - s.middle)) <= s.width / 2 for s in sectors)]
    )


def is_open_on_map(place: OnMap, scan: Scan, bearings: Floats) -> bool:
    """Whether the map explains why these beams return nothing: a known floor, and no wall within range."""
    grid, lidar = place.grid, place.pose.compose(Pose(scan.mount.x, scan.mount.y))
    reach = min(_SURE_RANGE * scan.range_max, math.hypot(grid.width, grid.height) * grid.resolution)
    along = np.arange(0.0, max(reach, _KNOWN_FREE), grid.resolution / 2)
    directions = np.column_stack((np.cos(bearings), np.sin(bearings)))
    cells = grid.cells_at(lidar.to_parent((along[:, None, None] * directions).reshape(-1, 2)))
    inside = grid.contains(cells)
    found = np.full(len(cells), UNKNOWN)
    found[inside] = grid.cells[cells[inside, 1], cells[inside, 0]]
    near = found.reshape(len(along), -1)[along < _KNOWN_FREE]
    return bool(grid.occupied.any() and (found < OCCUPIED_FROM).all() and (near != UNKNOWN).all())
