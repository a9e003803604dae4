"""A scan in plain characters, for a terminal."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.scan import Scan

_ROWS, _COLUMNS = 10, 30  # to each side of the middle
_ASPECT = 2.0  # a character's height over its width
_SHOWN = 80  # per cent of the points, at least


def sketch(scan: Scan) -> str:
    """Seen from above, with the robot's front upwards."""
    points = scan.points
    reach = float(np.percentile(np.abs(points).max(axis=1), _SHOWN)) if len(points) else 1.0
    row_height = math.ceil(reach / _ROWS / 0.05 + 1e-6) * 0.05  # m
    cells = np.full((2 * _ROWS + 1, 2 * _COLUMNS + 1), " ")
    rows, columns = np.rint(points * (-1 / row_height, -_ASPECT / row_height)).astype(int).T
    inside = (abs(rows) <= _ROWS) & (abs(columns) <= _COLUMNS)
    cells[rows[inside] + _ROWS, columns[inside] + _COLUMNS] = "#"
    cells[_ROWS, _COLUMNS] = "^"
    edge = f"+{'-' * cells.shape[1]}+"
    caption = f"The robot is the ^ and faces up; the top edge is {_ROWS * row_height:.1f} m ahead."
    return "\n".join((edge, *(f"|{''.join(row)}|" for row in cells), edge, caption))
