"""The compiled loops of the cost map. They work tile by tile, and pass over the tiles in which nothing has changed."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel

Layer = NDArray[np.float32]
Mask = NDArray[np.bool_]

TILE_ROWS, TILE_COLUMNS = 16, 64  # cells; wide, because the loops over a row are vectorised
_ZERO, _ONE, _BLOCKED = np.float32(0), np.float32(1), np.float32(np.inf)
_MIX, _HALF_WORD = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)


def all_tiles(shape: tuple[int, ...]) -> Mask:
    return np.ones((-(-shape[0] // TILE_ROWS), -(-shape[1] // TILE_COLUMNS)), np.bool_)


def tiles_of(rows: slice, columns: slice) -> tuple[slice, slice]:
    """Those that hold a window of cells."""
    return (
        slice(rows.start // TILE_ROWS, rows.stop // TILE_ROWS + 1),
        slice(columns.start // TILE_COLUMNS, columns.stop // TILE_COLUMNS + 1),
    )


def boxes_round(points: Floats, cells: int, shape: tuple[int, ...]) -> NDArray[np.int64]:
    """The left, top, right and bottom of the cells that each point reaches; the last two lie just beyond."""
    boxes = points.astype(np.int64).repeat(2, axis=0).reshape(-1, 4)
    # A row whose length is a multiple of eight leaves no slow remainder to the vector code.
    boxes += (-cells, -cells, (2 * cells + 8) // 8 * 8 - cells, cells + 1)
    return np.minimum(np.maximum(boxes, 0, out=boxes), shape[::-1] * 2, out=boxes)


@kernel("void(u8[:, ::1], i8[:, ::1], u8[:, ::1])")
def sum_up(points: NDArray[np.uint64], boxes: NDArray[np.int64], sums: NDArray[np.uint64]) -> None:
    """Add a hash of each point's bits to the sum of every tile that it reaches."""
    for index in range(len(points)):
        bits = points[index, 0] * _MIX
        bits = (bits ^ bits >> _HALF_WORD ^ points[index, 1]) * _MIX + _MIX
        bits = (bits ^ bits >> _HALF_WORD) * _MIX
        for down in range(boxes[index, 1] // TILE_ROWS, (boxes[index, 3] - 1) // TILE_ROWS + 1):
            for along in range(boxes[index, 0] // TILE_COLUMNS, (boxes[index, 2] - 1) // TILE_COLUMNS + 1):
                sums[down, along] += bits


@kernel("void(f4[:, ::1], b1[:, ::1], f4[:, ::1], b1[:, ::1], f8[:, ::1], i8[:, ::1], f4)")
def measure(
    room: Layer, stale: Mask, distances: Layer, shut: Mask, points: Floats, boxes: NDArray[np.int64], size: float
) -> None:  # fmt: skip
    """Work out the room in the `stale` tiles. `points` are in cells of `size` metres; a `shut` cell has no room."""
    height, width = room.shape
    half = np.float32(size / 2)
    for row in range(height):
        for along in range(stale.shape[1]):
            if stale[row // TILE_ROWS, along]:
                for count in range(min(TILE_COLUMNS, width - along * TILE_COLUMNS)):
                    column = np.uint64(along * TILE_COLUMNS + count)  # unsigned, so that it is vectorised
                    mapped = distances[row, column] - half
                    room[row, column] = _ZERO if shut[row, column] else mapped
    for index in range(len(points)):
        left, top, right, bottom = boxes[index, 0], boxes[index, 1], boxes[index, 2], boxes[index, 3]
        wanted = False
        for down in range(top // TILE_ROWS, (bottom - 1) // TILE_ROWS + 1):
            for along in range(left // TILE_COLUMNS, (right - 1) // TILE_COLUMNS + 1):
                wanted |= stale[down, along]
        # The other tiles that it reaches hold it already, so it changes nothing there.
        first = np.float32(left + 0.5 - points[index, 0])
        for row in range(top, bottom * wanted):
            up = np.float32(row + 0.5 - points[index, 1])
            for count in range(right - left):
                across, column = first + np.float32(np.int32(count)), np.uint64(left + count)
                distance = size * math.sqrt(across * across + up * up)
                room[row, column] = distance if distance < room[row, column] else room[row, column]


@kernel("void(f4[:, ::1], b1[:, ::1], f4[:, ::1], f4, f4, f4, f4[:, ::1])")
def price(
    room: Layer, stale: Mask, slowness: Layer, inflation: float, clearance: float, most: float, walled: Layer
) -> None:
    """Put the costs of the `stale` tiles inside the border of `walled`. `slowness` may be one row for all."""
    height, width = room.shape
    for row in range(height):
        slow_row = row * (len(slowness) > 1)
        for along in range(stale.shape[1]):
            if stale[row // TILE_ROWS, along]:
                for count in range(min(TILE_COLUMNS, width - along * TILE_COLUMNS)):
                    column = np.uint64(along * TILE_COLUMNS + count)
                    squeeze = _ONE - (room[row, column] - inflation) / clearance
                    cost = _ONE + most * (squeeze * squeeze) if squeeze > 0 else _ONE
                    cost = (_BLOCKED if room[row, column] < inflation else cost) * slowness[slow_row, column]
                    walled[row + 1, np.uint64(along * TILE_COLUMNS + count + 1)] = cost
