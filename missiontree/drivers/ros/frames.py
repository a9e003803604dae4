"""The latest transforms on TF. It needs no tf2_ros, which would want a thread of its own."""

from __future__ import annotations

import math

from missiontree.core.geometry import Floats
from missiontree.drivers.ros.inbox import Inbox
from missiontree.drivers.ros.node import RosNode
from missiontree.drivers.ros.tf_message import tf_type
from missiontree.drivers.ros.topics import TF_TYPE
from missiontree.drivers.ros.transforms import Transforms

_DEPTH = 100  # as in tf2_ros: many nodes publish here


class Frames(Transforms):
    """Where TF cannot be read it knows no frame."""

    def __init__(self, node: RosNode, base_frame: str) -> None:
        super().__init__()
        self.odometry_child = ""  # the frame that the odometry calls the base
        self._node, self._base_frame = node, base_frame
        self._fixed: list[Inbox] = []
        self._moving: Inbox | None = None
        if tf_type():
            # The second is there from the start: a volatile publisher repeats nothing for those who come late.
            self._fixed = [
                Inbox(node, "/tf_static", [TF_TYPE], latched=latched, depth=_DEPTH)
                for latched in (True, False)
            ]

    @property
    def has_publisher(self) -> bool:
        return any(inbox and inbox.has_publisher for inbox in (*self._fixed, self._moving))

    @property
    def bases(self) -> list[str]:
        """The names that the base may have on TF, the likeliest first."""
        return [*filter(None, dict.fromkeys((self._base_frame, self.odometry_child.lstrip("/"))))]

    def update(self) -> None:
        for inbox in filter(None, (*self._fixed, self._moving)):
            arrival = self._node.steady_time() if inbox is self._moving else math.inf
            for message in inbox.take():
                for link in message.transforms:
                    self.add(link, arrival)

    def on_base(self, frame: str) -> tuple[Floats, float] | None:
        """As `find`, within the base. The busy /tf is followed only once /tf_static has lacked an answer."""
        found = next(filter(None, (self.find(frame, base) for base in self.bases)), None)
        if found is None and self._fixed and self._moving is None:
            self._moving = Inbox(self._node, "/tf", [TF_TYPE], depth=_DEPTH)
        return found

    def why_unplaced(self, frame: str) -> str:
        if not self._fixed:
            return "TF cannot be read without tf2_msgs"
        return f"TF has no way from its frame '{frame}' to {' or '.join(map(repr, self.bases))}"
