"""What a world tells the robot besides its map: zones and chargers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from pydantic import Field, model_validator

from missiontree.config.obstacles import Box
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Floats, Pose
from missiontree.core.path import Path
from missiontree.core.settings import Metres, PoseValue, Seconds, Settings, Speed
from missiontree.skills.zones import Zones

_PLATE = 0.02  # m; how thick a simulated dock's plates are
_V_NOTCH = ((-0.125, -0.2165), (0.0, 0.0), (-0.125, 0.2165))  # two plates of 25 cm, 120 degrees apart
Points = tuple[tuple[Metres, Metres], ...]


class Zone(Settings):
    name: str = ""
    polygon: Points = Field(min_length=3, max_length=1000)
    """Corners as [x, y], in order round the outline."""
    keep_out: bool = False
    """No part of the robot may enter."""
    speed_limit: Speed | None = Field(default=None, gt=0)
    """Holds while any part of the robot is inside."""

    @model_validator(mode="after")
    def _has_an_effect(self) -> Zone:
        if not self.keep_out and self.speed_limit is None:
            raise ValueError("a zone needs 'keep_out: true' or a 'speed_limit'")
        corners = np.array(self.polygon)
        if np.linalg.matrix_rank(corners - corners[0], tol=1e-6) < 2:
            raise ValueError("the polygon's corners lie on one line")
        return self


class Charger(Settings):
    pose: PoseValue
    """The middle of the dock's face, with the heading of a robot that drives into it."""
    shape: Points = Field(default=_V_NOTCH, min_length=2, max_length=50)
    """The face as the lidar sees it, from right to left, in the frame of `pose`. By default a V-shaped notch."""
    gap: Metres = Field(default=0.06, gt=0)
    """From the docked footprint to the face. The contacts bridge it. It must exceed the robot's safety.margin."""
    approach: Metres = Field(default=0.9, gt=0)
    """How far before `pose` docking begins. As a place, the charger's name means that spot."""
    tag: str | None = None
    """The name under which a camera detects a tag at `pose`."""
    charge_time: Seconds = Field(default=3600.0, gt=0)
    """How long it takes to fill an empty simulated battery."""

    @model_validator(mode="after")
    def _is_dockable(self) -> Charger:
        if self.pose.any_yaw:
            raise ValueError("a charger's pose needs a heading: [x, y, yaw]")
        if self.shape[0][1] >= self.shape[-1][1] or any(a == b for a, b in pairwise(self.shape)):
            raise ValueError("list the shape's points once each, from right (negative y) to left")
        return self

    @property
    def approach_pose(self) -> Pose:
        return self.pose.compose(Pose(-self.approach))

    @property
    def plates(self) -> list[Box]:
        """The dock as obstacles, each with its front on the face."""
        plates = []
        for (x0, y0), (x1, y1) in pairwise(self.shape):
            middle = Pose((x0 + x1) / 2, (y0 + y1) / 2, math.atan2(y1 - y0, x1 - x0))
            at = self.pose.compose(middle).compose(Pose(0.0, -_PLATE / 2))
            plates.append(Box(x=at.x, y=at.y, yaw=at.yaw, width=math.hypot(x1 - x0, y1 - y0), height=_PLATE))
        return plates

    def standoff(self, footprint: Footprint) -> float:
        """How far before `pose` the centre of a docked robot stands."""
        face: Floats = Path(np.array(self.shape)).resampled(0.005).points
        outline = footprint.outline(0.005)
        across = face[:, np.newaxis, 1] - outline[:, 1]
        ahead = outline[:, 0] - face[:, np.newaxis, 0] + np.sqrt(np.maximum(self.gap**2 - across**2, 0.0))
        return float(ahead[np.abs(across) <= self.gap].max(initial=0.0))


@dataclass(frozen=True)
class Site:
    """Known in advance, as the map is, so behaviours may use it."""

    places: Mapping[str, Pose] = field(default_factory=dict)  # with the chargers' approaches
    chargers: Mapping[str, Charger] = field(default_factory=dict)
    zones: Zones = field(default_factory=Zones)
