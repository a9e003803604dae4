"""A wide lens stretches the balls at its edges. This undoes that."""

from __future__ import annotations

import math

import cv2
import numpy as np

from missiontree.core.geometry import Floats
from missiontree.skills.vision.camera_model import CameraModel
from missiontree.skills.vision.interface import Picture, Shot
from missiontree.skills.vision.palette import Palette

_USUAL_LENS = math.radians(75)  # along the long side: between a telephone's and a robot's wide one
_SPARSE = 2  # every so many pixels are asked whether there is anything to look at
_ROUND = 0.05  # the spread of a lone ball's radius, as a share of it


class RoundView:
    """A lens's picture in stereographic projection, in which a ball is a circle wherever it lies."""

    def __init__(self, camera: CameraModel) -> None:
        self.camera = camera
        spread = np.indices((33, 33)).reshape(2, -1).T / 32 * (camera.width - 1, camera.height - 1)
        self._diameter = 2 * min(camera.fx, camera.fy)
        reached = self._diameter * _stereographic(np.vstack((spread, (camera.cx, camera.cy))), camera)
        self._corner = np.floor(np.nanmin(reached, axis=0))
        columns, rows = (np.ceil(np.nanmax(reached, axis=0)) - self._corner + 1).astype(int)
        pixels = self.pixels(np.indices((rows, columns))[::-1].reshape(2, -1).T.astype(np.float64))
        source = np.nan_to_num(pixels, nan=-1.0).reshape(rows, columns, 2).astype(np.float32)
        self._maps = cv2.convertMaps(source[..., 0], source[..., 1], cv2.CV_16SC2)
        self._sparse_map = np.ascontiguousarray(self._maps[0][::_SPARSE, ::_SPARSE])
        self._unseen = np.where(camera.holds(pixels), 0, 255).astype(np.uint8).reshape(rows, columns)

    def pixels(self, points: Floats) -> Floats:
        """Where N x 2 points of this view are in the lens's own picture."""
        flat = (points + self._corner) / self._diameter
        return self.camera.project(np.column_stack((2 * flat, 1 - (flat**2).sum(axis=1))))

    def coloured_part(self, shot: Shot, palette: Palette) -> tuple[Picture, Picture, Floats] | None:
        """The part of this view that has any of the colours, or None.

        It is its picture, a mask that is 255 beyond the lens's edge and on the robot, and where it begins.
        """
        unseen = self._unseen
        if shot.hidden is not None:
            hidden = cv2.remap(shot.hidden.view(np.uint8), *self._maps, cv2.INTER_LINEAR)
            unseen = unseen | 255 * np.asarray(hidden, np.uint8)
        sparse = cv2.remap(shot.picture, self._sparse_map, np.empty(0), cv2.INTER_NEAREST)
        coloured = palette.labels(np.asarray(sparse, np.uint8)) & ~unseen[::_SPARSE, ::_SPARSE]
        x, y, width, height = (
            _SPARSE * n for n in cv2.boundingRect(cv2.erode(coloured, np.ones((2, 2), np.uint8)))
        )
        if not width:
            return None
        margin = 12 + min(width, height) // 8
        left, top = max(0, x - margin), max(0, y - margin)
        part = np.s_[top : y + height + margin, left : x + width + margin]
        whole, fractions = (each[part] for each in self._maps)
        picture = cv2.remap(shot.picture, whole, fractions, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        return np.asarray(picture), np.ascontiguousarray(unseen[part]), np.array((left, top), np.float64)


def likely_lens(shot: Shot, palette: Palette) -> CameraModel:
    """For a picture that another camera may have taken: a usual lens, unless the robot's makes its balls rounder."""
    own = shot.camera
    focal = max(own.width, own.height) / 2 / math.tan(_USUAL_LENS / 2)
    if focal <= own.fx:
        return own
    usual = CameraModel(own.width, own.height, focal, focal, own.cx, own.cy)
    sparse = cv2.resize(
        shot.picture, (-(-own.width // 2), -(-own.height // 2)), interpolation=cv2.INTER_NEAREST
    )
    contours = cv2.findContours(
        palette.labels(np.asarray(sparse, np.uint8)), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE
    )[0]
    for_own = 0.0
    for contour in contours:
        if len(contour) >= 24 and cv2.contourArea(contour) > 0.9 * cv2.contourArea(cv2.convexHull(contour)):
            rims = (
                _stereographic(2 * np.asarray(contour, np.float64).reshape(-1, 2), lens)
                for lens in (usual, own)
            )
            radii = (np.hypot(*(rim - rim.mean(axis=0)).T) for rim in rims)
            with_usual, with_own = (float(each.std() / each.mean()) for each in radii)
            if min(with_usual, with_own) < _ROUND:
                for_own += with_usual - with_own
    return own if for_own > 0.03 else usual


def _stereographic(pixels: Floats, camera: CameraModel) -> Floats:
    rays = camera.rays(pixels)
    return rays[:, :2] / (1 + rays[:, 2:])
