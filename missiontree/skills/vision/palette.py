"""Which of the known colours each pixel has."""

from __future__ import annotations

from collections.abc import Mapping

import cv2
import numpy as np

from missiontree.skills.vision.interface import Picture
from missiontree.skills.vision.settings import Colour

_DEGREES = np.arange(256) * 360 / 256  # of OpenCV's full-range hues


class Palette:
    """Label 0 is no colour, and the others count from 1. Where hues overlap, the range whose middle is nearer wins."""

    def __init__(self, colours: Mapping[str, Colour]) -> None:
        self.names = ("", *colours)
        self.words = ("", *(colour.word(name) for name, colour in colours.items()))
        self._label, self._saturation, self._brightness = np.zeros((3, 256), np.uint8)
        nearest = np.full(256, np.inf)
        for label, (name, colour) in enumerate(colours.items(), start=1):
            low, high = colour.hues(name)
            span, along = high - low if high >= low else high - low + 360, (_DEGREES - low) % 360
            off = np.where(along <= span, abs(along - span / 2), np.inf)
            mine, nearest = off < nearest, np.minimum(off, nearest)
            self._label[mine] = label
            self._saturation[mine], self._brightness[mine] = 255 * colour.saturation, 255 * colour.brightness

    def labels(self, picture: Picture) -> Picture:
        """Rows x columns."""
        hue, saturation, brightness = cv2.split(cv2.cvtColor(picture, cv2.COLOR_BGR2HSV_FULL))
        strong = (saturation >= cv2.LUT(hue, self._saturation)) & (
            brightness >= cv2.LUT(hue, self._brightness)
        )
        return np.asarray(cv2.LUT(hue, self._label) * strong, np.uint8)
