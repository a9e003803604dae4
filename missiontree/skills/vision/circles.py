"""Discs of known colours, also where they touch, hide each other or lie behind bars.

Edges vote for circles, and each is fitted to its rim. Then the best is taken, again and again. What it covers can
no longer speak for another circle, nor against one, so a ball that is half behind it is judged by its other half.
"""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from missiontree.core.geometry import Floats
from missiontree.core.kernels import compile_kernels, kernel
from missiontree.skills.vision.edges import Bytes, edge_points, gradients, voted_centres
from missiontree.skills.vision.palette import Palette
from missiontree.skills.vision.rims import (
    COVERED,
    DISC,
    INNER,
    OUTLINE,
    OUTSIDE,
    RIM,
    SPOKES,
    fit_rims,
    label_at,
)

_SMALL_RADII = (4.0, 5.0, 6.2, 7.5, 8.8, 10.2, 11.7)
_OCTAVE = tuple(13.3 * 2 ** (step / 6) for step in range(6))  # larger circles are sought in a halved picture
_MOST_GUESSES = 350  # for each halving; it bounds the time that a picture of noise takes
_BAR = np.ones((7, 7), np.uint8)  # pixels; anything pale and thinner is a bar or a glint
_PALER = 20  # grey levels

_LEAST_SHOWN = 0.15  # share of a disc
_WELL_FILLED = 0.7  # share of what is free of a disc
_SPECK = 130.0  # over the radius, spokes that are asked for on top: anything small enough looks round
_CLEAR_RIM = 0.7  # the support that scores 1
_BESIDE_ITS_LIKE, _ACROSS_ANOTHER_SIZE = 1.7, 0.7  # balls that touch are equally far off, so equally large


class Disc(NamedTuple):
    x: float
    y: float
    radius: float
    label: int
    score: float


def prepare() -> None:
    """Compiles what `find_discs` needs, so that the first picture does not wait."""
    compile_kernels(gradients, fit_rims, _choose)


def find_discs(picture: Bytes, palette: Palette, unseen: Bytes, min_score: float) -> list[Disc]:
    """The surest first. `unseen` is 255 where the picture shows nothing of the world, and elsewhere 0."""
    fits, finest = [], None
    radii, scale = (*_SMALL_RADII, *_OCTAVE), 1
    while min(unseen.shape) > 2 * radii[0]:
        smooth = np.asarray(cv2.GaussianBlur(_without_bars(picture), (3, 3), 0.7), np.uint8)
        colours = palette.labels(smooth) & ~unseen
        labels = colours | unseen
        finest = labels if finest is None else finest
        gradient = gradients(smooth, np.asarray(cv2.dilate(colours, np.ones((5, 5), np.uint8))))
        points = edge_points(gradient, colours)
        guesses = np.vstack([voted_centres(points, radius, *labels.shape) for radius in radii])
        surest = np.argsort(-guesses[:, 3] * np.sqrt(guesses[:, 2]), kind="stable")[:_MOST_GUESSES]
        circles, edges, kinds = fit_rims(gradient, labels, guesses[surest])
        circles[:, :3] *= scale
        fits.append([each[circles[:, 3] > 0] for each in (circles, edges, kinds)])
        picture, unseen = np.asarray(cv2.pyrDown(picture)), np.ascontiguousarray(unseen[::2, ::2])
        radii, scale = _OCTAVE, 2 * scale
    if finest is None:
        return []
    circles, edges, kinds = (np.concatenate(each) for each in zip(*fits, strict=True))
    scores = _choose(circles, edges, kinds, finest, min_score)
    order = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores)]
    found = np.column_stack((circles, np.minimum(scores, 1)))[order].tolist()
    return [Disc(x, y, radius, round(label), score) for x, y, radius, label, score in found]


def _without_bars(picture: Bytes) -> Bytes:
    """Thin bars slice a ball into pieces, which an opening joins. It is kept from all else, as it blunts rims."""
    opened = cv2.morphologyEx(picture, cv2.MORPH_OPEN, _BAR)
    (blue, green, red), (open_blue, open_green, open_red) = cv2.split(picture), cv2.split(opened)
    paler = cv2.subtract(
        cv2.min(cv2.min(blue, green), red), cv2.min(cv2.min(open_blue, open_green), open_red)
    )
    bars = cv2.dilate(cv2.threshold(paler, _PALER, 255, cv2.THRESH_BINARY)[1], np.ones((3, 3), np.uint8))
    return np.asarray(cv2.copyTo(opened, bars, picture.copy()))


@kernel("f8(f8[::1], f8[::1], u1[::1], u1[:, ::1], u1[:, ::1])")
def _score(circle: Floats, edges: Floats, kinds: Bytes, labels: Bytes, taken: Bytes) -> float:
    """How much of the rim that should show does show, less for a disc that has too little of its colour."""
    x, y, radius, colour = circle[0], circle[1], circle[2], circle[3]
    own, free = 0, 0
    for k in range(len(DISC)):
        px, py = x + radius * DISC[k, 0], y + radius * DISC[k, 1]
        label = label_at(labels, px, py)
        if label != OUTSIDE and label_at(taken, px, py) == 0:
            free += 1
            own += label == colour
    if own < _LEAST_SHOWN * len(DISC):
        return 0.0
    support, asked = 0.0, _SPECK / radius
    for k in range(SPOKES):
        if label_at(taken, x + 0.9 * radius * RIM[k, 0], y + 0.9 * radius * RIM[k, 1]) == 1:
            asked += 0.1
        elif kinds[k] == OUTLINE:
            support, asked = support + edges[k], asked + 1
        elif kinds[k] == INNER:  # another ball of its colour, or else a seam
            support, asked = support + 0.85 * edges[k], asked + 1
        else:
            asked += 0.6 if kinds[k] == COVERED else 0.3
    return float(support / asked / _CLEAR_RIM * min(1.0, own / free / _WELL_FILLED))


@kernel("f8[::1](f8[:, ::1], f8[:, ::1], u1[:, ::1], u1[:, ::1], f8)")
def _choose(circles: Floats, edges: Floats, kinds: Bytes, labels: Bytes, least: float) -> Floats:
    """Each circle's score when it was taken, or 0."""
    taken = np.zeros_like(labels)
    scores, chosen, trust = np.zeros(len(circles)), np.zeros(len(circles)), np.ones(len(circles))
    for n in range(len(circles)):
        scores[n] = _score(circles[n], edges[n], kinds[n], labels, taken)
    while len(scores):
        best = np.argmax(scores)
        if scores[best] < least or scores[best] <= 0:
            break
        chosen[best], scores[best] = scores[best], 0.0
        x, y, radius = circles[best, 0], circles[best, 1], circles[best, 2]
        for i in range(max(0, int(y - radius)), min(labels.shape[0], int(y + radius) + 2)):
            for j in range(max(0, int(x - radius)), min(labels.shape[1], int(x + radius) + 2)):
                if (j - x) ** 2 + (i - y) ** 2 <= radius**2:
                    taken[i, j] = 1
        for n in range(len(circles)):
            apart = np.hypot(circles[n, 0] - x, circles[n, 1] - y) / (circles[n, 2] + radius)
            if scores[n] > 0 and apart < 1.2:
                if 0.78 < circles[n, 2] / radius < 1.28:
                    trust[n] = _BESIDE_ITS_LIKE
                elif apart < 1 and trust[n] == 1:
                    trust[n] = _ACROSS_ANOTHER_SIZE
                scores[n] = trust[n] * _score(circles[n], edges[n], kinds[n], labels, taken)
    return chosen
