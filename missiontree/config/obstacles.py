"""The shapes that a world file can put on the floor."""

from __future__ import annotations

import math

import numpy as np
from pydantic import Field, model_validator

from missiontree.core.geometry import Floats, Pose
from missiontree.core.settings import Metres, Radians, Settings, Speed


def _check_presence(present: bool, on_map: bool) -> None:
    if not present and not on_map:
        raise ValueError("'present: false' is for what is on the robot's map; this would be nowhere at all")


class Circle(Settings):
    x: Metres
    y: Metres
    radius: Metres = Field(gt=0)
    mapped: bool = True
    """False: sensed, but not on the robot's map. A moving circle is never on it."""
    present: bool = True
    """False: on the robot's map, but not there. Nor is whatever the map image shows inside it."""
    route: tuple[tuple[Metres, Metres], ...] = ()
    """Points that it walks through and then back to its start, for ever. It waits for the robot."""
    speed: Speed = Field(default=0.5, gt=0)

    @model_validator(mode="after")
    def _is_somewhere(self) -> Circle:
        _check_presence(self.present, self.mapped and not self.route)
        return self

    @property
    def reach(self) -> float:
        return self.radius

    def gaps(self, points: Floats) -> Floats:
        """Metres from the edge to each point; zero or less inside."""
        gaps: Floats = np.hypot(points[:, 0] - self.x, points[:, 1] - self.y) - self.radius
        return gaps


class Box(Settings):
    x: Metres
    y: Metres
    width: Metres = Field(gt=0)
    """Along the box's own x axis."""
    height: Metres = Field(gt=0)
    """Along the box's own y axis."""
    yaw: Radians = 0.0
    mapped: bool = True
    """False: sensed, but not on the robot's map."""
    present: bool = True
    """False: on the robot's map, but not there. Nor is whatever the map image shows inside it."""

    @model_validator(mode="after")
    def _is_somewhere(self) -> Box:
        _check_presence(self.present, self.mapped)
        return self

    @property
    def reach(self) -> float:
        return math.hypot(self.width, self.height) / 2

    @property
    def corners(self) -> Floats:
        signs = np.array([(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)])
        return Pose(self.x, self.y, self.yaw).to_parent(signs * (self.width / 2, self.height / 2))

    def gaps(self, points: Floats) -> Floats:
        """Metres from the edge to each point; zero inside."""
        beyond = np.abs(Pose(self.x, self.y, self.yaw).to_local(points)) - (self.width / 2, self.height / 2)
        gaps: Floats = np.hypot(*np.maximum(beyond, 0.0).T)
        return gaps


class Obstacle(Settings):
    circle: Circle | None = None
    box: Box | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Obstacle:
        if (self.circle is None) == (self.box is None):
            raise ValueError("an obstacle is one 'circle' or one 'box'")
        return self

    @property
    def shape(self) -> Circle | Box:
        shape = self.circle or self.box
        assert shape is not None
        return shape

    @property
    def on_map(self) -> bool:
        return self.shape.mapped and not (self.circle and self.circle.route)
