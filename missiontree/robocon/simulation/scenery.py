"""How the field looks in rendered pictures: low fences, and silos of wire with their balls in them."""

from __future__ import annotations

import math

from missiontree.config.obstacles import Box, Circle
from missiontree.core.geometry import Pose
from missiontree.robocon.field import RoboconField
from missiontree.robocon.simulation.rolling import RGBA
from missiontree.robocon.simulation.silos import Silos
from missiontree.robocon.strategy.rules import BALL_RADIUS, CAPACITY
from missiontree.simulation.interface import Part, Simulator
from missiontree.simulation.physics.blueprint import Blueprint, add, yaw_quaternion
from missiontree.simulation.physics.part import PhysicalPart

_FENCE = 0.1  # m above the floor
_RADIUS, _WIRE, _RINGS, _SIDES = 0.12, 0.006, (0.21, 0.42), 8  # of a silo, in m; the figures are guesses
_WOOD, _STEEL = (0.62, 0.56, 0.48, 1), (0.85, 0.85, 0.85, 1)


class Scenery(PhysicalPart):
    """It is only seen. The engine's obstacles stay as they are."""

    section = RoboconField
    recognisable = True
    order = 1  # after the silos have changed

    @classmethod
    def build(cls, blueprint: Blueprint) -> None:
        field = RoboconField.of(blueprint.setup.world)
        if field is None or not blueprint.rendered:
            return
        silos = [field.on_our_side(Pose(*centre)) for centre in field.silos]
        if blueprint.setup.world.base_map is None:  # a map's walls are drawn as they are
            blueprint.hide_walls()
            for shape in blueprint.layout.solid_shapes:
                if all(
                    silo.distance_to(Pose(shape.x, shape.y)) > _RADIUS or shape.reach > 0.3 for silo in silos
                ):
                    _add_fence(blueprint, shape)
        for number, silo in enumerate(silos):
            _add_silo(blueprint, number, silo)

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        return [
            part
            for part in super().attach(simulator)
            if isinstance(part, cls) and part.engine.blueprint.rendered
        ]

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator)
        self._shown: list[list[str]] = []

    def step(self, seconds: float) -> None:
        silos = self.simulator.part(Silos)
        if silos and silos.contents != self._shown:
            self._shown = [[*silo] for silo in silos.contents]
            for number, silo in enumerate(self._shown):
                for level in range(CAPACITY):
                    rgba = RGBA[silo[level]] if level < len(silo) else 0.0
                    self.engine.model.geom(f"silo {number} ball {level}").rgba = rgba


def _add_fence(blueprint: Blueprint, shape: Circle | Box) -> None:
    corners = shape.corners.tolist() if isinstance(shape, Box) else []
    half = (max(blueprint.floor_height(x, y) for x, y in (*corners, (shape.x, shape.y))) + _FENCE) / 2
    placed = {"pos": (shape.x, shape.y, half), "rgba": _WOOD}
    if isinstance(shape, Box):
        size = (shape.width / 2, shape.height / 2, half)
        add(blueprint.world, "geom", type="box", size=size, quat=yaw_quaternion(shape.yaw), **placed)
    else:
        add(blueprint.world, "geom", type="cylinder", size=(shape.radius, half), **placed)


def _add_silo(blueprint: Blueprint, number: int, silo: Pose) -> None:
    floor, half_side = blueprint.floor_height(silo.x, silo.y), _RADIUS * math.tan(math.pi / _SIDES)
    for side in range(_SIDES):
        at = Pose(silo.x, silo.y, side * math.tau / _SIDES).compose(Pose(_RADIUS))
        wires = [((_WIRE, half_side, _WIRE), height) for height in _RINGS]
        wires += [((_WIRE, _WIRE, _RINGS[-1] / 2), _RINGS[-1] / 2)] * (side % 2)
        for size, height in wires:
            placed = {"pos": (at.x, at.y, floor + height), "quat": yaw_quaternion(at.yaw)}
            add(blueprint.world, "geom", type="box", size=size, rgba=_STEEL, **placed)
    for level in range(CAPACITY):
        ball = {
            "type": "sphere",
            "size": BALL_RADIUS,
            "pos": (silo.x, silo.y, floor + (2 * level + 1) * BALL_RADIUS),
        }
        add(blueprint.world, "geom", name=f"silo {number} ball {level}", rgba=(0, 0, 0, 0), **ball)
