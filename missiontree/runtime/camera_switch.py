"""Sparing the physical simulator the pictures that nothing would use: they cost more than all the rest."""

from __future__ import annotations

from missiontree.language.load import Mission
from missiontree.runtime.frame import Frame
from missiontree.runtime.observer import Observer
from missiontree.runtime.session import Session
from missiontree.simulation.driver import SimDriver


class CameraSwitch(Observer):
    """For a run that no observer shows the camera of. It follows live edits."""

    def __init__(self, driver: SimDriver) -> None:
        self._driver = driver

    def start(self, session: Session) -> None:
        self._session = session
        self._switch()

    def tick(self, frame: Frame) -> None:
        if self._session.mission is not self._mission:
            self._switch()

    def _switch(self) -> None:
        self._mission = self._session.mission
        self._driver.takes_pictures = _may_use_camera(self._mission)


def _may_use_camera(mission: Mission) -> bool:
    """A user's node may read the camera without saying so."""
    return any(
        mission.catalogue.bundled(kind.tag) is not kind
        or any("camera" in choices.split("|") for choices in (*kind.needs, *kind.optional))
        for node in mission.tree.walk()
        if (kind := node.kind)
    )
