"""`--trace`: the robot's track as CSV, a row per tick."""

from __future__ import annotations

from pathlib import Path
from typing import TextIO

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.runtime.observer import Frame, Observer
from missiontree.runtime.result import Result
from missiontree.runtime.session import Session


class Trace(Observer):
    """`x,y,yaw` is the true pose where a simulator tells it; otherwise it repeats the estimate."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stream: TextIO | None = None

    def start(self, session: Session) -> None:
        self._true_pose = session.rig.simulation.true_pose
        self._stream = self._path.open("w", encoding="ascii", newline="\n")
        self._stream.write("t,x,y,yaw,est_x,est_y,est_yaw\n")

    def tick(self, frame: Frame) -> None:
        assert self._stream is not None
        poses = (self._true_pose() or frame.pose, frame.pose)
        columns = ",".join(f"{pose.x:.6f},{pose.y:.6f},{pose.yaw:.6f}" for pose in poses)
        self._stream.write(f"{frame.observation.time:.4f},{columns}\n")

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        if self._stream is not None:
            self._stream.close()
