"""Balls of known colours."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from missiontree.core.geometry import Floats
from missiontree.skills.vision import circles
from missiontree.skills.vision.camera_model import CameraModel
from missiontree.skills.vision.interface import Detector, Shot, Sighting, as_position, box_round
from missiontree.skills.vision.palette import Palette
from missiontree.skills.vision.pictures import reduced
from missiontree.skills.vision.placing import distance_to_level, settled
from missiontree.skills.vision.rims import RIM
from missiontree.skills.vision.round_view import RoundView, likely_lens
from missiontree.skills.vision.settings import ColourSettings

_LONG_SIDE = 640  # pixels; a larger picture is reduced
_LEAST_IN_VIEW = 0.55  # share of the rim, for a position


class BallDetector(Detector):
    def __init__(self, settings: ColourSettings) -> None:
        self._settings, self._palette = settings, Palette(settings.names)
        self._views: dict[CameraModel, RoundView] = {}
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
        lens = shot.camera if shot.mounted else likely_lens(shot, self._palette)
        if lens not in self._views:
            self._views = dict(list(self._views.items())[-1:]) | {lens: RoundView(lens)}  # the latest two
        return self._views[lens]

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
