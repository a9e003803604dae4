"""A ray-cast lidar with range noise."""

from __future__ import annotations

import math

from missiontree.config.robot import Lidar
from missiontree.core.clock import has_passed
from missiontree.core.geometry import Floats
from missiontree.core.scan import Scan
from missiontree.drivers.interface import Readings
from missiontree.simulation.interface import Part, Simulator
from missiontree.simulation.parts.obstructions import obstructed


class SimLidar(Part):
    device = "lidar"
    sweep = 0.0  # s from a scan's first beam to its last

    def __init__(self, simulator: Simulator, lidar: Lidar) -> None:
        super().__init__(simulator)
        self._lidar = lidar
        self._rng = simulator.random("lidar")
        all_round = lidar.field_of_view > math.tau - 0.01
        self._step = math.tau / lidar.beams if all_round else lidar.field_of_view / (lidar.beams - 1)
        self._first = -math.pi if all_round else -lidar.field_of_view / 2
        self._scan: Scan | None = None

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        return [cls(simulator, simulator.robot.lidar)] if simulator.robot.lidar else []

    def read(self, readings: Readings) -> None:
        simulator, lidar = self.simulator, self._lidar
        if self._scan is None or has_passed(simulator.time - self._scan.stamp, 1 / lidar.rate):
            ranges = obstructed(lidar, self._first, self._step, self.measure())
            ranges += self._rng.normal(0.0, lidar.noise, lidar.beams)
            ranges[ranges < lidar.range_min] = math.nan
            if lidar.failed_returns:
                ranges[self._rng.random(lidar.beams) < lidar.failed_returns] = math.inf
            limits = (lidar.range_min, lidar.range_max)
            self._scan = Scan(
                simulator.time, ranges, self._first, self._step, *limits, lidar.mount, self.sweep
            )
        readings["scan"] = self._scan

    def measure(self) -> Floats:
        """The exact ranges of the scan that ends now."""
        lidar = self._lidar
        pose = self.simulator.pose.compose(lidar.mount)
        return self.simulator.scene.cast(pose, self._first, self._step, lidar.beams, lidar.range_max)
