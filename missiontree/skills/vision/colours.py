"""Things of known colours."""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np

from missiontree.skills.vision.interface import Detector, Shot, Sighting, as_position
from missiontree.skills.vision.settings import ColourSettings


class ColourDetector(Detector):
    def __init__(self, settings: ColourSettings) -> None:
        self._settings = settings

    def detect(self, shot: Shot) -> Iterator[Sighting]:
        settings = self._settings
        hue, saturation, value = np.moveaxis(cv2.cvtColor(shot.picture, cv2.COLOR_BGR2HSV), 2, 0)
        centre = settings.stands_on[0] + (settings.height or settings.size or 0.0) / 2
        for name, colour in settings.names.items():
            low, high = colour.hues(name)
            mask = (2.0 * hue - low) % 360 <= (high - low) % 360
            mask &= (saturation >= 255 * colour.saturation) & (value >= 255 * colour.brightness)
            _, _, stats, middles = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
            for (x, y, w, h, area), middle in zip(
                stats[1:].tolist(), np.asarray(middles[1:], float), strict=True
            ):
                if area >= 20 and area / (w * h) >= settings.min_score:
                    position = as_position(shot.on_plane(middle, centre))
                    box = x, y, x + w, y + h
                    yield Sighting(name, box, area / (w * h), colour.word(name), position, settings.size)
