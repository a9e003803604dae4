"""The floor plan's shapes as geoms. Where there are too many, a fixed set of geoms follows the robot about."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from missiontree.config.objects import rgb_of
from missiontree.core.geometry import Floats, Pose
from missiontree.simulation.physics.blueprint import WALLS, Blueprint, Layer, add, solid, yaw_quaternion
from missiontree.simulation.physics.plan import box_gaps, circle_gaps
from missiontree.simulation.physics.scene import PhysicsScene

if TYPE_CHECKING:
    from missiontree.simulation.physics.engine import Engine

HEIGHT = 1.0  # m of every obstacle and wall
_TAGGED_DOCK = 0.06  # m; the plates of a charger with a tag are low, or they would hide it
MOST_GEOMS = 48  # of each shape; every one costs time in every timestep
_SPARE = 2  # for what faults and parts add
_ARM_REACH = 0.6  # m beyond the footprint within which walls must be solid
_STEP, _MARGIN = 0.05, 0.03  # s for which the base drives on before the next look, and m
_WOOD = (0.62, 0.55, 0.46)
_PARKED = (0.0, 0.0, -10.0)


class Walls:
    def __init__(self, blueprint: Blueprint, scene: PhysicsScene, most: int = MOST_GEOMS) -> None:
        self._scene = scene
        self._counts = {
            "box": min(len(scene.boxes) + _SPARE, most),
            "cylinder": min(len(scene.circles) + _SPARE, most),
        }
        base = blueprint.robot.base
        self._hull_reach = base.footprint.outer_radius + _STEP * base.limits.speed + _MARGIN if base else 0.0
        self._reach = self._hull_reach + (_ARM_REACH if blueprint.robot.arm else 0.0)
        self._room = 0.0  # m that the base may move from `_looked_from` before it could touch anything
        self._looked_from = Pose()
        self._chosen_at, self._slack = Pose(), 0.0
        self._circles: NDArray[np.intp] = np.empty(0, np.intp)
        self._stirred = 0.0
        layout = blueprint.layout
        docks = (layout.chargers[tag.fixed_to] for tag in layout.tags if tag.fixed_to in layout.chargers)
        self._low = {(plate.x, plate.y) for dock in docks for plate in dock.plates}
        wall = {"class": WALLS, **solid(Layer.WALL)}
        for kind, count in self._counts.items():
            for number in range(count):
                # Placed and turned, or the compiler would take it to stay in the world's own frame.
                placed = {"pos": _PARKED, "quat": yaw_quaternion(1.0), "size": (1, 1, 1)}
                add(blueprint.world, "geom", name=f"wall {kind} {number}", type=kind, **placed, **wall)
        for name, surface in blueprint.layout.surfaces.items():
            half = max(surface.top, 0.0004) / 2
            add(
                blueprint.world,
                "geom",
                name=f"surface {name}",
                type="box",
                size=(surface.width / 2, surface.depth / 2, half),
                pos=(surface.x, surface.y, half),
                quat=yaw_quaternion(surface.yaw),
                rgba=(*(rgb_of(surface.colour) if surface.colour else _WOOD), 1),
                **solid(Layer.WALL if surface.top > 0 else Layer.NONE),
            )

    def bind(self, engine: Engine) -> None:
        self._model = engine.model
        self._first = {kind: engine.model.geom(f"wall {kind} 0").id for kind in self._counts}

    def follow(self, pose: Pose) -> None:
        """Make sure that whatever the robot could touch from `pose` is solid."""
        scene = self._scene
        if scene.stirred + pose.distance_to(self._chosen_at) >= self._slack:
            self._choose(pose)
        elif scene.stirred != self._stirred:
            first = self._first["cylinder"]
            self._model.geom_pos[first : first + len(self._circles), :2] = scene.circles[self._circles, :2]
        self._room -= abs(scene.stirred - self._stirred)
        self._stirred = scene.stirred

    def are_near(self, pose: Pose) -> bool:
        """Whether the hull could touch anything within the next step. Call `follow` first."""
        if pose.distance_to(self._looked_from) >= self._room:
            self._looked_from, self._room = pose, self._scene.gap_at(pose.x, pose.y) - self._hull_reach
        return self._room <= 0

    def _choose(self, pose: Pose) -> None:
        scene = self._scene
        scene.stirred, self._chosen_at, self._slack = 0.0, pose, math.inf
        self._room = -math.inf
        boxes = scene.boxes[self._nearest("box", box_gaps(scene.boxes, pose.x, pose.y))]
        self._place("box", boxes[:, :2], boxes[:, 3:5], np.arctan2(boxes[:, 6], boxes[:, 5]))
        self._circles = self._nearest("cylinder", circle_gaps(scene.circles, pose.x, pose.y))
        circles = scene.circles[self._circles]
        self._place("cylinder", circles[:, :2], circles[:, (2, 2)], np.zeros(len(circles)))

    def _nearest(self, kind: str, gaps: Floats) -> NDArray[np.intp]:
        count = self._counts[kind]
        if len(gaps) <= count:
            return np.arange(len(gaps))
        order = np.argpartition(gaps, count)
        self._slack = min(self._slack, gaps[order[count]] - self._reach)
        return np.sort(order[:count])

    def _place(self, kind: str, centres: Floats, halves: Floats, yaws: Floats) -> None:
        model, first = self._model, self._first[kind]
        used, unused = slice(first, first + len(yaws)), slice(first + len(yaws), first + self._counts[kind])
        extent = np.column_stack((halves, np.full(len(yaws), HEIGHT / 2)))
        if self._low:
            extent[[(x, y) in self._low for x, y in centres.tolist()], 2] = _TAGGED_DOCK / 2
        model.geom_pos[unused] = _PARKED
        model.geom_pos[used] = np.column_stack((centres, extent[:, 2]))
        model.geom_quat[used, 0], model.geom_quat[used, 3] = np.cos(yaws / 2), np.sin(yaws / 2)
        model.geom_size[used] = extent if kind == "box" else extent[:, (0, 2, 1)]
        model.geom_aabb[used, 3:] = extent
        model.geom_rbound[used] = np.linalg.norm(extent, axis=1)
