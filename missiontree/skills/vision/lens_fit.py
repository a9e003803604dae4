"""A lens's model from views of a board, and how far it can be trusted."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from missiontree.core.geometry import Floats
from missiontree.skills.vision.boards import BoardView
from missiontree.skills.vision.camera_info import defect_of
from missiontree.skills.vision.camera_model import CameraModel

LEAST_VIEWS = 4
_MOST_VIEWS = 60  # the fit's time grows with their cube
_SAME_VIEW = 0.004  # of the picture's width, by which no corner has moved
_LEAST_TILT = math.radians(12)  # between the two boards that differ most
_MOST_DOUBT = 0.03  # of the focal length
_MOST_ERROR = 0.003  # of the picture's width
_PARTS = (
    ("top left", "top", "top right"),
    ("left", "middle", "right"),
    ("bottom left", "bottom", "bottom right"),
)


@dataclass(frozen=True)
class LensFit:
    model: CameraModel
    error: float  # pixels, root mean square
    doubt: float  # standard deviation of the focal length, as a share of it
    used: tuple[str, ...]
    ill_fitting: tuple[str, ...]
    coverage: float  # share of the picture within the boards' corners
    bare: tuple[str, ...]  # the ninths of the picture that are less than half covered


def fit_lens(views: Mapping[str, BoardView], width: int, height: int) -> LensFit:
    """`views` go by their pictures' names. Raises ValueError if they cannot determine a lens."""
    names = _distinct(views, width)
    names = names[:: math.ceil(len(names) / _MOST_VIEWS) or 1]
    ill_fitting: list[str] = []
    while True:
        if len(names) < LEAST_VIEWS:
            raise ValueError(
                f"{len(names)} different views of the board are too few; take 15 or more, and at least {LEAST_VIEWS}"
            )
        model, error, doubt, tilt, errors = _solved([views[name] for name in names], width, height)
        is_bad = errors > max(4 * np.median(errors), width / 640)
        if ill_fitting or not is_bad.any():
            break
        ill_fitting = [name for name, bad in zip(names, is_bad, strict=True) if bad]
        names = [name for name in names if name not in ill_fitting]
    if tilt < _LEAST_TILT or not doubt < _MOST_DOUBT:
        raise ValueError(
            "these views are degenerate: they cannot tell the focal length from the board's distance; "
            "hold it nearer, and tilt it by about 30 degrees to each side, up and down"
        )
    if error > _MOST_ERROR * width:
        raise ValueError(
            f"the best lens misses the corners by {error:.1f} pixels; is the board flat, and held still?"
        )
    if defect := defect_of(model):
        raise ValueError(f"the result is degenerate: {defect}; show the board in every part of the picture")
    covered = np.zeros((90, 90), np.uint8)
    for name in names:
        corners = np.rint(views[name].pixels * (90 / width, 90 / height) - 0.5).astype(np.int32)
        cv2.fillConvexPoly(covered, cv2.convexHull(corners), (1,))
    ninths = covered.reshape(3, 30, 3, 30).mean(axis=(1, 3))
    bare = tuple(_PARTS[row][column] for row, column in np.argwhere(ninths < 0.5))
    return LensFit(model, error, doubt, tuple(names), tuple(ill_fitting), float(covered.mean()), bare)


def _distinct(views: Mapping[str, BoardView], width: int) -> list[str]:
    """A view that is repeated would make the result seem surer than it is."""
    kept: dict[str, Floats] = {}
    for name, (_, pixels) in views.items():
        alike = (other for other in kept.values() if other.shape == pixels.shape)
        if not any(abs(other - pixels).max() < _SAME_VIEW * width for other in alike):
            kept[name] = pixels
    return list(kept)


def _solved(
    views: list[BoardView], width: int, height: int
) -> tuple[CameraModel, float, float, float, Floats]:
    """The model, its error, its doubt, the widest angle between two boards, and each view's error."""
    points, pixels = ([each.astype(np.float32) for each in part] for part in zip(*views, strict=True))
    try:
        error, matrix, distortion, turns, _, doubts, _, errors = cv2.calibrateCameraExtended(
            points, pixels, (width, height), np.eye(3), np.zeros(5)
        )
    except cv2.error:
        raise ValueError(
            "these views are degenerate; tilt the board, and move it about the picture"
        ) from None
    (fx, _, cx), (_, fy, cy), _ = np.asarray(matrix).tolist()
    model = CameraModel(width, height, fx, fy, cx, cy, tuple(np.ravel(distortion).tolist()))
    normals = np.array([cv2.Rodrigues(turn)[0][:, 2] for turn in turns])
    tilt = math.acos(min(1.0, abs(normals @ normals.T).min()))
    return model, error, float(np.ravel(doubts)[0] / abs(fx)), tilt, np.ravel(errors)
