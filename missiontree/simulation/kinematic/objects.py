"""Objects that stand on the floor, on surfaces and on each other."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from missiontree.core.geometry import Floats, Pose
from missiontree.core.observation import Detection
from missiontree.simulation.interface import Part, Simulator
from missiontree.simulation.parts.layout import markers, scattered
from missiontree.skills.arm.clearance import Block


class SimObjects(Part):
    """They stay upright and fall straight down: nothing rolls or topples, and only the jaws push them."""

    saved_as = "objects"

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator)
        self.shapes = simulator.world.layout.objects
        self.centres = scattered(simulator)  # in the map frame
        self.yaws = {name: shape.yaw for name, shape in self.shapes.items()}
        self._surfaces, self._markers = simulator.world.layout.surfaces, tuple(markers(simulator))

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        layout = simulator.world.layout
        return [cls(simulator)] if layout.objects or layout.surfaces else []

    def resting_height(self, name: str) -> float:
        """Where its centre would be if it stood on what is below it."""
        x, y, z = self.centres[name]
        tops = [surface.top for surface in self._surfaces.values() if surface.covers(x, y)]
        tops += [
            at[2] + self.shapes[other].half_height
            for other, at in self.centres.items()
            if at[2] < z and math.dist(at[:2], (x, y)) <= self.shapes[other].diameter / 2
        ]
        return max(tops, default=0.0) + self.shapes[name].half_height

    def solid(self, name: str) -> Block:
        (x, y, z), shape = self.centres[name], self.shapes[name]
        side, rounding = (shape.diameter, 0.0) if shape.is_cube else (0.0, shape.diameter / 2)
        return Block(name, Pose(x, y, self.yaws[name]), z + shape.half_height, side, side, rounding)

    def push(self, name: str, by: Floats) -> None:
        x, y, z = self.centres[name]
        self.centres[name] = (x + float(by[0]), y + float(by[1]), z)

    def drop(self, name: str) -> None:
        self.centres[name] = (*self.centres[name][:2], self.resting_height(name))

    def settle(self, held: str) -> None:
        """Let whatever has lost its support fall, lowest first."""
        if len(self.centres) == 1:
            return
        for name in sorted(self.centres.keys() - {held}, key=lambda name: self.centres[name][2]):
            if self.resting_height(name) < self.centres[name][2]:
                self.drop(name)

    def visible(self) -> Iterable[Detection]:
        for name, shape in self.shapes.items():
            yaw = self.yaws[name] if shape.is_cube else None
            yield Detection(shape.seen_as or name, *self.centres[name], width=shape.diameter, yaw=yaw)
        yield from self._markers

    def report(self, truth: dict[str, Any]) -> None:
        truth["objects"] |= {name: list(centre) for name, centre in self.centres.items()}
        if self.shapes:
            truth["tilts"] = dict.fromkeys(self.shapes, 0.0)

    def save(self) -> Any:
        """Each centre, and after it the yaw."""
        return {name: [*centre, self.yaws[name]] for name, centre in self.centres.items()}

    def load(self, saved: Any) -> None:
        for name in self.centres:
            x, y, z, *yaw = map(float, saved[name])
            self.centres[name], self.yaws[name] = (x, y, z), next(iter(yaw), self.yaws[name])
