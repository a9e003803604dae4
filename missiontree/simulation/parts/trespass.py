"""Counts how often the robot drives where it must not, although nothing there would stop it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from missiontree.core.geometry import Floats
from missiontree.simulation.interface import Part, Simulator

_SPACING = 0.02  # m between the tested points of the footprint
_ROUNDING = 1e-4  # m; a mask's gaps are zero in the cells beside it


class Trespass(Part):
    """To start inside, or to be put down there, is not to enter."""

    saved_as = "trespass"

    def __init__(self, simulator: Simulator, key: str, gaps: Callable[[Floats], Floats]) -> None:
        super().__init__(simulator)
        assert simulator.robot.base is not None
        self._key, self._gaps = key, gaps
        self._footprint = simulator.robot.base.footprint
        self._outline = self._footprint.outline(_SPACING)
        mask = simulator.world.mask
        self._coarseness = 2 * mask.resolution if mask else 0.0
        self._entries = 0
        self.carried()

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        if simulator.robot.base is None:
            return []
        zones, absent = simulator.world.site.zones, simulator.world.layout.absent_shapes

        def to_absent(points: Floats) -> Floats:
            gaps: Floats = np.min([shape.gaps(points) for shape in absent], axis=0)
            return np.where(gaps > 0, gaps, -1.0)

        parts: list[Part] = [cls(simulator, "zone_entries", zones.gaps)] if zones.forbid_anything else []
        return [*parts, cls(simulator, "absent_entries", to_absent)] if absent else parts

    def carried(self) -> None:
        self._look()

    def step(self, seconds: float) -> None:
        pose = self.simulator.pose
        if pose != self._looked_from and pose.distance_to(self._looked_from) >= self._room:
            was_inside = self._inside
            self._look()
            self._entries += self._inside and not was_inside

    def report(self, truth: dict[str, Any]) -> None:
        truth[self._key] = self._entries

    def save(self) -> Any:
        return self._entries

    def load(self, saved: Any) -> None:
        self._entries = int(saved)

    def _look(self) -> None:
        pose = self._looked_from = self.simulator.pose
        gap = float(self._gaps(np.array([(pose.x, pose.y)]))[0])
        self._room = gap - self._footprint.outer_radius - self._coarseness
        self._inside = self._room <= 0 and bool(self._gaps(pose.to_parent(self._outline)).min() < -_ROUNDING)
