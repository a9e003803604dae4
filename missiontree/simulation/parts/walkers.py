"""Circles that walk a route, like people: they wait rather than walk into the robot."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from missiontree.config.obstacles import Circle
from missiontree.core.path import Path
from missiontree.simulation.interface import Part, Simulator

_PERSONAL_SPACE = 0.1  # m


class Walker(Part):
    saved_as = "walker"

    def __init__(self, simulator: Simulator, circle: Circle, row: int) -> None:
        super().__init__(simulator)
        self._circle = circle
        self._row = row
        self._loop = Path(np.array([(circle.x, circle.y), *circle.route, (circle.x, circle.y)]))
        self._walked = 0.0

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        circles = [shape for shape in simulator.world.layout.solid_shapes if isinstance(shape, Circle)]
        return [cls(simulator, circle, row) for row, circle in enumerate(circles) if circle.route]

    def step(self, seconds: float) -> None:
        walked = (self._walked + self._circle.speed * seconds) % max(self._loop.length, 1e-9)
        pose, base = self.simulator.pose, self.simulator.robot.base
        now, then = (math.dist(self._at(station), (pose.x, pose.y)) for station in (self._walked, walked))
        keep_off = self._circle.radius + base.footprint.outer_radius + _PERSONAL_SPACE if base else 0.0
        if then >= min(now, keep_off):
            self.load(walked)

    def save(self) -> Any:
        return self._walked

    def load(self, saved: Any) -> None:
        self._walked = float(saved)
        self.simulator.scene.move_circle(self._row, *self._at(self._walked))

    def _at(self, station: float) -> list[float]:
        return [float(np.interp(station, self._loop.stations, axis)) for axis in self._loop.points.T]
