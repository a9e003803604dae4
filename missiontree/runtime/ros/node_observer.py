"""An observer that uses the run's ROS node."""

from __future__ import annotations

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.drivers.ros.node import RosNode
from missiontree.runtime.observer import Observer
from missiontree.runtime.result import Result
from missiontree.runtime.session import Session


class RosObserver(Observer):
    node: RosNode
    session: Session

    def start(self, session: Session) -> None:
        self.session, self.node = session, RosNode.shared()

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        if hasattr(self, "node"):
            self.node.release()
