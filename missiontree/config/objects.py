"""`objects` and `surfaces` in a world file."""

from __future__ import annotations

from functools import cached_property

from pydantic import Field

from missiontree.config.obstacles import Box
from missiontree.core.geometry import Pose
from missiontree.core.settings import Metres, Radians, Settings


class WorldObject(Settings):
    """An upright cylinder that an arm can pick up. It stands on whatever was listed before it at that spot."""

    x: Metres
    y: Metres
    diameter: Metres = Field(default=0.03, gt=0)
    height: Metres = Field(default=0.04, gt=0)


class Surface(Settings):
    """A level rectangle that objects stand on. The robot knows it in advance."""

    x: Metres
    y: Metres
    yaw: Radians = 0.0
    width: Metres = Field(gt=0)
    """Along the surface's own x axis."""
    depth: Metres = Field(gt=0)
    """Along the surface's own y axis."""
    top: Metres = Field(default=0.0, ge=0)
    """Above the floor. A raised surface is solid all the way down; at 0 it is a mark on the floor."""
    marker: bool = True
    """A camera reports its centre under its name. False: the robot goes by the map alone."""

    @property
    def pose(self) -> Pose:
        return Pose(self.x, self.y, self.yaw)

    @cached_property
    def outline(self) -> Box:
        return Box(x=self.x, y=self.y, width=self.width, height=self.depth, yaw=self.yaw)

    def covers(self, x: float, y: float) -> bool:
        local = Pose(x, y).relative_to(self.pose)
        return abs(local.x) <= self.width / 2 and abs(local.y) <= self.depth / 2
