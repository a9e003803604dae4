"""The latest transforms on TF. It needs tf2_msgs alone, where tf2_ros would want a thread of its own."""

from __future__ import annotations

import importlib.util
import math
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from missiontree.core.geometry import Floats, Pose
from missiontree.drivers.ros.geometry import finite
from missiontree.drivers.ros.inbox import Inbox
from missiontree.drivers.ros.node import RosNode

TF_TYPE = "tf2_msgs/msg/TFMessage"
_DEPTH = 100  # as in tf2_ros: many nodes publish here


def has_tf() -> bool:
    return importlib.util.find_spec("tf2_msgs") is not None


def matrix_of(pose: Pose, z: float = 0.0) -> Floats:
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    return np.array(((cos, -sin, 0, pose.x), (sin, cos, 0, pose.y), (0, 0, 1, z), (0, 0, 0, 1.0)))


def pose_of(matrix: Floats) -> Pose:
    return Pose(float(matrix[0, 3]), float(matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0]))


class Frames:
    """Without tf2_msgs it knows no frame."""

    def __init__(self, node: RosNode, *, moving: bool) -> None:
        """Only with `moving` does it follow /tf as well as /tf_static."""
        self._node = node
        self._links: dict[str, tuple[Any, float]] = {}  # by child frame: the message, and when it came
        self._fixed = Inbox(node, "/tf_static", [TF_TYPE], latched=True, depth=_DEPTH) if has_tf() else None
        self._moving = Inbox(node, "/tf", [TF_TYPE], depth=_DEPTH) if moving and has_tf() else None

    @property
    def expects_more(self) -> bool:
        """Whether someone offers fixed transforms and none has come yet."""
        return bool(self._fixed and self._fixed.has_publisher) and not self._links

    def update(self) -> None:
        for inbox, arrival in ((self._fixed, math.inf), (self._moving, self._node.steady_time())):
            for message in inbox.take() if inbox else ():
                for link in message.transforms:
                    self._links[link.child_frame_id.lstrip("/")] = (link, arrival)

    def find(self, frame: str, within: str) -> tuple[Floats, float] | None:
        """The 4 x 4 matrix that takes points from `frame` to `within`, and when its oldest part came."""
        ups, downs = self._ancestry(frame.lstrip("/")), self._ancestry(within)
        common = next((name for name in ups if name in downs), None)
        if common is None:
            return None
        ups, downs = ups[: ups.index(common)], downs[: downs.index(common)]
        oldest = min((self._links[name][1] for name in (*ups, *downs)), default=math.inf)
        return np.linalg.inv(self._chain(downs)) @ self._chain(ups), oldest

    def _ancestry(self, frame: str) -> list[str]:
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
