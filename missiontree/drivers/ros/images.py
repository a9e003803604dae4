"""`Image`, `CompressedImage` and `CameraInfo` messages as pictures and lenses. No ROS package is imported."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from missiontree.skills.vision import CameraModel, Picture
from missiontree.skills.vision.camera_info import defect_of

# Channels, and OpenCV's conversion. It names a Bayer pattern by its second row, and ROS by its first.
_ENCODINGS = {
    "bgr": (3, ""),
    "rgb": (3, "RGB2BGR"),
    "bgra": (4, "BGRA2BGR"),
    "rgba": (4, "RGBA2BGR"),
    "mono": (1, "GRAY2BGR"),
    "bayer_rggb": (1, "BayerBG2BGR"),
    "bayer_bggr": (1, "BayerRG2BGR"),
    "bayer_gbrg": (1, "BayerGR2BGR"),
    "bayer_grbg": (1, "BayerGB2BGR"),
    "uyvy": (2, "YUV2BGR_UYVY"),
    "yuyv": (2, "YUV2BGR_YUY2"),
}
_ALIASES = {"8uc1": "mono8", "8uc3": "bgr8", "8uc4": "bgra8", "yuv422": "uyvy", "yuv422_yuy2": "yuyv"}
_MODELS = ("", "plumb_bob", "rational_polynomial", "equidistant", "fisheye")


def picture_in(message: Any) -> Picture:
    """Raises ValueError, whose text follows "the camera"."""
    import cv2

    data = np.frombuffer(message.data, np.uint8)
    if hasattr(message, "format"):
        picture = cv2.imdecode(data, cv2.IMREAD_COLOR | cv2.IMREAD_IGNORE_ORIENTATION) if data.size else None
        if picture is None:
            raise ValueError(f"sends compressed pictures ('{message.format[:40]}') that cannot be decoded")
        return np.asarray(picture, np.uint8)
    encoding = _ALIASES.get(message.encoding.lower(), message.encoding.lower())
    layout, depth = re.sub(r"(8|16)$", "", encoding), 2 if encoding.endswith("16") else 1
    if layout not in _ENCODINGS:
        raise ValueError(
            f"sends pictures encoded as '{message.encoding[:40]}'; use a topic with bgr8, rgb8, mono8, yuv422 or bayer"
        )
    channels, conversion = _ENCODINGS[layout]
    width, height, step = message.width, message.height, message.step
    row = width * channels * depth
    if not 0 < row <= step or not 0 < height * step <= data.size:
        raise ValueError(
            f"sends {data.size} bytes for {width} x {height} {encoding} pixels in rows of {step}"
        )
    # Rows may be padded. Of 16 bits, the upper 8 are kept.
    upper = 0 if message.is_bigendian else depth - 1
    pixels = data[: height * step].reshape(height, step)[:, upper:row:depth].reshape(height, width, channels)
    pixels = np.ascontiguousarray(pixels)
    return np.asarray(
        cv2.cvtColor(pixels, getattr(cv2, f"COLOR_{conversion}")) if conversion else pixels, np.uint8
    )


def info_topic(topic: str) -> str:
    """As image_transport has it: beside the picture's own topic."""
    folder, slash, _ = topic.removesuffix("/compressed").rpartition("/")
    return f"{folder}{slash}camera_info"


def is_rectified(topic: str) -> bool:
    return "rect" in topic.removesuffix("/compressed").rpartition("/")[2].split("_")


def lens_in(info: Any, *, rectified: bool) -> CameraModel:
    """Raises ValueError."""
    if not any(info.k):
        raise ValueError("it is not calibrated")
    if info.distortion_model not in _MODELS:
        raise ValueError(f"its distortion model '{info.distortion_model[:40]}' is not known")
    fx, cx, fy, cy = map(float, np.take(info.p, (0, 2, 5, 6)) if rectified else np.take(info.k, (0, 2, 4, 5)))
    lens = CameraModel(info.width, info.height, fx, fy, cx, cy)
    if not rectified:
        lens = replace(lens, distortion=tuple(info.d)[:8], fisheye=info.distortion_model in _MODELS[3:])
    if defect := defect_of(lens):
        raise ValueError(defect)
    if (part := info.roi).width and part.height:
        lens = replace(
            lens, width=part.width, height=part.height, cx=cx - part.x_offset, cy=cy - part.y_offset
        )
    return lens
