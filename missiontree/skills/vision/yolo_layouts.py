"""The three forms of a YOLO model's output."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from missiontree.core.geometry import Floats

_MOST_CANDIDATES = 3000
_MOST_BOXES = 300
_MOST_END_TO_END_ROWS = 1000


class Layout(NamedTuple):
    kind: str  # v5, v8 or end_to_end
    transposed: bool = False  # a box is a column


def layout_of(shape: Sequence[int], classes: int, size: Sequence[int], end_to_end: bool = False) -> Layout:
    """`classes` is 0 if unknown, and `size` is the input's. Raises ValueError."""
    if len(shape) == 3 and shape[0] == 1:
        rows, columns = shape[1:]
        cells = [sum(-(-size[0] // s) * -(-size[1] // s) for s in (8, 16, 32, 64)[:n]) for n in (3, 4)]
        is_v5_grid = rows in [3 * count for count in cells]
        # A v5 model of one class has six columns too, but a row for each of three anchors in every cell.
        few_rows = rows <= _MOST_END_TO_END_ROWS and not is_v5_grid
        if (
            columns == 6
            and (end_to_end or few_rows)
            and (end_to_end or rows != 4 + classes or rows > columns)
        ):
            return Layout("end_to_end")
        if classes:
            if rows == 4 + classes and not (is_v5_grid and columns == 5 + classes):
                return Layout("v8", transposed=True)
            if columns == 5 + classes:
                return Layout("v5")
            if columns == 4 + classes and rows in cells:
                return Layout("v8")
        elif 5 <= rows < columns:
            return Layout("v8", transposed=True)
        elif 6 <= columns < rows:
            return Layout("v8" if rows in cells else "v5")
    known = f" for {classes} classes" if classes else ""
    raise ValueError(
        f"unknown layout: its output is {list(shape)}{known}. YOLOv5 gives [1, boxes, 5 + classes], "
        "v8 and 11 give [1, 4 + classes, boxes], and end-to-end models [1, 300, 6]"
    )


def decode(
    output: Floats, layout: Layout, min_score: float, overlap: float
) -> Iterator[tuple[Floats, float, int]]:
    """Each thing's corners in the input's pixels, its score and its class, the surest first."""
    rows = output[0].T if layout.transposed else output[0]
    if layout.kind == "end_to_end":
        scores, classes = rows[:, 4], rows[:, 5]
    else:
        each = rows[:, 5:] * rows[:, 4:5] if layout.kind == "v5" else rows[:, 4:]
        scores, classes = each.max(axis=1), each.argmax(axis=1)
    kept = np.flatnonzero((scores >= min_score) & (scores > 0))
    kept = kept[np.isfinite(rows[kept]).all(axis=1)]
    kept = kept[np.argsort(-scores[kept], kind="stable")][:_MOST_CANDIDATES]
    boxes = rows[kept, :4].astype(np.float64)
    if layout.kind != "end_to_end":
        boxes = np.hstack((boxes[:, :2] - boxes[:, 2:] / 2, boxes[:, :2] + boxes[:, 2:] / 2))
    left = np.arange(len(kept))
    for _ in range(_MOST_BOXES):
        if not len(left):
            return
        best, left = left[0], left[1:]
        yield boxes[best], float(scores[kept[best]]), int(classes[kept[best]])
        if layout.kind != "end_to_end":
            left = left[
                (overlaps(boxes[best], boxes[left]) <= overlap) | (classes[kept[left]] != classes[kept[best]])
            ]


def overlaps(box: Floats, others: Floats) -> Floats:
    """Intersection over union of one box with N x 4 others."""
    sides = np.minimum(box[2:], others[:, 2:]) - np.maximum(box[:2], others[:, :2])
    shared = np.maximum(sides, 0).prod(axis=1)
    union = (box[2:] - box[:2]).prod() + (others[:, 2:] - others[:, :2]).prod(axis=1) - shared
    ratios: Floats = shared / np.maximum(union, 1e-9)
    return ratios
