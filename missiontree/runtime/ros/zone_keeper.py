"""Lets `serve`, which runs no mission, know where the robot is, so that its gate can keep to the zones."""

from __future__ import annotations

import logging
from collections.abc import Collection

from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.clock import random_stream
from missiontree.core.errors import InputError
from missiontree.core.jobs import Jobs, when_ready
from missiontree.core.observation import Observation
from missiontree.safety.zones import ZoneGate
from missiontree.skills.localization.estimator import PoseEstimator

_log = logging.getLogger("missiontree")


class ZoneKeeper:
    """It localises as a mission does: from the world's start, by odometry and by the lidar on the world's map."""

    def __init__(self, world: World, robot: Robot, devices: Collection[str]) -> None:
        assert robot.base is not None
        if "odometry" not in devices and "pose" not in devices:
            message = "without odometry its zones cannot be kept to; connect some, or choose another world"
            raise InputError.at(f"world '{world.layout.name}'", message)
        self._jobs = Jobs(when_ready)
        self._estimator = PoseEstimator(
            world.layout.start,
            world.known_map if "lidar" in devices else None,
            robot.skills.localization,
            random_stream(0, "localization"),
            jobs=self._jobs,
            devices=devices,
            holonomic=robot.base.holonomic,
        )
        self.gate = ZoneGate(world.site.zones, robot, lambda: self._estimator.pose)
        self.doubt = ""  # why the zones may be misplaced

    def sense(self, observation: Observation) -> None:
        self._jobs.deliver(observation.time)
        self._estimator.update(observation)
        was, is_lost = self.doubt, self._estimator.state == "lost"
        self.doubt = "the scans do not fit the map, so the zones may be misplaced" if is_lost else ""
        if is_lost and not was:
            _log.warning("%s; check --start", self.doubt)

    def close(self) -> None:
        self._jobs.close()
