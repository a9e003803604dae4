"""The latest transforms on TF. It needs tf2_msgs alone, where tf2_ros would want a thread of its own."""

from __future__ import annotations

import math

from missiontree.drivers.ros.inbox import Inbox
from missiontree.drivers.ros.node import RosNode
from missiontree.drivers.ros.topics import TF_TYPE, has_tf
from missiontree.drivers.ros.transforms import Transforms

_DEPTH = 100  # as in tf2_ros: many nodes publish here


class Frames(Transforms):
    """Without tf2_msgs it knows no frame."""

    def __init__(self, node: RosNode, *, moving: bool) -> None:
        """Only with `moving` does it follow /tf as well as /tf_static."""
        super().__init__()
        self._node = node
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
                    self.add(link, arrival)
