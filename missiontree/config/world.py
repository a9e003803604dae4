"""The world file: the place, and the part of it that the robot knows as its map."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ConfigDict, Field, ValidationError, create_model, model_validator

from missiontree.config.objects import Surface, WorldObject
from missiontree.config.obstacles import Box, Circle, Obstacle
from missiontree.config.script import Script
from missiontree.config.sections import WorldSection
from missiontree.config.site import Charger, Site, Zone
from missiontree.config.tags import GRIPPER, WorldTag
from missiontree.core.errors import InputError, Place, Problem, suggest
from missiontree.core.files import Files
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.core.grid import FREE, MAX_CELLS, OCCUPIED, Grid
from missiontree.core.map_files import read_map
from missiontree.core.settings import (
    Metres,
    PoseValue,
    Settings,
    Whole,
    locate,
    read_document,
    validate,
    yaw_warnings,
)
from missiontree.core.yaml_reader import Scalar, Table, Yaml
from missiontree.skills.slam.graph_file import graph_beside
from missiontree.skills.zones import Zones

WORLDS = Path(__file__).parent / "worlds"


class Layout(Settings):
    """A world file as written."""

    model_config = ConfigDict(extra="allow")  # the plugins' sections; `layout_model` knows which there are

    version: Whole = 1
    name: str = "world"
    map: str | None = None
    """A ROS map_server map, known to the robot; relative to this file."""
    bounds: tuple[Metres, Metres, Metres, Metres] | None = None
    """xmin, ymin, xmax, ymax. Needed without a map. Not a wall."""
    resolution: Metres = Field(default=0.05, ge=0.001)
    """The cell size of the map drawn from the obstacles, where there is no map file."""
    start: PoseValue = ORIGIN
    obstacles: tuple[Obstacle, ...] = ()
    surfaces: dict[str, Surface] = Field(default_factory=dict)
    objects: dict[str, WorldObject] = Field(default_factory=dict)
    places: dict[str, PoseValue] = Field(default_factory=dict)
    """NAME: POSE. A mission may give the name wherever it needs a pose."""
    zones: tuple[Zone, ...] = ()
    keep_out_mask: str | None = None
    """A Nav2 filter mask, whose occupied cells the robot keeps out of; relative to this file."""
    chargers: dict[str, Charger] = Field(default_factory=dict)
    tags: tuple[WorldTag, ...] = Field(default=(), max_length=200)
    """Printed tags, for a simulated camera to see."""
    script: Script | None = None
    """Orders and answers for simulated runs."""
    from_params: dict[str, str] = Field(default_factory=dict)
    """PARAM: KEY.KEY. Where the mission has that param, its value replaces the one written in this file."""

    @property
    def solid_shapes(self) -> list[Circle | Box]:
        return [obstacle.shape for obstacle in self.obstacles if obstacle.shape.present]

    @property
    def absent_shapes(self) -> list[Circle | Box]:
        return [obstacle.shape for obstacle in self.obstacles if not obstacle.shape.present]

    @model_validator(mode="after")
    def _names_differ(self) -> Layout:
        if both := self.objects.keys() & self.surfaces.keys():
            raise ValueError(
                f"'{min(both)}' names an object and a surface; a camera could not tell them apart"
            )
        if both := self.places.keys() & self.chargers.keys():
            raise ValueError(f"'{min(both)}' names a place and a charger; a charger is a place already")
        return self

    @model_validator(mode="after")
    def _tags_are_fixed_to_something(self) -> Layout:
        things = [*self.objects, *self.surfaces, *self.chargers, GRIPPER]
        for tag in self.tags:
            if tag.fixed_to is not None and tag.fixed_to not in things:
                hint = suggest(tag.fixed_to, things)
                raise ValueError(f"tag {tag.id} is fixed to '{tag.fixed_to}', which is not here; {hint}")
        return self

    @model_validator(mode="after")
    def _docks_are_obstacles(self) -> Layout:
        """So every simulator and map has them. A layout that was stored has them already."""
        plates = [Obstacle(box=plate) for charger in self.chargers.values() for plate in charger.plates]
        if missing := [plate for plate in plates if plate not in self.obstacles]:
            vars(self)["obstacles"] = (*self.obstacles, *missing)
            self.model_fields_set.add("obstacles")
        return self

    @model_validator(mode="after")
    def _has_extent(self) -> Layout:
        if self.bounds is None:
            if self.map is None:
                raise ValueError("give 'map' or 'bounds: [xmin, ymin, xmax, ymax]'")
            return self
        xmin, ymin, xmax, ymax = self.bounds
        if xmin >= xmax or ymin >= ymax:
            raise ValueError("bounds are [xmin, ymin, xmax, ymax], each minimum below its maximum")
        if (xmax - xmin) * (ymax - ymin) / self.resolution**2 > MAX_CELLS:
            raise ValueError(f"bounds need more than the limit of {MAX_CELLS:,} cells; raise 'resolution'")
        return self


class _Closed(Layout):
    model_config = ConfigDict(extra="forbid")


Sections = Iterable[type[WorldSection]]


def layout_model(sections: Sections) -> type[Layout]:
    """The model of a world file that may have these sections, and no others."""
    return _layout_model(tuple(sections))


@lru_cache(maxsize=8)
def _layout_model(sections: tuple[type[WorldSection], ...]) -> type[Layout]:
    fields: dict[str, Any] = {section.key: (section | None, None) for section in sections}
    return create_model("Layout", __base__=_Closed, __doc__=Layout.__doc__, **fields)


def _opened(closed: Layout) -> Layout:
    """As a plain `Layout`, which unlike a model made at run time can be sent to another process."""
    written = {key: value for key, value in closed if key in closed.model_fields_set}
    return Layout.model_construct(set(written), **written)  # unless told, it counts no section as set


@dataclass(frozen=True, eq=False)
class World:
    """A layout with its map file loaded. Only the simulator and the views may look at `layout`."""

    layout: Layout
    base_map: Grid | None = None
    start_place: Place = Place("--start")  # noqa: RUF009 - a Place is immutable
    mask: Grid | None = None  # the layout's `keep_out_mask`
    path: Path | None = None  # of the world file
    map_graph: bytes | None = None  # the pose graph's file, if one lies beside the map's

    def starting_at(self, start: Pose) -> World:
        layout = self.layout.model_copy(update={"start": start})
        return World(layout, self.base_map, mask=self.mask, path=self.path, map_graph=self.map_graph)

    @cached_property
    def site(self) -> Site:
        """What the robot is told besides its map."""
        layout = self.layout
        if layout.keep_out_mask is not None and self.mask is None:
            raise InputError.at(f"world '{layout.name}'", "its keep_out_mask is not loaded; give it as mask=")
        keep_out = [np.array(zone.polygon) for zone in layout.zones if zone.keep_out]
        slow = [(np.array(zone.polygon), zone.speed_limit) for zone in layout.zones if zone.speed_limit]
        approaches = {name: charger.approach_pose for name, charger in layout.chargers.items()}
        return Site(layout.places | approaches, layout.chargers, Zones(keep_out, slow, self.mask))

    @property
    def sections(self) -> list[WorldSection]:
        return [part for part in (self.layout.model_extra or {}).values() if isinstance(part, WorldSection)]

    def checked_for(self, sections: Sections) -> World:
        """For a world that was made in Python or stored, whose sections may still be plain data."""
        if len(self.sections) == len(self.layout.model_extra or {}):
            return self
        written = {key: value for key, value in self.layout if key in self.layout.model_fields_set}
        try:
            return replace(self, layout=_opened(layout_model(sections).model_validate(written)))
        except ValidationError as error:
            fault = error.errors()[0]
            key = ".".join(map(str, fault["loc"]))
            why = "no plugin adds this section" if fault["type"] == "extra_forbidden" else fault["msg"]
            raise InputError.at(f"world '{self.layout.name}'", f"{key}: {why}") from None

    @cached_property
    def known_map(self) -> Grid:
        """What the robot is told: the map file, or an empty floor, with the mapped obstacles drawn in."""
        floor = self.base_map or self._empty_floor()
        shapes = [obstacle.shape for obstacle in self.layout.obstacles if obstacle.on_map]
        shapes += [surface.outline for surface in self.layout.surfaces.values() if surface.top > 0]
        if not shapes:
            return floor
        grid = Grid(floor.cells.copy(), floor.resolution, floor.origin)
        for shape in shapes:
            _draw(shape, grid)
        return grid

    @cached_property
    def solid_map(self) -> Grid | None:
        """What is really there of the map file. For simulators only."""
        floor, absent = self.base_map, self.layout.absent_shapes
        if floor is None or not absent:
            return floor
        grid = Grid(floor.cells.copy(), floor.resolution, floor.origin)
        for shape in absent:
            _fill(shape, grid, FREE, 0.0)
        return grid

    def _empty_floor(self) -> Grid:
        assert self.layout.bounds is not None
        xmin, ymin, xmax, ymax = self.layout.bounds
        size = self.layout.resolution
        shape = [max(1, math.ceil(extent / size - 1e-6)) for extent in (ymax - ymin, xmax - xmin)]
        return Grid(np.zeros(shape, np.int8), size, Pose(xmin, ymin))


def empty_world() -> World:
    """Where a mission runs that names no world."""
    return World(Layout(name="empty", bounds=(-10.0, -10.0, 10.0, 10.0)))


def read_world(
    path: Path,
    files: Files,
    notes: list[Problem],
    params: Mapping[str, Scalar] | None = None,
    sections: Sections = (),
) -> World:
    """Load a world for a mission with these `params`, or raise InputError. Warnings go to `notes`."""
    problems: list[Problem] = []
    document = read_document(files.read_text(path), str(path), "world", problems)
    _take_params(document, params or {}, problems)
    layout = _opened(validate(layout_model(sections), document, problems))
    notes += yaw_warnings(layout, document)
    for section in World(layout).sections:
        layout = layout.model_copy(update={"start": section.start(layout.start)})
    if "name" not in layout.model_fields_set:
        layout = layout.model_copy(update={"name": path.stem})

    def grid(key: str) -> Grid | None:
        if (name := getattr(layout, key)) is None:
            return None
        map_path = path.parent / name.replace("\\", "/")
        files.read_text(map_path, locate(document, (key,)))  # so that a missing file is blamed on this line
        return read_map(map_path, files, notes)

    world = World(layout, grid("map"), locate(document, ("start",)), grid("keep_out_mask"), path)
    if layout.map is not None:
        world = replace(world, map_graph=graph_beside(path.parent / layout.map.replace("\\", "/"), files))
    if "start" in document.values and (where := _odd_spot(world, layout.start)):
        notes.append(Problem(world.start_place, f"the start is {where}; move it", warning=True))
    if world.mask is not None and world.site.zones.mask is None:
        message = (
            "the mask has no occupied cell, so it forbids nothing; check its 'negate' and 'occupied_thresh'"
        )
        notes.append(Problem(locate(document, ("keep_out_mask",)), message, warning=True))
    for name, pose in world.site.places.items():
        if where := _odd_spot(world, pose):
            place = locate(document, ("places" if name in layout.places else "chargers", name))
            notes.append(Problem(place, f"the place '{name}' is {where}; move it", warning=True))
    return world


def read_map_as_world(path: Path, files: Files, notes: list[Problem]) -> World:
    grid = read_map(path, files, notes)
    return World(Layout(name=path.stem, map=str(path)), grid, map_graph=graph_beside(path, files))


def _odd_spot(world: World, pose: Pose) -> str:
    """Only the pose's own point is tried: the simulator, which knows the robot, tries its whole footprint."""
    layout, floor = world.layout, world.base_map
    point = np.array([[pose.x, pose.y]])
    if world.site.zones.gaps(point)[0] <= 0:
        return "inside a keep-out zone"
    if any(obstacle.shape.gaps(point)[0] <= 0 for obstacle in layout.obstacles):
        return "inside an obstacle"
    if floor is None:
        assert layout.bounds is not None
        return "" if ((layout.bounds[:2] <= point) & (point <= layout.bounds[2:])).all() else "out of bounds"
    cell = floor.cells_at(point)
    if not floor.contains(cell)[0]:
        return "off the map"
    return "inside an obstacle" if floor.occupied[cell[0, 1], cell[0, 0]] else ""


