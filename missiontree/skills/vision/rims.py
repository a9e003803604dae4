"""Fitting a circle to a ball's rim, and what each part of that rim shows."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel
from missiontree.skills.vision.edges import CLEAR, FAINT, Bytes, Singles

SPOKES = 40
_ANGLES = np.arange(SPOKES) * math.tau / SPOKES
RIM = np.column_stack((np.cos(_ANGLES), np.sin(_ANGLES)))
_SEEDS = np.arange(96) + 0.5  # as in a sunflower, so that each stands for as much of the disc
DISC = (
    0.92
    * np.sqrt(_SEEDS / len(_SEEDS))[:, None]
    * np.column_stack((np.cos(2.39996 * _SEEDS), np.sin(2.39996 * _SEEDS)))
)
OUTSIDE = 255  # the label of what is beyond the picture or masked

# What a spoke meets at the rim: no picture; not the colour; the colour on both sides; the colour only inside.
UNSEEN, COVERED, INNER, OUTLINE = range(4)

_SEARCHES = (0.2, 0.12, 0.08)  # of the radius, each way
_ASKEW = math.sin(math.radians(27)) ** 2  # an edge this far from the tangent is no part of the rim


@kernel("i8(u1[:,::1], f8, f8)")
def label_at(labels: Bytes, x: float, y: float) -> int:
    i, j = int(y + 1.5) - 1, int(x + 1.5) - 1
    return int(labels[i, j]) if 0 <= i < labels.shape[0] and 0 <= j < labels.shape[1] else OUTSIDE


@kernel("i8(u1[:,::1], f8, f8, f8, f8[::1])")
def _colour_of(labels: Bytes, x: float, y: float, radius: float, counts: Floats) -> int:
    """The commonest in the disc, or 0 if there is too little of it."""
    counts[:] = 0
    for k in range(0, len(DISC), 2):
        counts[label_at(labels, x + radius * DISC[k, 0], y + radius * DISC[k, 1])] += 2
    colour = 1 + int(np.argmax(counts[1:40]))
    return colour if counts[colour] > 0.25 * len(DISC) else 0


@kernel("UniTuple(f8, 2)(f4[:,:,::1], f8, f8, f8, f8, f8)")
def _edge_on_spoke(
    gradient: Singles, x: float, y: float, ux: float, uy: float, reach: float
) -> tuple[float, float]:
    """How far out from (x, y) the best edge across the spoke is, and how good it is, from 0 to 1."""
    best, offset, quality = 0.0, 0.0, 0.0
    steps = int(reach + 0.99)
    for step in range(-steps, steps + 1):
        i, j = int(y + step * uy + 0.5), int(x + step * ux + 0.5)
        if not (1 <= i < gradient.shape[0] - 1 and 1 <= j < gradient.shape[1] - 1):
            continue
        length = gradient[i, j, 2]
        if length < FAINT:
            continue
        askew = ((gradient[i, j, 0] * uy - gradient[i, j, 1] * ux) / length) ** 2 / _ASKEW
        di, dj = (0, 1) if abs(ux) > abs(uy) else (1, 0)
        before, after = gradient[i - di, j - dj, 2], gradient[i + di, j + dj, 2]
        if askew >= 1 or length < before or length < after:
            continue
        between = 0.5 * (after - before) / max(2 * length - before - after, 1e-6)
        out = (j + dj * between - x) * ux + (i + di * between - y) * uy
        good = (1 - askew) * min(1.0, length / CLEAR) * (1 - (out / (reach + 0.5)) ** 2)
        if good * math.sqrt(length) > best:
            best, offset, quality = good * math.sqrt(length), out, good
    return offset, quality


@kernel("i8(u1[:,::1], i8, f8, f8, f8, f8, f8)")
def _kind_of_spoke(labels: Bytes, colour: int, x: float, y: float, ux: float, uy: float, gap: float) -> int:
    inner, outer = label_at(labels, x - gap * ux, y - gap * uy), label_at(labels, x + gap * ux, y + gap * uy)
    if inner == OUTSIDE or outer == OUTSIDE:
        return UNSEEN
    if inner != colour and label_at(labels, x - 1.7 * gap * ux, y - 1.7 * gap * uy) != colour:
        return COVERED
    return INNER if outer == colour else OUTLINE


@kernel("Tuple((f8[:,::1], f8[:,::1], u1[:,::1]))(f4[:,:,::1], u1[:,::1], f4[:,::1])")
def fit_rims(gradient: Singles, labels: Bytes, guesses: Singles) -> tuple[Floats, Floats, Bytes]:
    """For N guesses (x, y, radius): N x (x, y, radius, colour), and each spoke's edge and kind.

    The colour is 0 where a guess came to nothing.
    """
    circles = np.zeros((len(guesses), 4))
    edges = np.zeros((len(guesses), SPOKES))
    kinds = np.zeros((len(guesses), SPOKES), np.uint8)
    counts = np.zeros(256)
    for n in range(len(guesses)):
        x, y, radius = float(guesses[n, 0]), float(guesses[n, 1]), float(guesses[n, 2])
        colour = _colour_of(labels, x, y, radius, counts)
        for turn in range(len(_SEARCHES) if colour else 0):
            reach, gap = max(1.0, _SEARCHES[turn] * radius), max(1.5, 0.13 * radius)
            # Least squares for the shift and the growth. The first terms hold back what an arc leaves open.
            xx, yy, rr, xy, xr, yr, bx, by, br = 0.1, 0.1, 0.1, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
            stride = 1 if turn else 2  # most guesses end in the first turn
            for k in range(0, SPOKES, stride):
                ux, uy = RIM[k, 0], RIM[k, 1]
                out, good = _edge_on_spoke(gradient, x + radius * ux, y + radius * uy, ux, uy, reach)
                kind = _kind_of_spoke(
                    labels, colour, x + (radius + out) * ux, y + (radius + out) * uy, ux, uy, gap
                )
                edges[n, k], kinds[n, k] = good, kind
                w = stride * good * (1.0 if kind == OUTLINE else 0.5 if kind == INNER else 0.0)
                xx, yy, rr, xy, xr, yr = (
                    xx + w * ux * ux,
                    yy + w * uy * uy,
                    rr + w,
                    xy + w * ux * uy,
                    xr + w * ux,
                    yr + w * uy,
                )
                bx, by, br = bx + w * ux * out, by + w * uy * out, br + w * out
            if rr < 0.14 * SPOKES:
                colour = 0
                break
            xx, xy, yy, bx, by = (
                xx - xr * xr / rr,
                xy - xr * yr / rr,
                yy - yr * yr / rr,
                bx - xr * br / rr,
                by - yr * br / rr,
            )
            dx, dy = (bx * yy - by * xy) / (xx * yy - xy * xy), (by * xx - bx * xy) / (xx * yy - xy * xy)
            x, y, radius = x + dx, y + dy, max(2.0, radius + (br - xr * dx - yr * dy) / rr)
        circles[n, 0], circles[n, 1], circles[n, 2], circles[n, 3] = x, y, radius, colour
    return circles, edges, kinds
