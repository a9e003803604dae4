"""Objects that stand on the floor, on surfaces and on each other."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from missiontree.core.observation import Detection
from missiontree.simulation.interface import Part, Simulator
from missiontree.skills.arm.kinematics import Point


class SimObjects(Part):
    """They stay upright and fall straight down: nothing rolls, topples or is pushed along."""

    saved_as = "objects"

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator)
        self.shapes = simulator.world.layout.objects
        self.centres: dict[str, Point] = {}  # in the map frame
        self._surfaces = simulator.world.layout.surfaces
        for name, shape in self.shapes.items():
            self.centres[name] = (shape.x, shape.y, math.inf)
            self.drop(name)

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        layout = simulator.world.layout
        return [cls(simulator)] if layout.objects or layout.surfaces else []

    def resting_height(self, name: str) -> float:
        """Where its centre would be if it stood on what is below it."""
        x, y, z = self.centres[name]
        tops = [surface.top for surface in self._surfaces.values() if surface.covers(x, y)]
        tops += [
            at[2] + self.shapes[other].height / 2
            for other, at in self.centres.items()
            if at[2] < z and math.dist(at[:2], (x, y)) <= self.shapes[other].diameter / 2
        ]
        return max(tops, default=0.0) + self.shapes[name].height / 2

    def drop(self, name: str) -> None:
        self.centres[name] = (*self.centres[name][:2], self.resting_height(name))

    def settle(self, held: str) -> None:
        """Let whatever has lost its support fall, lowest first."""
        for name in sorted(self.centres.keys() - {held}, key=lambda name: self.centres[name][2]):
            if self.resting_height(name) < self.centres[name][2]:
                self.drop(name)

    def visible(self) -> Iterable[Detection]:
        yield from (Detection(name, *centre) for name, centre in self.centres.items())
        yield from (Detection(name, s.x, s.y, s.top) for name, s in self._surfaces.items() if s.marker)

    def report(self, truth: dict[str, Any]) -> None:
        truth["objects"] |= self.save()

    def save(self) -> Any:
        return {name: list(centre) for name, centre in self.centres.items()}

    def load(self, saved: Any) -> None:
        for name in self.centres:
            x, y, z = map(float, saved[name])
            self.centres[name] = (x, y, z)
