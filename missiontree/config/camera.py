"""`camera` in a robot file: an object detector."""

from __future__ import annotations

import math

from pydantic import Field

from missiontree.core.geometry import ORIGIN
from missiontree.core.settings import Hertz, Metres, Number, PoseValue, Radians, Settings


class Camera(Settings):
    mount: PoseValue = ORIGIN
    """Where it sits and looks, in the base frame."""
    field_of_view: Radians = Field(default=math.pi / 2, gt=0, le=math.tau + 0.01)
    range_max: Metres = Field(default=3.0, gt=0)
    rate: Hertz = Field(default=10.0, gt=0)
    noise: Metres = Field(default=0.002, ge=0)
    """Standard deviation of a simulated position, close up."""
    noise_per_metre: Number = Field(default=0.005, ge=0)
    miss_rate: Number = Field(default=0.05, ge=0, le=1)
    """The share of simulated frames that overlook a given thing."""
