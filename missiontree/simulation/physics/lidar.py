"""A lidar whose beams are taken one after another, each from where the robot then was."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from missiontree.config.robot import Lidar
from missiontree.core.geometry import Floats, wrap_angle
from missiontree.simulation.interface import Simulator
from missiontree.simulation.parts.lidar import SimLidar
from missiontree.simulation.physics.scene import PhysicsScene


class SweepingLidar(SimLidar):
    """Its head turns anticlockwise, once for each scan."""

    def __init__(self, simulator: Simulator, lidar: Lidar) -> None:
        super().__init__(simulator, lidar)
        beams = np.arange(lidar.beams)
        self._bearings = self._first + self._step * beams
        self._ages = (lidar.beams - 1 - beams) * self._step / math.tau / lidar.rate
        self.sweep = float(self._ages[0])
        self.carried()

    def carried(self) -> None:
        at = self.simulator.pose.compose(self._lidar.mount)
        self._track = deque([(self.simulator.time, at.x, at.y, at.yaw)])

    def step(self, seconds: float) -> None:
        now, track, at = self.simulator.time, self._track, self.simulator.pose.compose(self._lidar.mount)
        track.append((now, at.x, at.y, track[-1][3] + wrap_angle(at.yaw - track[-1][3])))
        while track[1][0] < now - self.sweep:
            track.popleft()

    def measure(self) -> Floats:
        scene = self.simulator.scene
        assert isinstance(scene, PhysicsScene)
        times, *track = np.array(self._track).T
        taken = self.simulator.time - self._ages
        xs, ys, yaws = (np.interp(taken, times, values) for values in track)
        return scene.cast_each(xs, ys, yaws + self._bearings, self._lidar.range_max)
