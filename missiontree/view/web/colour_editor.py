"""Colours that are taught by clicking on the page. Nothing else in the robot file can change."""

from __future__ import annotations

import math
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from missiontree.config.camera import Camera
from missiontree.config.robot import read_robot
from missiontree.core.errors import InputError
from missiontree.core.files import MAX_TEXT_BYTES, Files, decode_text, is_bundled
from missiontree.core.yaml_editor import inline, update_yaml_file, updated
from missiontree.language.load import Mission, robot_path_of
from missiontree.view.web.feed import Feed

_MOST_CLICKS, _LONGEST_NAME = 100, 60


class ColourEditor:
    def __init__(self, mission: Mission, feed: Feed) -> None:
        self._mission, self._feed = mission, feed
        self._path = robot_path_of(mission)
        self._clicked: tuple[int, bytes] | None = None  # a picture stays for as long as it is clicked on
        self._saving = threading.Lock()

    def source(self) -> dict[str, Any]:
        return {"names": [*_colours_of(self._mission.robot.camera)], "readOnly": self._why_read_only()}

    def teach(self, order: Mapping[str, Any]) -> dict[str, Any]:
        """`clicks` are [x, y] as shares of the `picture`. With `save`, the colour becomes that of `name`."""
        colour = self._colour(order.get("picture"), order.get("clicks"))
        if order.get("save"):
            self._save(order.get("name"), colour)
        return {"colour": colour, "line": inline(colour), "problems": []}

    def _colour(self, number: Any, clicks: Any) -> dict[str, Any]:
        try:
            shares = [(float(x), float(y)) for x, y in clicks]
        except (TypeError, ValueError, OverflowError):
            shares = []
        if not 0 < len(shares) <= _MOST_CLICKS or not all(0 <= part <= 1 for at in shares for part in at):
            raise InputError.at("the request", f"needs 1 to {_MOST_CLICKS} 'clicks', each [x, y] from 0 to 1")
        clicked = self._clicked
        if clicked is None or clicked[0] != number:
            if not (jpeg := self._feed.picture(number) if type(number) is int else None):
                raise InputError.at("the picture", "is no longer kept; press Clear, and click again")
            clicked = self._clicked = number, jpeg

        import cv2  # which made the picture

        from missiontree.skills.vision.teaching import colour_from_clicks

        picture = np.asarray(cv2.imdecode(np.frombuffer(clicked[1], np.uint8), cv2.IMREAD_COLOR), np.uint8)
        height, width = picture.shape[:2]
        pixels = [
            (min(math.floor(x * width), width - 1), min(math.floor(y * height), height - 1))
            for x, y in shares
        ]
        try:
            return dict(colour_from_clicks(picture, pixels))
        except ValueError as error:
            raise InputError.at("the clicks", str(error)) from None

    def _save(self, name: Any, colour: dict[str, Any]) -> None:
        if why_not := self._why_read_only():
            raise InputError.at("the robot", why_not)
        name = name.strip() if isinstance(name, str) else ""
        if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
            raise InputError.at("the name", "say what the thing is called, such as red_ball")
        path = self._path
        assert path is not None
        with self._saving:
            before = Files().read_bytes(path, MAX_TEXT_BYTES)
            changes = _changes(self._camera_in(path, before), name, colour)
            # The file must still be a robot's afterwards.
            self._camera_in(path, updated(decode_text(before, str(path)), changes, str(path)).encode())
            update_yaml_file(path, changes)

    def _camera_in(self, path: Path, content: bytes) -> Camera | None:
        files = Files({Files.key(path): content})
        return read_robot(path, files, [], self._mission.catalogue.robot_model).camera

    def _why_read_only(self) -> str:
        if self._path is None:
            return "This run has no robot file. Copy the line into one."
        if is_bundled(self._path):
            return f"A bundled robot is read-only. Get your own with missiontree new DIR --robot {self._path.stem}."
        return ""


def _colours_of(camera: Camera | None) -> dict[str, int]:
    """Each name, and the index of its detector."""
    choices = enumerate(camera.detectors if camera else ())
    return {name: index for index, choice in choices if choice.colours for name in choice.colours.names}


def _changes(camera: Camera | None, name: str, colour: dict[str, Any]) -> dict[str, Any]:
    """A new name joins those that end in the same word, as green_ball does red_ball, or else the first ones."""
    choices, known = camera.detectors if camera else (), _colours_of(camera)
    alike = [index for other, index in known.items() if other.split("_")[-1] == name.split("_")[-1]]
    index = known.get(name, next(iter([*alike, *known.values()]), len(choices)))
    if name in known and (settings := choices[index].colours) and (word := settings.names[name].colour):
        colour = {"colour": word, **colour}
    entry = {"colours": {"names": {name: colour}}}
    return {"camera": {"detectors": {index: entry} if choices else [entry]}}
