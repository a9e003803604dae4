"""Where the world's objects and markers are at the start, in any simulator."""

from __future__ import annotations

import math
from collections.abc import Iterator

from missiontree.core.observation import Detection
from missiontree.simulation.interface import Simulator
from missiontree.skills.arm.kinematics import Point

TAG_HEIGHT = 0.15  # m; of a charger's tag


def scattered(simulator: Simulator) -> dict[str, Point]:
    """Each object's centre in the map frame, off its listed place by its scatter, on what is listed before it."""
    layout, rng = simulator.world.layout, simulator.random("objects")
    centres: dict[str, Point] = {}
    for name, shape in layout.objects.items():
        x, y = rng.normal((shape.x, shape.y), shape.scatter).tolist()
        tops = [surface.top for surface in layout.surfaces.values() if surface.covers(x, y)]
        tops += [
            at[2] + layout.objects[other].half_height
            for other, at in centres.items()
            if math.dist(at[:2], (x, y)) <= layout.objects[other].diameter / 2
        ]
        centres[name] = (x, y, max(tops, default=0.0) + shape.half_height)
    return centres


def markers(simulator: Simulator) -> Iterator[Detection]:
    surfaces = simulator.world.layout.surfaces
    return (Detection(name, each.x, each.y, each.top) for name, each in surfaces.items() if each.marker)
