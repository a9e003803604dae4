"""A picture with what the detectors found in it."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from missiontree.core.errors import printable
from missiontree.skills.vision import Picture, Sighting


def annotated(picture: Picture, sightings: Iterable[Sighting]) -> Picture:
    """White on black shows on any ground. A dot marks a tag's top left corner."""
    image = Image.fromarray(picture)  # only greys are drawn, so the order of its channels does not matter
    pen, line = ImageDraw.Draw(image), max(1, round(max(image.size) / 700))
    font, found = ImageFont.load_default(11 * line), list(sightings)
    for sighting in found:
        left, top, right, bottom = sighting.box
        outline = list(sighting.corners) or [(left, top), (right, top), (right, bottom), (left, bottom)]
        for colour, width in (("black", 3 * line), ("white", line)):
            pen.line([*outline, outline[0]], colour, width)
        for x, y in sighting.corners[:1]:
            pen.ellipse((x - 3 * line, y - 3 * line, x + 3 * line, y + 3 * line), "white", "black", line)
    for sighting in found:
        at = sighting.box[0], max(0, sighting.box[1] - 13 * line)
        pen.text(at, printable(sighting.name), "white", font, stroke_width=line, stroke_fill="black")
    return np.asarray(image)
