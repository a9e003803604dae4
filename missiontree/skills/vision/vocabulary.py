"""What a camera's detectors can name, as their settings tell it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from missiontree.skills.vision.settings import HUES, ColourSettings, DetectorChoice

_WORDS = {*HUES, "black", "white", "grey", "gray", "brown", "pink"}


def names_of(detectors: Sequence[DetectorChoice]) -> list[str]:
    """Those that the settings list. A network or a plugin may know more."""
    names = [mark.name for each in detectors if each.tags for mark in each.tags.names.values()]
    names += [name for each in detectors if each.colours for name in each.colours.names]
    return names + [name for each in detectors if each.onnx for name in (*each.onnx.names, *each.onnx.sizes)]


def cannot_name(name: str, detectors: Sequence[DetectorChoice]) -> bool:
    """Whether it is sure that none of them ever reports that name."""
    is_a_tag = re.fullmatch(r"tag_\d+", name) and any(each.tags for each in detectors)
    return (
        all(each.tags or each.colours for each in detectors)
        and not is_a_tag
        and name not in names_of(detectors)
    )


def found_by_colour(name: str, detectors: Sequence[DetectorChoice]) -> ColourSettings | None:
    return next((each.colours for each in detectors if each.colours and name in each.colours.names), None)


def colour_of(name: str, detectors: Sequence[DetectorChoice]) -> str:
    """By the `colours` detector's settings, else by a word of the name, as in `red_block`; else empty."""
    if settings := found_by_colour(name, detectors):
        return settings.names[name].word(name)
    return next((word for word in re.split(r"[\W_]+", name.lower()) if word in _WORDS), "")
