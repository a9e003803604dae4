"""A camera's detectors, run together on a picture."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from missiontree.core.errors import InputError, suggest
from missiontree.core.geometry import Floats
from missiontree.skills.plugin_settings import arguments_for
from missiontree.skills.vision.camera_model import CameraModel
from missiontree.skills.vision.extra import require
from missiontree.skills.vision.interface import Detector, Picture, Shot, Sighting, as_position
from missiontree.skills.vision.settings import DetectorChoice

Polygon = Sequence[tuple[float, float]]


class Pipeline:
    """`lens` is a calibration, or else a field of view in radians. `mask` is in shares of the picture."""

    def __init__(
        self, detectors: Sequence[Detector], lens: CameraModel | float, mask: Sequence[Polygon] = ()
    ) -> None:
        self.detectors = tuple(detectors)
        self._lens, self._mask = lens, mask
        self._latest: tuple[CameraModel, NDArray[np.bool_] | None] | None = None

    def model(self, width: int, height: int) -> CameraModel:
        """Raises InputError if the calibration is for pictures of another shape."""
        if not isinstance(self._lens, CameraModel):
            return CameraModel.pinhole(width, height, self._lens)
        try:
            return self._lens.scaled(width, height)
        except ValueError as error:
            raise InputError.at("camera.calibration", str(error)) from None

    def shot(self, picture: Picture, pose: Floats, *, mounted: bool = True) -> Shot:
        height, width = picture.shape[:2]
        latest = self._latest
        if latest is None or (latest[0].width, latest[0].height) != (width, height):
            latest = self._latest = self.model(width, height), self._hidden(width, height)
        return Shot(picture, latest[0], pose, mounted, latest[1])

    def detect(self, picture: Picture, pose: Floats, *, mounted: bool = True) -> list[Sighting]:
        """`pose` is the 4 x 4 transform from the optical frame to the base frame when the picture was taken."""
        shot = self.shot(picture, pose, mounted=mounted)
        found = (sighting for detector in self.detectors for sighting in detector.detect(shot))
        return [_tidied(sighting) for sighting in found if not _is_hidden(sighting, shot)]

    def _hidden(self, width: int, height: int) -> NDArray[np.bool_] | None:
        if not self._mask:
            return None
        import cv2

        hidden = np.zeros((height, width), np.uint8)
        for polygon in self._mask:
            cv2.fillPoly(hidden, [np.rint(np.array(polygon) * (width, height) - 0.5).astype(np.int32)], (1,))
        return hidden > 0


def _tidied(sighting: Sighting) -> Sighting:
    """A plugin may hand on what `Shot.on_plane` gave it: an array, or NaN."""
    if sighting.position is None:
        return sighting
    return replace(sighting, position=as_position(np.asarray(sighting.position, np.float64)))


def _is_hidden(sighting: Sighting, shot: Shot) -> bool:
    if shot.hidden is None:
        return False
    left, top, right, bottom = (max(0, round(edge)) for edge in sighting.box)
    inside = shot.hidden[top:bottom, left:right]
    return bool(inside.size and inside.mean() > 0.7)


def plugin_arguments(choice: DetectorChoice, plugins: Mapping[str, type[Detector]]) -> dict[str, object]:
    """For the constructor of a plugin's detector. Raises ValueError."""
    if choice.name not in plugins:
        hint = suggest(choice.name, [*DetectorChoice.model_fields, *plugins])
        raise ValueError(f"unknown detector '{choice.name}'; name its plugin with --plugin, or {hint}")
    try:
        if not isinstance(choice.settings, dict):
            raise ValueError("expected a map of 'key: value' pairs")
        return arguments_for(plugins[choice.name], choice.settings)
    except ValueError as error:
        raise ValueError(f"{choice.name}: {error}") from None


def make_detector(choice: DetectorChoice, plugins: Mapping[str, type[Detector]]) -> Detector:
    """Raises InputError."""
    require("camera.detectors")
    if choice.tags:
        from missiontree.skills.vision.tags import TagDetector

        return TagDetector(choice.tags)
    if choice.colours and choice.colours.shape == "ball":
        from missiontree.skills.vision.balls import BallDetector

        return BallDetector(choice.colours)
    if choice.colours:
        from missiontree.skills.vision.blocks import BlockDetector

        return BlockDetector(choice.colours)
    if choice.onnx:
        require("camera.detectors.onnx", "onnxruntime")
        from missiontree.skills.vision.yolo import OnnxDetector

        return OnnxDetector(choice.onnx)
    try:
        arguments = plugin_arguments(choice, plugins)
        return plugins[choice.name](**arguments)
    except (ValueError, OSError) as error:
        raise InputError.at("camera.detectors", str(error)) from None
