"""Reads a `truth` dict, which may have any keys. A well-known key counts only if it has its usual form."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from missiontree.core.geometry import Pose
from missiontree.core.values import to_plain
from missiontree.drivers.interface import Driver
from missiontree.simulation.interface import Part

Truth = dict[str, Any]


def pose_in(truth: Mapping[str, Any]) -> Pose | None:
    """The base's pose in the map frame."""
    numbers = to_plain(truth.get("pose"))
    return Pose(*numbers) if _are_numbers(numbers, (3,)) else None


def collisions_in(truth: Mapping[str, Any]) -> int | None:
    count = to_plain(truth.get("collisions"))
    return int(count) if _is_number(count) and count == int(count) >= 0 else None


def distance_in(truth: Mapping[str, Any]) -> float | None:
    metres = to_plain(truth.get("distance"))
    return float(metres) if _is_number(metres) else None


def objects_in(truth: Mapping[str, Any]) -> dict[str, list[float]] | None:
    """Each object's place in the map frame."""
    places = to_plain(truth.get("objects"))
    sound = isinstance(places, dict) and all(_are_numbers(place, (2, 3)) for place in places.values())
    return places if sound else None


def add_truth(truth: Truth, more: Mapping[str, Any], device: str) -> None:
    """Collisions add up. Any other key that is taken gets the name of the `device` in front, so none is lost."""
    for key, value in more.items():
        counts = (collisions_in(truth), collisions_in({key: value})) if key in truth else (None, None)
        if counts[0] is not None and counts[1] is not None:
            truth[key] = counts[0] + counts[1]
            continue
        name = key
        while name in truth:
            name = f"{device}_{name}"
        truth[name] = value


def keys_are_known(drivers: Iterable[type[Driver]], parts: Iterable[type[Part]]) -> bool:
    """Whether these add no key that only a run can tell, so that a check may call any other a mistake."""
    return not (
        any(driver.simulated and driver.truth is not Driver.truth for driver in drivers)
        or any(part.report is not Part.report and part.section is None for part in parts)
    )


def _is_number(plain: Any) -> bool:
    return isinstance(plain, int | float) and not isinstance(plain, bool)


def _are_numbers(plain: Any, lengths: tuple[int, ...]) -> bool:
    return isinstance(plain, list) and len(plain) in lengths and all(map(_is_number, plain))
