"""Balls of known colours."""

from __future__ import annotations

import math
from collections.abc import Iterator

import cv2
import numpy as np

from missiontree.core.geometry import Floats
from missiontree.skills.vision import circles
from missiontree.skills.vision.camera_model import CameraModel
from missiontree.skills.vision.interface import Detector, Picture, Shot, Sighting, as_position, box_round
from missiontree.skills.vision.palette import Palette
from missiontree.skills.vision.pictures import reduced
from missiontree.skills.vision.placing import distance_to_level, settled
from missiontree.skills.vision.rims import RIM
from missiontree.skills.vision.settings import ColourSettings

_LONG_SIDE = 640  # pixels; a larger picture is reduced
_USUAL_LENS = math.radians(75)  # along the long side: between a telephone's and a robot's wide one
_SPARSE = 2  # every so many pixels are asked whether there is anything to look at
_LEAST_IN_VIEW = 0.55  # share of the rim, for a position


class RoundView:
    """A lens's picture in stereographic projection, in which a ball is a circle wherever it lies."""

    def __init__(self, camera: CameraModel) -> None:
        self.camera = camera
        across, down = np.meshgrid(
            np.linspace(0, camera.width - 1, 33), np.linspace(0, camera.height - 1, 33)
        )
        rays = camera.rays(
            np.vstack((np.column_stack((across.ravel(), down.ravel())), (camera.cx, camera.cy)))
        )
        self._diameter = 2 * min(camera.fx, camera.fy)
        reached = self._diameter * rays[:, :2] / (1 + rays[:, 2:])
        self._corner = np.floor(np.nanmin(reached, axis=0))
        columns, rows = (np.ceil(np.nanmax(reached, axis=0)) - self._corner + 1).astype(int)
        pixels = self.pixels(np.indices((rows, columns))[::-1].reshape(2, -1).T.astype(np.float64))
        source = np.nan_to_num(pixels, nan=-1.0).reshape(rows, columns, 2).astype(np.float32)
        self._maps = cv2.convertMaps(source[..., 0], source[..., 1], cv2.CV_16SC2)
        self._sparse_map = np.ascontiguousarray(source[::_SPARSE, ::_SPARSE])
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
            unseen = unseen | cv2.remap(shot.hidden.view(np.uint8), *self._maps, cv2.INTER_LINEAR) * np.uint8(
                255
            )
        sparse = np.asarray(cv2.remap(shot.picture, self._sparse_map, None, cv2.INTER_NEAREST))  # type: ignore[call-overload]
        coloured = palette.labels(sparse) & ~unseen[::_SPARSE, ::_SPARSE]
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


class BallDetector(Detector):
    def __init__(self, settings: ColourSettings) -> None:
        self._settings, self._palette = settings, Palette(settings.names)
        self._view: RoundView | None = None
        circles.prepare()

    def detect(self, shot: Shot) -> Iterator[Sighting]:
        small = reduced(shot, _LONG_SIDE)
        view, palette = self._view_for(small), self._palette
        if (part := view.coloured_part(small, palette)) is None:
            return
        picture, unseen, corner = part
        if not (discs := circles.find_discs(picture, palette, unseen, self._settings.min_score)):
            return
        pixels = view.pixels(np.vstack([disc.radius * RIM + (disc.x, disc.y) for disc in discs]) + corner)
        rays = np.nan_to_num(small.rays(pixels)).reshape(len(discs), -1, 3)
        in_view = small.camera.holds(pixels).reshape(len(discs), -1).mean(axis=1)
        cones = np.linalg.solve(
            rays.transpose(0, 2, 1) @ rays + 1e-12 * np.eye(3), rays.sum(axis=1)[..., None]
        )
        for disc, rim, share, cone in zip(
            discs, pixels.reshape(len(discs), -1, 2), in_view, cones[..., 0], strict=True
        ):
            ray, distance = self._placed(small, cone, disc.radius)
            if distance is not None and share > 0:
                is_known = share >= _LEAST_IN_VIEW and math.isfinite(distance)
                position = as_position(shot.lens + distance * ray) if is_known else None
                name, word = palette.names[disc.label], palette.words[disc.label]
                yield Sighting(
                    name, box_round(rim, small, shot), disc.score, word, position, self._settings.size
                )

    def _view_for(self, shot: Shot) -> RoundView:
        camera = shot.camera
        if not shot.mounted:  # then it may be another lens, too
            usual = max(camera.width, camera.height) / 2 / math.tan(_USUAL_LENS / 2)
            focal = max(usual, camera.fx)
            camera = CameraModel(camera.width, camera.height, focal, focal, camera.cx, camera.cy)
        if self._view is None or self._view.camera != camera:
            self._view = RoundView(camera)
        return self._view

    def _placed(self, shot: Shot, cone: Floats, pixels: float) -> tuple[Floats, float | None]:
        """The ray to the centre and the distance along it: infinite if unknown, and None for clutter.

        `cone` is the vector whose product with every ray that grazes the ball is 1.
        """
        length = max(math.hypot(*cone), 1 + 1e-12)
        ray, sine, size = cone / length, math.sqrt(1 - length**-2), self._settings.size
        if size is None:  # on the floor, its centre is as high as its radius
            return ray, distance_to_level(shot, ray - (0, 0, sine), self._settings.stands_on[0])
        levels = (level + size / 2 for level in self._settings.stands_on)
        return ray, settled(shot, ray, size / 2 / sine, 0.02 + 0.3 / pixels, levels)
