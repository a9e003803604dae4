"""One random robot, building and errand for each seed."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import ndimage

from benchmarks._common import data_file
from benchmarks._floor import SPARE, Array, Floor, Shape, corners_of, outside, turned
from missiontree.core.map_files import read_map

Random = np.random.Generator
# By how often each is drawn. The large ones take longest to load.
MAPS = {
    "nav2/depot": 5, "nav2/tb3_sandbox": 3, "f1tenth/columbia": 3, "locus/map": 3, "nobleo/basement": 2,
    "nav2/warehouse": 1, "mit_racecar/stata_basement": 1, "nav2/100by100_10": 0.5,
}  # fmt: skip
_WALL = 0.15  # m
_PATCH = 14.0  # m; the side of the square of a real map in which an errand lies


@dataclass
class Errand:
    kind: str
    robot: dict[str, Any]
    world: dict[str, Any]
    mission: dict[str, Any]
    goal: list[float]
    body: Array
    floor: Floor  # blocked wherever the map, the truth or a zone says so


def errand(seed: int) -> Errand:
    rng = np.random.default_rng(seed)
    shape, robot = _robot(rng)
    robot["tick_rate"] = 10 if seed % 4 else 20  # the slower tick is the harder one, and half the work
    body, kind = (
        corners_of(robot["base"]["footprint"]),
        ("rooms", "rooms", "aisles", "aisles", "map")[seed % 5],
    )
    while True:
        name, world, bare, fixed = (
            _real_map(rng) if kind == "map" else _building(rng, kind, np.ptp(body[:, 1]))
        )
        bare = bare.with_shapes(fixed)
        furniture, strange = _furniture(rng, bare)
        zones = _zones(rng, bare)
        floor = bare.with_shapes(furniture + [zone for zone in zones if "keep_out" in zone])
        if ends := _ends(rng, floor, body, strange):
            break
    world["obstacles"] = [{"circle" if "radius" in each else "box": each} for each in fixed + furniture]
    world |= {"version": 1, "start": ends[0], "zones": zones}
    controllers = ["pid"] * 8 + ["mpc"] + ["fuzzy_pd"] * (robot["base"]["kinematics"] == "omnidirectional")
    navigate = {"goal": ends[1], "controller": str(rng.choice(controllers))}
    steps = {"sequence": ["localize", {"navigate": navigate}]}
    mission = {"version": 1, "include": ["navigation"], "tree": {"timeout": {"seconds": 240, "do": steps}}}
    view = round(math.degrees(robot["lidar"]["field_of_view"]))
    kind = f"{name}, {shape}, {robot['base']['kinematics'][:4]}, {navigate['controller']}, {view} deg"
    return Errand(kind, robot, world, mission, ends[1], body, floor)


def _robot(rng: Random) -> tuple[str, dict[str, Any]]:
    shape = str(rng.choice(["round", "long", "off-centre"]))
    half = rng.uniform(0.15, 0.28)
    if shape == "round":
        footprint: Shape = {"radius": half}
        bearing = rng.uniform(-math.pi, math.pi)
        place = turned((rng.uniform(0, 0.8 * half), 0), bearing).tolist()
    else:
        length = 2 * half * rng.uniform(1.2, 1.9)
        ahead = length * (0.5 if shape == "long" else rng.choice([0.25, 0.7, 0.8]))
        left = half * (1.0 if shape == "long" else rng.choice([1.0, 1.0, 0.8]))
        back, right = ahead - length, left - 2 * half
        footprint = {"polygon": [[ahead, left], [back, left], [back, right], [ahead, right]]}
        place = [rng.uniform(back + 0.03, ahead - 0.03), rng.uniform(right + 0.03, left - 0.03)]
    view = float(rng.choice([58, 87, 120, 180, 240, 270, 360, 360]))
    # Any yaw that leaves the way ahead in view, as far to each side as the narrowest lidar sees.
    yaw = rng.uniform(-1, 1) * math.radians(180 if view == 360 else (view - 58) / 2)
    mount = [0.0, 0.0, 0.0] if rng.random() < 0.2 else [*place, yaw * (rng.random() < 0.5)]
    base = {
        "kinematics": "omnidirectional" if rng.random() < 0.25 else "differential",
        "footprint": footprint,
        "limits": {"speed": rng.uniform(0.5, 1.0), "turn_rate": 1.5},
        "response": {"delay": 0.05, "lag": 0.1, "dead_band": 0.02} if rng.random() < 0.5 else {},
    }
    lidar = {
        "beams": max(120, int(view)), "field_of_view": math.radians(view), "mount": mount,
        "range_min": 0.12, "range_max": rng.uniform(3.5, 12),
    }  # fmt: skip
    return shape, {"version": 1, "name": "bot", "base": base, "lidar": lidar, "imu": {}}


def _box(x0: float, y0: float, x1: float, y1: float) -> Shape:
    return {"x": (x0 + x1) / 2, "y": (y0 + y1) / 2, "width": x1 - x0, "height": y1 - y0, "yaw": 0.0}


def _building(rng: Random, kind: str, width: float) -> tuple[str, dict[str, Any], Floor, list[Shape]]:
    """Rooms with doors, or aisles of which some are dead ends, for a robot this wide. Some lie askew on their map."""
    long, deep = rng.uniform(8, 12), rng.uniform(6, 8)
    boxes = [_box(-_WALL, y, long + _WALL, y + _WALL) for y in (-_WALL, deep)]
    boxes += [_box(x, 0, x + _WALL, deep) for x in (-_WALL, long)]
    if kind == "rooms":
        x, y = long * rng.uniform(0.35, 0.6), deep * rng.uniform(0.35, 0.65)
        for upright, at, low, high in ((1, x, 0, y), (1, x, y, deep), (0, y, x + _WALL, long)):
            door = width + rng.uniform(0.26, 0.7)
            begins = rng.uniform(low + 0.2, high - 0.2 - door)
            for a, b in ((low, begins), (begins + door, high)):
                boxes.append(_box(at, a, at + _WALL, b) if upright else _box(a, at, b, at + _WALL))
    else:
        y, first = 0.0, rng.uniform(2.2, 3.5)
        while (y := y + width + rng.uniform(0.28, 0.8)) < deep - 0.8:
            shelf = rng.uniform(0.4, 0.8)
            boxes.append(_box(first, y, long - (0 if rng.random() < 0.6 else rng.uniform(1, 2)), y + shelf))
            y += shelf
    yaw = rng.uniform(-math.pi, math.pi) * (rng.random() < 0.3)
    for box in boxes:
        box["x"], box["y"], box["yaw"] = *turned((box["x"], box["y"]), yaw).tolist(), yaw
    hull = turned(corners_of(_box(0, 0, long, deep)), yaw)
    low, high = hull.min(0) - 0.5, hull.max(0) + 0.5
    columns, rows = np.ceil((high - low) / 0.05).astype(int)
    floor = Floor(np.zeros((rows, columns), bool), 0.05, (*low.tolist(), 0.0))
    x, y = turned(
        floor.places(np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), -1)), -yaw
    ).transpose(2, 0, 1)
    floor.blocked = (x < 0) | (x > long) | (y < 0) | (y > deep)
    return kind, {"bounds": [*low.tolist(), *high.tolist()]}, floor, boxes


@cache
def _whole_map(name: str) -> tuple[Floor, Array]:
    grid = read_map(data_file(f"maps/{name}.yaml"))
    origin = (grid.origin.x, grid.origin.y, grid.origin.yaw)
    floor = Floor((grid.cells < 0) | (grid.cells >= 50), grid.resolution, origin)
    regions = ndimage.label(floor.room > 0.3)[0]
    inside = regions == np.bincount(regions[regions > 0]).argmax()
    return Floor(floor.blocked, floor.size, origin), np.argwhere(inside)[::50, ::-1]


def _real_map(rng: Random) -> tuple[str, dict[str, Any], Floor, list[Shape]]:
    """The robot gets the whole map. The errand and the judge keep to one patch of it."""
    weights = np.array([*MAPS.values()])
    name = str(rng.choice([*MAPS], p=weights / weights.sum()))
    whole, middles = _whole_map(name)
    side = int(_PATCH / whole.size)
    left, low = corner = np.maximum(rng.choice(middles) - side // 2, 0)
    origin = (*whole.places(corner - 0.5).tolist(), whole.origin[2])
    patch = Floor(whole.blocked[low : low + side, left : left + side], whole.size, origin)
    return name, {"map": str(data_file(f"maps/{name}.yaml").resolve())}, patch, []


def _spots(rng: Random, floor: Floor, where: Array, count: int) -> Array:
    cells = np.argwhere(where)[:, ::-1]
    return (
        floor.places(rng.choice(cells, count) + rng.uniform(-0.5, 0.5, (count, 2))) if len(cells) else cells
    )


def _furniture(rng: Random, floor: Floor) -> tuple[list[Shape], list[Shape]]:
    """All pieces, of which up to 30 % are gone, moved or new; and those that the map does not show."""
    count = int(rng.integers(7, 14))
    pieces: list[Shape] = []
    for x, y in _spots(rng, floor, (floor.room > 0.15) & (floor.room < 1.5), count).tolist():
        sizes = {
            "width": rng.uniform(0.3, 1.0),
            "height": rng.uniform(0.3, 0.6),
            "yaw": rng.uniform(0, math.pi),
        }
        pieces.append({"x": x, "y": y} | (sizes if rng.random() < 0.7 else {"radius": rng.uniform(0.1, 0.3)}))
    for piece in pieces[: int(rng.integers(0, int(0.3 * count) + 1))]:
        change = rng.choice(["gone", "moved", "new"])
        if change == "moved":
            dx, dy = turned((rng.uniform(0.2, 1.0), 0), rng.uniform(0, math.tau)).tolist()
            pieces.append(piece | {"x": piece["x"] + dx, "y": piece["y"] + dy, "mapped": False})
        piece["mapped" if change == "new" else "present"] = False
    return pieces, [piece for piece in pieces if "mapped" in piece]


def _zones(rng: Random, floor: Floor) -> list[Shape]:
    zones: list[Shape] = []
    for x, y in _spots(rng, floor, floor.room > 0.5, int(rng.choice([0, 0, 1, 2]))).tolist():
        box = {"x": x, "y": y, "width": rng.uniform(0.5, 2), "height": rng.uniform(0.5, 1.2)}
        rule = {"keep_out": True} if rng.random() < 0.8 else {"speed_limit": 0.25}
        zones.append({"polygon": corners_of(box | {"yaw": rng.uniform(0, math.pi)}).tolist()} | rule)
    return zones


def _ends(rng: Random, floor: Floor, body: Array, strange: list[Shape]) -> list[list[float]] | None:
    """A start and a goal 3 to 9 m apart where the body fits; half of them are poses beside something.

    Nothing unmapped stands within the start's turning circle, where a narrow lidar could never have seen it.
    """
    half, reach = np.ptp(body[:, 1]) / 2, np.linalg.norm(body, axis=1).max()
    regions = ndimage.label(floor.room > half + SPARE / 2)[0]
    if not regions.any():
        return None
    # One errand in twenty may lead to a place that is shut off.
    region = regions > 0 if rng.random() < 0.05 else regions == np.bincount(regions[regions > 0]).argmax()
    ends: list[list[float]] = []
    for _ in range(2):
        near = floor.room < (half + 0.25 if rng.random() < 0.5 else 2.5)
        for x, y in _spots(rng, floor, region & near, 200).tolist():
            pose = [x, y, rng.uniform(-math.pi, math.pi)]
            if ends and not 3 < math.dist(pose[:2], ends[0][:2]) < 9:
                continue
            if floor.gap(body, pose) >= SPARE + 0.02 and (
                ends or all(outside(corners_of(each), np.array((x, y))) > reach + 0.1 for each in strange)
            ):
                ends.append(pose)
                break
        else:
            return None
    return [ends[0], ends[1][: 3 if rng.random() < 0.7 else 2]]
