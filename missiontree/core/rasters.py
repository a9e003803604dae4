"""Distances and regions in a mask. SciPy has both, but importing it takes longer than a simulated mission."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.kernels import kernel


def distance_transform(marked: NDArray[np.bool_]) -> NDArray[np.float32]:
    """The exact distance, in cells, from each cell to the nearest marked one, of which there must be one."""
    distances = np.empty(marked.shape, np.float32)
    _measure(np.array(marked, np.bool_, order="C"), distances, np.empty((3, marked.shape[1]), np.int64))
    return distances


def label_regions(mask: NDArray[np.bool_]) -> NDArray[np.int32]:
    """0 outside the mask. Inside, cells that share an edge share a number, from 1 up in reading order."""
    labels = np.where(mask, np.int32(-1), np.int32(0)).astype(np.int32, order="C", copy=False)
    _flood(labels.ravel(), mask.shape[1], np.empty(mask.size, np.int32))
    return labels


@kernel("void(b1[:, ::1], f4[:, ::1], i8[:, ::1])")
def _measure(marked: NDArray[np.bool_], distances: NDArray[np.float32], scratch: NDArray[np.int64]) -> None:
    """Meijster's method: distances along each column, then the lower envelope of their parabolas in each row."""
    rows, columns = marked.shape
    for row in range(rows):
        for x in range(columns):
            above = distances[row - 1, x] if row else rows + columns
            distances[row, x] = 0 if marked[row, x] else above + 1
    for row in range(rows - 2, -1, -1):
        for x in range(columns):
            if distances[row + 1, x] < distances[row, x]:
                distances[row, x] = distances[row + 1, x] + 1
    # Of each parabola in the envelope, scratch holds the column, the squared height and where it takes over.
    for row in range(rows):
        top = -1
        for x in range(columns):
            height = int(distances[row, x])
            height *= height
            begins = 0
            while top >= 0:
                other = scratch[0, top]
                crossing = (x * x - other * other + height - scratch[1, top]) / (2 * (x - other))
                if crossing >= scratch[2, top]:
                    begins = int(crossing) + 1
                    break
                top -= 1
            if begins < columns:
                top += 1
                scratch[0, top], scratch[1, top], scratch[2, top] = x, height, begins
        for x in range(columns - 1, -1, -1):
            across = x - scratch[0, top]
            distances[row, x] = math.sqrt(across * across + scratch[1, top])
            if x == scratch[2, top]:
                top -= 1


@kernel("void(i4[::1], i8, i4[::1])", rare=True)
def _flood(labels: NDArray[np.int32], width: int, stack: NDArray[np.int32]) -> None:
    count = 0
    for seed in range(len(labels)):
        if labels[seed] >= 0:
            continue
        count += 1
        labels[seed], stack[0], size = count, seed, 1
        while size:
            size -= 1
            cell = stack[size]
            x = cell % width
            for beside in (
                cell - width,
                cell + width,
                cell - 1 if x else -1,
                cell + 1 if x + 1 < width else -1,
            ):
                if 0 <= beside < len(labels) and labels[beside] < 0:
                    labels[beside], stack[size] = count, beside
                    size += 1
