"""The pieces of the mapped world that people could carry about."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import cast

import numpy as np
from numpy.typing import NDArray

from missiontree.config.obstacles import Box, Circle
from missiontree.config.world import World
from missiontree.core.grid import FREE, OCCUPIED, Grid
from missiontree.simulation.interface import Part, Simulator
from missiontree.simulation.scene import Scene

_LONGEST = 2.5  # m; anything longer is part of the building
_THINNEST = 0.25  # m; a thinner box is a piece of wall, or of a dock
_FAR_AWAY = 1e4  # m; where a circle waits, as it must keep its row
Shift = tuple[float, float]


class Piece(ABC):
    """`shape` encloses it where the map has it."""

    def __init__(self, scene: Scene, shape: Circle | Box) -> None:
        self._scene, self.shape = scene, shape
        self.x, self.y, self.reach = shape.x, shape.y, shape.reach
        self.shift: Shift | None = (0.0, 0.0)  # None while it is gone

    def put(self, shift: Shift | None) -> None:
        self._move(shift)
        self.shift = shift

    def shifted(self, shift: Shift) -> Circle | Box:
        return self.shape.model_copy(update={"x": self.x + shift[0], "y": self.y + shift[1]})

    @abstractmethod
    def _move(self, shift: Shift | None) -> None: ...


class _BoxPiece(Piece):
    def _move(self, shift: Shift | None) -> None:
        if self.shift is not None:
            self._scene.remove(cast("Box", self.shifted(self.shift)))
        if shift is not None:
            self._scene.add([self.shifted(shift)])


class _CirclePiece(Piece):
    def __init__(self, scene: Scene, circle: Circle, row: int) -> None:
        super().__init__(scene, circle)
        self._row = row

    def _move(self, shift: Shift | None) -> None:
        dx, dy = shift or (_FAR_AWAY, _FAR_AWAY)
        self._scene.move_circle(self._row, self.x + dx, self.y + dy)


class _Island(Piece):
    """Occupied cells of the map image that touch no others."""

    def __init__(self, scene: Scene, grid: Grid, cells: NDArray[np.int64]) -> None:
        self._points = grid.centres_of(cells)
        low, high = self._points.min(axis=0), self._points.max(axis=0)
        (x, y), (width, height) = ((low + high) / 2).tolist(), (high - low + grid.resolution).tolist()
        super().__init__(scene, Box(x=x, y=y, width=width, height=height))

    def _move(self, shift: Shift | None) -> None:
        grid = self._scene.cells
        assert grid is not None
        values = grid.cells.copy()
        for at, value in ((self.shift, FREE), (shift, OCCUPIED)):
            if at is not None:
                cells = grid.cells_at(self._points + at)
                columns, rows = cells[grid.contains(cells)].T
                values[rows, columns] = value
        self._scene.set_cells(Grid(values, grid.resolution, grid.origin))


class Furniture(Part):
    """Joins the simulator when a fault first needs it, so that several faults share the pieces."""

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator)
        self.pieces = _pieces(simulator.world, simulator.scene)
        simulator.parts.append(self)


def _pieces(world: World, scene: Scene) -> list[Piece]:
    """Mapped circles and boxes of a furniture's size, and such islands in the map image."""
    solid = world.layout.solid_shapes
    circles = [shape for shape in solid if isinstance(shape, Circle)]
    pieces: list[Piece] = [
        _CirclePiece(scene, circle, row)
        for row, circle in enumerate(circles)
        if circle.mapped and not circle.route and 2 * circle.radius <= _LONGEST
    ]
    pieces += [
        _BoxPiece(scene, box)
        for box in solid
        if isinstance(box, Box) and box.mapped
        if min(box.width, box.height) >= _THINNEST and max(box.width, box.height) <= _LONGEST
    ]
    return pieces + (_islands(world.solid_map, scene) if world.solid_map else [])


def _islands(grid: Grid, scene: Scene) -> list[Piece]:
    from scipy import ndimage

    labels, _ = ndimage.label(grid.occupied, np.ones((3, 3)))
    islands: list[Piece] = []
    for label, (rows, columns) in enumerate(ndimage.find_objects(labels), 1):
        size = math.hypot(rows.stop - rows.start, columns.stop - columns.start) * grid.resolution
        if _THINNEST <= size <= _LONGEST:
            cells = np.argwhere(labels[rows, columns] == label)[:, ::-1] + (columns.start, rows.start)
            islands.append(_Island(scene, grid, cells))
    return islands
