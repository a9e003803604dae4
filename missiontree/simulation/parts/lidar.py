"""A ray-cast lidar with range noise."""

from __future__ import annotations

import math

import numpy as np

from missiontree.config.robot import Lidar
from missiontree.core.clock import has_passed
from missiontree.core.geometry import Floats
from missiontree.core.kernels import compile_kernels, kernel
from missiontree.core.scan import Scan
from missiontree.drivers.interface import Readings
from missiontree.simulation.interface import Part, Simulator
from missiontree.simulation.parts.obstructions import obstructed

_DRAWN_AHEAD = 16  # scans whose errors are drawn in one go, which is cheaper


class SimLidar(Part):
    device = "lidar"
    sweep = 0.0  # s from a scan's first beam to its last

    def __init__(self, simulator: Simulator, lidar: Lidar) -> None:
        super().__init__(simulator)
        compile_kernels(SimLidar)
        self._lidar, self._period = lidar, 1 / lidar.rate
        self._rng = simulator.random("lidar")
        all_round = lidar.field_of_view > math.tau - 0.01
        self._step = math.tau / lidar.beams if all_round else lidar.field_of_view / (lidar.beams - 1)
        self._first = -math.pi if all_round else -lidar.field_of_view / 2
        self._scan: Scan | None = None
        self._errors: list[Floats] = []  # of the next scans, the last first

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        return [cls(simulator, simulator.robot.lidar)] if simulator.robot.lidar else []

    def read(self, readings: Readings) -> None:
        now, lidar = self.simulator.time, self._lidar
        if self._scan is None or has_passed(now - self._scan.stamp, self._period):
            exact = np.asarray(obstructed(lidar, self._first, self._step, self.measure()), np.float64)
            if not self._errors:
                self._errors = [self._draw_errors() for _ in range(_DRAWN_AHEAD)][::-1]
            ranges = self._errors.pop()
            _add_exact(ranges, exact, lidar.range_min)
            self._scan = Scan(
                now,
                ranges,
                self._first,
                self._step,
                lidar.range_min,
                lidar.range_max,
                lidar.mount,
                self.sweep,
            )
        readings["scan"] = self._scan

    def measure(self) -> Floats:
        """The exact ranges of the scan that ends now."""
        lidar = self._lidar
        pose = self.simulator.body.pose.compose(lidar.mount)
        return self.simulator.scene.cast(pose, self._first, self._step, lidar.beams, lidar.range_max)

    def _draw_errors(self) -> Floats:
        """Infinite for a beam whose return fails."""
        lidar = self._lidar
        errors = self._rng.normal(0.0, lidar.noise, lidar.beams)
        if lidar.failed_returns:
            errors[self._rng.random(lidar.beams) < lidar.failed_returns] = math.inf
        return errors


@kernel("void(f8[::1], f8[:], f8)")
def _add_exact(errors: Floats, exact: Floats, range_min: float) -> None:
    """Turns the errors into the ranges that are reported."""
    for beam in range(len(errors) if len(errors) < len(exact) else len(exact)):
        measured = exact[beam] + errors[beam]
        errors[beam] = math.nan if measured < range_min else measured
