"""Learning a thing's colour from clicks or from labelled pictures."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from missiontree.core.errors import InputError, Place
from missiontree.core.files import MAX_TEXT_BYTES, Files, decode_text
from missiontree.skills.vision.interface import Box, Picture
from missiontree.skills.vision.pictures import read_picture

_GREY = 0.15  # a saturation below which a hue means nothing
_DARK = 0.06
_HUE_MARGIN = 12.0  # degrees that another light may add
_SAME_THING = 35.0  # degrees from the commonest hue; beyond is background
_MOST_PIXELS = 2000  # from one box or click, so that near things do not outvote far ones


def colour_from_clicks(picture: Picture, pixels: Iterable[Sequence[float]]) -> dict[str, Any]:
    """As `colour_of`, for the patches of even colour round these (x, y). Raises ValueError."""
    return colour_of([pixels_round(picture, x, y) for x, y in pixels])


def pixels_round(picture: Picture, x: float, y: float) -> Picture:
    """N x 3: the patch that has the hue of a click, in light and in shade. Raises ValueError."""
    height, width = picture.shape[:2]
    if not (0 <= x < width and 0 <= y < height):
        raise ValueError(f"({x:g}, {y:g}) is outside the {width} x {height} picture")
    reach = max(width, height) // 10 + 2
    left, top = max(0, int(x) - reach), max(0, int(y) - reach)
    around = picture[top : int(y) + reach, left : int(x) + reach]
    at = int(y) - top, int(x) - left
    hue, saturation, brightness = _hsv(cv2.medianBlur(np.ascontiguousarray(around), 3))
    if saturation[at] < _GREY or brightness[at] < _DARK:
        raise ValueError(f"({x:g}, {y:g}) is white, grey or black; click where the colour is strong")
    alike = (abs(_turn(hue - hue[at])) < 12) & (saturation > 0.6 * saturation[at]) & (brightness > _DARK)
    patches = cv2.connectedComponents(alike.astype(np.uint8))[1]
    return _thinned(around[patches == patches[at]])


def pixels_in(picture: Picture, box: Box) -> Picture:
    """N x 3: the middle of a box, which even a round thing fills."""
    x, y = (box[0] + box[2]) / 2, (box[1] + box[3]) / 2
    across, down = 0.3 * (box[2] - box[0]), 0.3 * (box[3] - box[1])
    top, left = max(0, round(y - down)), max(0, round(x - across))
    return _thinned(picture[top : max(0, round(y + down)), left : max(0, round(x + across))].reshape(-1, 3))


def colour_of(samples: Sequence[Picture]) -> dict[str, Any]:
    """A colour's `hue`, `saturation` and `brightness` for the robot file. Raises ValueError."""
    if not sum(map(len, samples)):
        raise ValueError("there are no pixels to learn from")
    hue, saturation, brightness = (each[0] for each in _hsv(np.concatenate(samples)[None]))
    coloured = (saturation > _GREY) & (brightness > _DARK)
    if coloured.mean() < 0.3:
        raise ValueError("it is white, grey or black, and only strong colours can be told apart")
    counts = np.bincount((hue[coloured] // 10).astype(int) % 36, saturation[coloured], 36)
    commonest = 10 * int((2 * counts + np.roll(counts, 1) + np.roll(counts, -1)).argmax()) + 5
    off = _turn(hue - commonest)
    own = coloured & (abs(off) < _SAME_THING)
    low, high = commonest + np.percentile(off[own], (10, 90)) + (-_HUE_MARGIN, _HUE_MARGIN)
    return {
        "hue": [round(low) % 360, round(high) % 360],
        "saturation": round(max(_GREY, 0.55 * float(np.median(saturation[own]))), 2),
        "brightness": round(max(_DARK, 0.2 * float(np.median(brightness[own]))), 2),
    }


def labelled_pixels(picture_files: Iterable[Path]) -> dict[int, list[Picture]]:
    """By class, the pixels of each box. Raises InputError."""
    samples: dict[int, list[Picture]] = {}
    for file in picture_files:
        picture = read_picture(file)
        for index, box in read_labels(file, picture.shape[1], picture.shape[0]):
            samples.setdefault(index, []).append(pixels_in(picture, box))
    return samples


def read_labels(picture_file: Path, width: int, height: int) -> list[tuple[int, Box]]:
    """Each class and box in a picture's YOLO file, beside it or in ../labels. Raises InputError."""
    beside = picture_file.absolute().with_suffix(".txt")
    apart = Path(*("labels" if part == "images" else part for part in beside.parts))
    if (path := next((each for each in (beside, apart) if each.is_file()), None)) is None:
        return []
    labels = []
    text = decode_text(Files().read_bytes(path, MAX_TEXT_BYTES), str(path), is_yaml=False)
    for number, line in enumerate(text.split("\n"), start=1):
        if not line.strip():
            continue
        try:
            index, x, y, across, down = map(float, line.split())
            if not (
                index >= 0 and index.is_integer() and all(-0.5 <= n <= 1.5 for n in (x, y, across, down))
            ):
                raise ValueError
        except ValueError:
            message = (
                "expected 'class x y width height': a whole number, then a box's middle and size from 0 to 1"
            )
            raise InputError.at(Place(str(path), number, 1, line), message) from None
        box = (
            (x - across / 2) * width,
            (y - down / 2) * height,
            (x + across / 2) * width,
            (y + down / 2) * height,
        )
        labels.append((int(index), box))
    return labels


def _hsv(picture: Any) -> Any:
    """Degrees, and two shares."""
    return cv2.split(cv2.cvtColor(picture.astype(np.float32) / 255, cv2.COLOR_BGR2HSV))


def _turn(degrees: Any) -> Any:
    return (degrees + 180) % 360 - 180


def _thinned(pixels: Picture) -> Picture:
    return pixels[:: max(1, math.ceil(len(pixels) / _MOST_PIXELS))]
