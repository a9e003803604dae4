"""Colour edges, and the circles that they vote for."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.kernels import kernel

Bytes = NDArray[np.uint8]
Singles = NDArray[np.float32]

FAINT = 0.025  # change a pixel, as a share of the brightness there; below it there is no edge
CLEAR = 0.07  # and from here on there surely is one
_DARK = 30.0  # grey levels added to the brightness, so that noise in a shadow is no edge
_CELL = 0.2  # of a radius: the side of a cell that collects votes
_LEAST_VOTES = 0.14  # share of a rim


@kernel("f4[:,:,::1](u1[:,:,::1], u1[:,::1])")
def gradients(picture: Bytes, wanted: Bytes) -> Singles:
    """Rows x columns x (dx, dy, length), in whichever channel changes most, at the `wanted` pixels."""
    rows, columns = wanted.shape
    found = np.zeros((rows, columns, 3), np.float32)
    for y in range(1, rows - 1):
        for x in range(1, columns - 1):
            if not wanted[y, x]:
                continue
            most, across, down, bright = 0.0, 0.0, 0.0, 0.0
            for c in range(3):
                falling = float(picture[y + 1, x + 1, c]) - float(picture[y - 1, x - 1, c])
                rising = float(picture[y - 1, x + 1, c]) - float(picture[y + 1, x - 1, c])
                dx = 3 * (falling + rising) + 10 * (float(picture[y, x + 1, c]) - float(picture[y, x - 1, c]))
                dy = 3 * (falling - rising) + 10 * (float(picture[y + 1, x, c]) - float(picture[y - 1, x, c]))
                bright = max(bright, float(picture[y, x, c]))
                if dx * dx + dy * dy > most:
                    most, across, down = dx * dx + dy * dy, dx, dy
            scale = 1 / (32 * (bright + _DARK))  # Scharr's weights sum to 32
            found[y, x, 0], found[y, x, 1], found[y, x, 2] = (
                across * scale,
                down * scale,
                math.sqrt(most) * scale,
            )
    return found


@kernel("f4[:,::1](f4[:,:,::1], u1[:,::1])")
def edge_points(gradient: Singles, labels: Bytes) -> Singles:
    """N x (x, y, inward x, inward y, weight): the ridges of `gradient`, once for each side that has a colour."""
    rows, columns = labels.shape
    points = np.empty((rows * columns // 2, 5), np.float32)
    count = 0
    for y in range(2, rows - 2):
        for x in range(2, columns - 2):
            length = gradient[y, x, 2]
            if length < FAINT or count + 2 > len(points):
                continue
            ux, uy = gradient[y, x, 0] / length, gradient[y, x, 1] / length
            i, j = round(uy), round(ux)
            if length < gradient[y + i, x + j, 2] or length <= gradient[y - i, x - j, 2]:
                continue
            i, j = round(2 * uy), round(2 * ux)
            for side in (1, -1):
                inner, outer = labels[y + side * i, x + side * j], labels[y - side * i, x - side * j]
                if inner:
                    weight = 1.0 if inner != outer else 0.7 * min(1.0, length / CLEAR)
                    point = points[count]
                    point[0], point[1], point[2], point[3], point[4] = x, y, side * ux, side * uy, weight
                    count += 1
    return points[:count]


@kernel("f4[:,::1](f4[:,::1], f8, i8, i8)")
def voted_centres(points: Singles, radius: float, rows: int, columns: int) -> Singles:
    """N x (x, y, radius, share of the rim that voted) for the likely circles of about this radius."""
    cell = max(1.5, _CELL * radius)
    margin = 3  # cells outside the picture
    votes = np.zeros((int(rows / cell) + 2 * margin + 1, int(columns / cell) + 2 * margin + 1), np.float32)
    for k in range(len(points)):
        x = (points[k, 0] + radius * points[k, 2]) / cell + margin
        y = (points[k, 1] + radius * points[k, 3]) / cell + margin
        if 0 <= x < votes.shape[1] - 1 and 0 <= y < votes.shape[0] - 1:
            i, j, weight = int(y), int(x), points[k, 4]
            right, below = x - j, y - i
            votes[i, j] += weight * (1 - below) * (1 - right)
            votes[i, j + 1] += weight * (1 - below) * right
            votes[i + 1, j] += weight * below * (1 - right)
            votes[i + 1, j + 1] += weight * below * right
    rim = math.tau * radius
    peaks = np.empty((votes.size // 2, 4), np.float32)
    count = 0
    for i in range(1, votes.shape[0] - 1):
        for j in range(1, votes.shape[1] - 1):
            here = votes[i, j]
            if here < 0.5 * _LEAST_VOTES * rim or count == len(peaks):
                continue
            total, x, y, most = 0.0, 0.0, 0.0, 0.0
            for di in range(-1, 2):
                for dj in range(-1, 2):
                    near = votes[i + di, j + dj]
                    total, x, y, most = total + near, x + dj * near, y + di * near, max(most, near)
            share = (here + 0.25 * (total - here)) / rim
            if here == most and share >= _LEAST_VOTES:
                peak = peaks[count]
                peak[0], peak[1] = (j + x / total - margin) * cell, (i + y / total - margin) * cell
                peak[2], peak[3] = radius, share
                count += 1
    return peaks[:count]
