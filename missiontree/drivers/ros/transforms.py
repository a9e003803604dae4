"""Rigid transforms as messages carry them. No ROS package is imported, so this also serves recorded bags."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from missiontree.core.geometry import Floats, Pose


def finite(*numbers: float) -> None:
    if not all(map(math.isfinite, numbers)):
        raise ValueError("it holds a number that is not finite")


def seconds_of(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def yaw_of(q: Any) -> float:
    """The heading of a quaternion of any length."""
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)


def matrix_of(pose: Pose, z: float = 0.0) -> Floats:
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    return np.array(((cos, -sin, 0, pose.x), (sin, cos, 0, pose.y), (0, 0, 1, z), (0, 0, 0, 1.0)))


def pose_of(matrix: Floats) -> Pose:
    return Pose(float(matrix[0, 3]), float(matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0]))


class Transforms:
    """The latest link from each frame to its parent."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[Any, float]] = {}  # by child frame: the message, and when it came

    def add(self, link: Any, arrival: float = math.inf) -> None:
        """`link` is a TransformStamped. A fixed one never grows old."""
        self._links[link.child_frame_id.lstrip("/")] = (link, arrival)

    def find(self, frame: str, within: str) -> tuple[Floats, float] | None:
        """The 4 x 4 matrix that takes points from `frame` to `within`, and when its oldest part came."""
        ups, downs = self.ancestry(frame.lstrip("/")), self.ancestry(within)
        common = next((name for name in ups if name in downs), None)
        if common is None:
            return None
        ups, downs = ups[: ups.index(common)], downs[: downs.index(common)]
        oldest = min((self._links[name][1] for name in (*ups, *downs)), default=math.inf)
        return np.linalg.inv(self._chain(downs)) @ self._chain(ups), oldest

    def link_above(self, frame: str) -> tuple[Any, float]:
        """The TransformStamped that places a frame in its parent, and when it came."""
        return self._links[frame]

    def ancestry(self, frame: str) -> list[str]:
        """The frame, its parent, and so on up to the root."""
        names = [frame]
        while names[-1] in self._links:
            parent = self._links[names[-1]][0].header.frame_id.lstrip("/")
            if parent in names:
                break
            names.append(parent)
        return names

    def _chain(self, children: list[str]) -> Floats:
        whole = np.eye(4)
        for name in children:
            transform = self._links[name][0].transform
            t, q = transform.translation, transform.rotation
            finite(t.x, t.y, t.z, q.x, q.y, q.z, q.w)
            step = np.eye(4)
            step[:3, :3] = Rotation.from_quat((q.x, q.y, q.z, q.w)).as_matrix()
            step[:3, 3] = t.x, t.y, t.z
            whole = step @ whole
        return whole
