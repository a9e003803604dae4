"""The topics that Foxglove draws, in its own schemas. A replay reads only the camera's."""

from __future__ import annotations

import base64
import math
from typing import Any

import numpy as np

from missiontree.behaviours.framework.events import Message
from missiontree.core.geometry import Pose
from missiontree.core.grid import Grid
from missiontree.core.path import Path
from missiontree.core.scan import Scan
from missiontree.runtime.recording.format import CAMERA
from missiontree.runtime.recording.mcap_file import McapFile

_TIME = {"sec": int, "nsec": int}
_VECTOR = dict.fromkeys("xyz", float)
_QUATERNION = dict.fromkeys("xyzw", float)
_POSE = {"position": _VECTOR, "orientation": _QUATERNION}
_STAMPED = {"timestamp": _TIME, "frame_id": str}
_TOPICS: dict[str, tuple[str, dict[str, Any]]] = {
    "/tf": (
        "FrameTransform",
        {
            "timestamp": _TIME,
            "parent_frame_id": str,
            "child_frame_id": str,
            "translation": _VECTOR,
            "rotation": _QUATERNION,
        },
    ),
    "/scan": (
        "LaserScan",
        _STAMPED
        | {
            "pose": _POSE,
            "start_angle": float,
            "end_angle": float,
            "ranges": [float],
            "intensities": [float],
        },
    ),
    "/map": (
        "Grid",
        _STAMPED
        | {
            "pose": _POSE,
            "column_count": int,
            "cell_size": dict.fromkeys("xy", float),
            "row_stride": int,
            "cell_stride": int,
            "fields": [{"name": str, "offset": int, "type": int}],
            "data": bytes,
        },
    ),
    "/path": ("PosesInFrame", _STAMPED | {"poses": [_POSE]}),
    "/log": (
        "Log",
        {"timestamp": _TIME, "level": int, "message": str, "name": str, "file": str, "line": int},
    ),
}
_INFO, _WARNING = 2, 3  # foxglove.LogLevel
_INT8 = 2  # foxglove.NumericType
_PATH_SPACING = 0.2  # m


class Pictures:
    def __init__(self, file: McapFile) -> None:
        self._file = file
        self._has_camera = False
        for topic, (schema, fields) in _TOPICS.items():
            file.declare(topic, f"foxglove.{schema}", fields)

    def robot(self, time: float, pose: Pose) -> None:
        frames = {"parent_frame_id": "map", "child_frame_id": "base_link"}
        self._add("/tf", time, **frames, translation=_position(pose), rotation=_orientation(pose))

    def scan(self, time: float, scan: Scan) -> None:
        # JSON has no infinity, so a beam that saw nothing is drawn at the lidar itself.
        ranges = np.where(scan.ranges < scan.range_max, scan.ranges, 0.0).round(2).tolist()
        angles = {
            "start_angle": scan.angle_min,
            "end_angle": scan.angle_min + scan.angle_step * (len(ranges) - 1),
        }
        self._add(
            "/scan",
            time,
            frame_id="base_link",
            pose=_pose(scan.mount),
            **angles,
            ranges=ranges,
            intensities=[],
        )

    def map(self, time: float, grid: Grid) -> None:
        self._add(
            "/map",
            time,
            frame_id="map",
            pose=_pose(grid.origin),
            column_count=grid.width,
            cell_size={"x": grid.resolution, "y": grid.resolution},
            row_stride=grid.width,
            cell_stride=1,
            fields=[{"name": "occupancy", "offset": 0, "type": _INT8}],
            data=base64.b64encode(grid.cells.tobytes()).decode(),
        )

    def path(self, time: float, path: Path) -> None:
        points = path.resampled(_PATH_SPACING).points
        yaws = np.arctan2(*np.gradient(points, axis=0).T[::-1])
        poses = [_pose(Pose(*row)) for row in np.column_stack((points, yaws)).tolist()]
        self._add("/path", time, frame_id="map", poses=poses)

    def camera(self, time: float, jpeg: bytes) -> None:
        if not self._has_camera:
            self._has_camera = True
            self._file.declare(CAMERA, "foxglove.CompressedImage", _STAMPED | {"data": bytes, "format": str})
        self._add(CAMERA, time, frame_id="camera", data=base64.b64encode(jpeg).decode(), format="jpeg")

    def log(self, time: float, message: Message) -> None:
        level = _WARNING if message.warning else _INFO
        self._add("/log", time, level=level, message=message.text, name="missiontree", file="", line=0)

    def _add(self, topic: str, time: float, **fields: Any) -> None:
        seconds, nanoseconds = divmod(max(0, round(time * 1e9)), 1_000_000_000)
        self._file.add(topic, time, {"timestamp": {"sec": seconds, "nsec": nanoseconds}, **fields})


def _pose(pose: Pose) -> dict[str, Any]:
    return {"position": _position(pose), "orientation": _orientation(pose)}


def _position(pose: Pose) -> dict[str, float]:
    return {"x": pose.x, "y": pose.y, "z": 0.0}


def _orientation(pose: Pose) -> dict[str, float]:
    return {"x": 0.0, "y": 0.0, "z": math.sin(pose.yaw / 2), "w": math.cos(pose.yaw / 2)}
