"""What a failed camera last saw is not there to be acted on, and its failure is no look at an empty room."""

from __future__ import annotations

from dataclasses import replace

from missiontree.config.camera import Camera
from missiontree.config.robot import Robot
from missiontree.core.observation import Detections, Flaw, Observation

_FRAMES_MISSED = 3
_OLDEST = 4  # times `stale_after`; a network on a small computer takes a second for one picture


class Sightings:
    """While the camera is in trouble its link is down, and its last good reading stays, emptied, and ages."""

    def __init__(self, robot: Robot) -> None:
        rate = (robot.camera or Camera()).rate
        self._oldest = max(_OLDEST * robot.safety.stale_after, _FRAMES_MISSED / rate)
        self._taken: Detections | None = None  # the last without a fault
        self._good: Detections | None = None  # that one, without its preview
        self._emptied: Detections | None = None

    def current(self, observation: Observation) -> Observation:
        reading = observation.detections
        if not isinstance(reading, Detections):
            return observation
        if reading is not self._taken and not reading.fault:
            # Behaviours never get a picture, so none can end up on the blackboard or in a state file.
            self._taken, self._good = reading, replace(reading, preview=b"") if reading.preview else reading
            self._emptied = None
        # A detector that gives no pictures may well report only when something changes.
        is_old = reading.size and observation.time - reading.stamp > self._oldest
        fault = reading.fault or (f"has shown nothing newer than {self._oldest:g} s" if is_old else "")
        is_up = observation.link_is_up("camera")
        if is_up and not fault:
            return observation if self._good is reading else replace(observation, detections=self._good)
        self._emptied = self._emptied or (self._good and Detections(self._good.stamp, ()))
        return replace(
            observation,
            detections=self._emptied,
            links={**observation.links, "camera": "stale"} if is_up else observation.links,
            flaws={**observation.flaws, "detections": Flaw(fault)} if fault else observation.flaws,
        )
