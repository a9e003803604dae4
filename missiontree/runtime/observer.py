"""How views, traces and recordings follow a run."""

from __future__ import annotations

from typing import TYPE_CHECKING

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.runtime.frame import Frame
from missiontree.runtime.result import Result

if TYPE_CHECKING:  # slow to import
    from missiontree.runtime.session import Session

__all__ = ["Frame", "Observer"]


class Observer:
    """Every hook is optional, runs on the control loop's thread and must not block."""

    shows_camera = False  # if not, a simulator need not render pictures for its sake

    def start(self, session: Session) -> None:
        """The tree is built and the devices are open; the first tick comes next."""

    def tick(self, frame: Frame) -> None:
        """The commands have been sent."""

    def idle(self) -> None:
        """Called once a period while the run is paused."""

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        """The robot has been stopped. `events` followed the last tick. `start` may not have been called."""
