"""A user's YOLO model in ONNX form."""

from __future__ import annotations

import ast
import json
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import onnxruntime

from missiontree.core.errors import InputError, suggest
from missiontree.core.geometry import Floats
from missiontree.skills.vision.interface import Detector, Shot, Sighting
from missiontree.skills.vision.placing import centre_of_box
from missiontree.skills.vision.settings import OnnxSettings
from missiontree.skills.vision.vocabulary import colour_of
from missiontree.skills.vision.yolo_layouts import decode, layout_of

_PADDING = 114  # the grey that YOLO models are trained with
_USUAL_SIDE = 640
_INPUT_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16}


class OnnxDetector(Detector):
    def __init__(self, settings: OnnxSettings) -> None:
        """Runs the model once, so that one of unknown layout is refused before anything moves."""
        self._settings = settings
        if not Path(settings.model).is_file():
            raise InputError.at(settings.model, "there is no such model file")
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = settings.threads, 4
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")  # the tick needs the cores
        try:
            self._session = onnxruntime.InferenceSession(settings.model, options, ["CPUExecutionProvider"])
        except Exception as error:  # its errors have no common base
            message = f"this is no ONNX model that can be run; export one with format=onnx ({_reason(error)})"
            raise InputError.at(settings.model, message) from None
        try:
            self._inspect(self._session.get_modelmeta().custom_metadata_map)
        except ValueError as error:
            raise InputError.at(settings.model, str(error)) from None

    def _inspect(self, metadata: dict[str, str]) -> None:
        inputs = self._session.get_inputs()
        shape = list(inputs[0].shape) if len(inputs) == 1 else []
        if (
            len(shape) != 4
            or (isinstance(shape[1], int) and shape[1] != 3)
            or inputs[0].type not in _INPUT_TYPES
        ):
            found = ", ".join(f"{each.type} {each.shape}" for each in inputs)
            raise ValueError(
                f"unknown layout: it takes {found}, not one picture of floats, [1, 3, height, width]"
            )
        if (task := metadata.get("task", "detect")) != "detect":
            raise ValueError(f"unknown layout: the model's task is '{task}', not 'detect'")
        trained = _literal(metadata.get("imgsz", ""))
        usual = trained if isinstance(trained, list) and len(trained) == 2 else [_USUAL_SIDE] * 2
        self._size = [
            int(side if isinstance(side, int) else other)
            for side, other in zip(shape[2:], usual, strict=True)
        ]
        self._input, self._type = inputs[0].name, _INPUT_TYPES[inputs[0].type]
        self._names = list(self._settings.names) or _names_in(metadata)
        try:
            output = self._run(np.full((*self._size, 3), _PADDING, np.uint8))
        except Exception as error:
            raise ValueError(f"the model fails on one picture: {_reason(error)}") from None
        end_to_end = metadata.get("end2end") == "True" or "'nms': True" in metadata.get("args", "")
        self._layout = layout_of(output.shape, len(self._names), self._size, end_to_end)
        for name in self._settings.sizes:
            if self._names and name not in self._names:
                raise ValueError(
                    f"'sizes' names '{name}', which the model lacks; {suggest(name, self._names)}"
                )

    def detect(self, shot: Shot) -> Iterator[Sighting]:
        (height, width), (rows, columns) = shot.picture.shape[:2], self._size
        scale = min(rows / height, columns / width)
        across, down = max(1, round(width * scale)), max(1, round(height * scale))
        left, top = (columns - across) // 2, (rows - down) // 2
        padded = np.full((rows, columns, 3), _PADDING, np.uint8)
        padded[top : top + down, left : left + across] = cv2.resize(shot.picture, (across, down))
        found = decode(self._run(padded), self._layout, self._settings.min_score, self._settings.overlap)
        for corners, score, index in found:
            placed = (corners.reshape(2, 2) - (left, top)) * (width / across, height / down)
            x0, y0, x1, y1 = np.clip(placed, 0, (width, height)).ravel().tolist()
            if x1 > x0 and y1 > y0:
                name = self._names[index] if 0 <= index < len(self._names) else f"class_{index}"
                colour, size = colour_of(name, ()) or None, self._settings.sizes.get(name)
                box = x0, y0, x1, y1
                yield Sighting(name, box, score, colour, centre_of_box(shot, box, size), size)

    def _run(self, padded: np.typing.NDArray[np.uint8]) -> Floats:
        planes = padded[None, :, :, ::-1].transpose(0, 3, 1, 2)  # red first
        feed = (np.ascontiguousarray(planes, np.float32) / 255).astype(self._type, copy=False)
        return np.asarray(self._session.run(None, {self._input: feed})[0])


def _literal(text: str) -> object:
    for parse in (ast.literal_eval, json.loads):
        try:
            return parse(text)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
    return None


def _names_in(metadata: dict[str, str]) -> list[str]:
    """Exporters write a Python dict or list, as text."""
    if "names" not in metadata:
        return []
    names = _literal(metadata["names"])
    if isinstance(names, dict) and {str(key) for key in names} == set(map(str, range(len(names)))):
        names = [names[key] for key in sorted(names, key=int)]
    if not isinstance(names, list | tuple):
        raise ValueError("the class names in its metadata cannot be read; list them under 'names'")
    return [str(name) for name in names]


def _reason(error: Exception) -> str:
    return " ".join(str(error).rpartition(" : ")[2].rpartition("failed:")[2].split())[:200]
