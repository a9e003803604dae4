"""Calibrations in the form of ROS's `camera_info` files."""

from __future__ import annotations

import json
import math
import re
from pathlib import Path
from typing import Any

from missiontree.core.errors import InputError, Place, Problem
from missiontree.core.files import Files
from missiontree.core.settings import locate
from missiontree.core.units import to_number
from missiontree.core.yaml_reader import Table, plain, read_yaml
from missiontree.skills.vision.camera_model import CameraModel

_COEFFICIENTS = {"plumb_bob": 5, "rational_polynomial": 8, "equidistant": 4}
_OPENCV_COEFFICIENTS = (0, 4, 5, 8, 12, 14)  # each list begins with the one before, whatever a file calls it
_OPENCV_MARKS = re.compile(r"^%YAML:1\.0|!!opencv-matrix")  # its samples write the same keys, in a dialect
_LEAST_USABLE = 0.3  # share of the picture


def read_camera_info(path: Path, files: Files | None = None, asked_at: Place | None = None) -> CameraModel:
    """The model of the raw pictures, so not `projection_matrix`. Raises InputError."""
    problems: list[Problem] = []
    text = _OPENCV_MARKS.sub(lambda mark: " " * len(mark[0]), (files or Files()).read_text(path, asked_at))
    document = read_yaml(text, str(path), problems)
    if problems:
        raise InputError(problems)
    written = plain(document, infer=False) if isinstance(document, Table) else {}

    def numbers(key: str, counts: tuple[int, ...]) -> list[float]:
        if key not in written and 0 not in counts:
            raise InputError.at(str(path), f"'{key}' is missing; a calibration is a ROS camera_info file")
        value: Any = written.get(key)
        value = value.get("data") if isinstance(value, dict) else value
        values = value if isinstance(value, list) else [] if value is None else [value]
        try:
            if len(values) not in counts:
                expected = " or ".join(str(count) for count in counts if count)
                raise ValueError(f"expected {expected} numbers, not {len(values)}")
            return [to_number(each, "") for each in values]
        except ValueError as error:
            raise InputError.at(locate(document, (key,)), f"{key}: {error}") from None

    (width,), (height,) = numbers("image_width", (1,)), numbers("image_height", (1,))
    fx, _, cx, _, fy, cy, *_ = numbers("camera_matrix", (9,))
    usual = "equidistant" if any(numbers("fisheye_model", (0, 1))) else "plumb_bob"  # OpenCV's key
    kind = str(written.get("distortion_model") or usual).replace("fisheye", "equidistant")
    if kind not in _COEFFICIENTS:
        message = f"the distortion model '{kind}' is not one of {', '.join(_COEFFICIENTS)}"
        raise InputError.at(locate(document, ("distortion_model",)), message)
    is_fisheye = kind == "equidistant"
    distortion = tuple(numbers("distortion_coefficients", (4,) if is_fisheye else _OPENCV_COEFFICIENTS))
    if any(distortion[8:]):
        message = "the thin-prism and tilt terms, after the eighth, cannot be used; calibrate without them"
        raise InputError.at(locate(document, ("distortion_coefficients",)), message)
    model = CameraModel(round(width), round(height), fx, fy, cx, cy, distortion[:8], is_fisheye)
    if defect := defect_of(model):
        message = f"this calibration is degenerate: {defect}; make one with missiontree calibrate camera"
        raise InputError.at(locate(document, ("camera_matrix",)), message)
    return model


def defect_of(model: CameraModel) -> str:
    """Why no real camera can be like this, or nothing."""
    if min(model.width, model.height) < 2:
        return f"its picture is {model.width} x {model.height}"
    if not all(map(math.isfinite, (model.fx, model.fy, model.cx, model.cy, *model.distortion))):
        return "some of its numbers are not finite"
    if not (0.05 < model.fx / model.width < 100 and 0.5 < model.fy / model.fx < 2):
        return f"its focal lengths are {model.fx:g} and {model.fy:g} pixels"
    if not (0 < model.cx < model.width and 0 < model.cy < model.height):
        return (
            f"its centre ({model.cx:g}, {model.cy:g}) is outside the {model.width} x {model.height} picture"
        )
    if (share := model.usable_share()) < _LEAST_USABLE:
        return f"its distortion folds back, so only {share:.0%} of the picture has rays"
    return ""


def as_camera_info(model: CameraModel, name: str = "camera") -> str:
    """The file's text. Rectified pictures keep the raw ones' focal lengths and centre."""
    kind = (
        "equidistant"
        if model.fisheye
        else "plumb_bob"
        if len(model.distortion) <= 5
        else "rational_polynomial"
    )
    distortion = (*model.distortion, *(0.0,) * 8)[: _COEFFICIENTS[kind]]
    fx, fy, cx, cy = model.fx, model.fy, model.cx, model.cy

    def matrix(key: str, rows: int, values: tuple[float, ...]) -> str:
        data = ", ".join(f"{value:.8f}".rstrip("0").rstrip(".") for value in values)
        return f"{key}:\n  rows: {rows}\n  cols: {len(values) // rows}\n  data: [{data}]\n"

    return (
        f"image_width: {model.width}\nimage_height: {model.height}\ncamera_name: {json.dumps(name)}\n"
        + matrix("camera_matrix", 3, (fx, 0, cx, 0, fy, cy, 0, 0, 1))
        + f"distortion_model: {kind}\n"
        + matrix("distortion_coefficients", 1, distortion)
        + matrix("rectification_matrix", 3, (1, 0, 0, 0, 1, 0, 0, 0, 1))
        + matrix("projection_matrix", 3, (fx, 0, cx, 0, 0, fy, cy, 0, 0, 0, 1, 0))
    )