def _take_params(document: Table, params: Mapping[str, Scalar], problems: list[Problem]) -> None:
    wanted = document.values.get("from_params")
    for name, target in wanted.values.items() if isinstance(wanted, Table) else ():
        if not isinstance(target, Scalar):
            continue  # validation says what is wrong with it
        *sections, key = target.text.split(".")
        table: Yaml | None = document
        for section in sections:
            table = table.values.get(section) if isinstance(table, Table) else None
        if not isinstance(table, Table) or not isinstance(table.values.get(key), Scalar):
            problems.append(
                Problem(target.place, f"this file has no single value '{target.text}' to replace")
            )
        elif name in params:
            table.values[key] = params[name]


def _draw(shape: Circle | Box, grid: Grid) -> None:
    # Taking in cells just outside the edge keeps shapes thinner than a cell from vanishing or leaking.
    slack = 0.499 * grid.resolution if _thickness(shape) >= grid.resolution else 0.71 * grid.resolution
    _fill(shape, grid, OCCUPIED, slack)


def _fill(shape: Circle | Box, grid: Grid, value: int, slack: float) -> None:
    centre = grid.cells_at(np.array([[shape.x, shape.y]]))[0]
    reach = math.ceil(shape.reach / grid.resolution) + 1
    low, high = np.maximum(centre - reach, 0), np.minimum(centre + reach + 1, (grid.width, grid.height))
    if (low < high).all():
        cells = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T
        columns, rows = cells[shape.gaps(grid.centres_of(cells)) <= slack].T
        grid.cells[rows, columns] = value


def _thickness(shape: Circle | Box) -> float:
    return 2 * shape.radius if isinstance(shape, Circle) else min(shape.width, shape.height)
