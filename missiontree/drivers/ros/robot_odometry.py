"""The odometry as a running robot has it on TF. Where an EKF publishes that, it is not the topic's."""

from __future__ import annotations

import math
from typing import NamedTuple

from missiontree.config.ros import RosSettings
from missiontree.core.geometry import Pose
from missiontree.drivers.ros.frames import Frames
from missiontree.drivers.ros.node import RosNode
from missiontree.drivers.ros.odometry_frame import odometry_frame
from missiontree.drivers.ros.transforms import pose_of, seconds_of

_OLDEST = 1.0  # s; a stamp that is further off comes from another clock
_USUAL_BASES = ("base_link", "base_footprint")


class TfOdometry(NamedTuple):
    frame: str
    pose: Pose  # of the base in that frame
    age: float  # s


class RobotOdometry:
    def __init__(self, node: RosNode, settings: RosSettings) -> None:
        self._node, self._settings = node, settings
        self._frames = Frames(node, settings.base_frame)
        self._frames.on_base(settings.map_frame)  # begins to follow /tf

    def latest(self) -> TfOdometry | None:
        """None while TF has no odometry."""
        frames, settings = self._frames, self._settings
        frames.update()
        for base in dict.fromkeys((settings.base_frame, *_USUAL_BASES)):
            ancestry = frames.ancestry(base)
            if (
                frame := odometry_frame(ancestry, settings.map_frame, self._moves, settings.odom_frame)
            ) is None:
                continue
            try:
                found = frames.find(base, frame)
            except ValueError as error:
                self._node.warn_once("/tf", f"a transform on /tf was ignored: {error}")
                return None
            link, arrival = frames.link_above(ancestry[ancestry.index(frame) - 1])
            age = self._node.ros_time() - seconds_of(link.header.stamp)
            if not 0 <= age <= _OLDEST:
                age = max(0.0, self._node.steady_time() - arrival)
            return found and TfOdometry(frame, pose_of(found[0]), age)
        return None

    def _moves(self, frame: str) -> bool:
        return math.isfinite(self._frames.link_above(frame)[1])
