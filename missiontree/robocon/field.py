"""`robocon` in a world file."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, Field, model_validator

from missiontree.config.sections import WorldSection
from missiontree.core.geometry import Pose, wrap_angle
from missiontree.core.settings import Metres, Seconds, Settings, Speed, Whole
from missiontree.core.shapes import Shape
from missiontree.robocon.drawing import ball_shape
from missiontree.robocon.strategy.rules import Team

Point = tuple[Metres, Metres]
Colour = Literal["blue", "purple", "red"]
_SYNONYMS = {"true": "on", "false": "off", "none": "off"}


def _ordered(area: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    if area[0] >= area[2] or area[1] >= area[3]:
        raise ValueError("an area is [xmin, ymin, xmax, ymax], each minimum below its maximum")
    return area


Area = Annotated[tuple[Metres, Metres, Metres, Metres], AfterValidator(_ordered)]


class Deliveries(Settings):
    """The balls that the team's other robot rolls into the storage zone: own and purple in turn."""

    balls: Whole = Field(default=0, ge=0, le=100)
    first: Seconds = Field(default=40.0, ge=0)
    every: Seconds = Field(default=5.0, gt=0)
    source: Point = (4.5, 8.3)
    """Where they land before they roll."""


class Opponent(Settings):
    """The other team's robot. It has no body; its balls appear in the silos."""

    strategy: Literal["off", "on", "nearest", "weighted", "lookahead"] = "off"
    """`on` is weighted."""
    arrives: Seconds = Field(default=15.0, ge=0)
    """When it sets out for its first ball."""
    every: Seconds = Field(default=16.0, gt=0)
    """The mean time from one of its balls to the next."""

    @model_validator(mode="before")
    @classmethod
    def _as_a_switch(cls, written: Any) -> Any:
        word = str(written.get("strategy")).lower() if isinstance(written, dict) else ""
        return written | {"strategy": _SYNONYMS[word]} if word in _SYNONYMS else written


class RollingBall(Settings):
    colour: Literal["own", "purple"] = "own"
    at: Point
    velocity: tuple[Speed, Speed] = (0.0, 0.0)


class Level(Settings):
    """A terrace or a ramp. Only `--sim physics` has heights."""

    area: Area
    height: Metres = Field(default=0.0, ge=0, le=0.5)
    """At its lowest y."""
    rise: Metres = Field(default=0.0, ge=-0.5, le=0.5)
    """From there to its highest y."""


class RoboconField(WorldSection):
    """Balls, silos and the opponent, as seen by the blue team."""

    key: ClassVar[str] = "robocon"
    truth: ClassVar[Mapping[str, Any]] = {"objects": dict, "silos": list, "score": dict, "instant_win": Any}

    side: Team = "blue"
    """Our colour. Red negates every x in this section and mirrors the world's `start`."""
    floor: Area
    """The fences that balls bounce off."""
    storage: Area | None = None
    """Where delivered balls come to rest; by default anywhere on the floor."""
    balls: tuple[RollingBall, ...] = Field(default=(), max_length=100)
    silos: tuple[Point, ...] = Field(default=(), max_length=5)
    """Their centres. List them among the obstacles too, to make them solid."""
    levels: tuple[Level, ...] = Field(default=(), max_length=20)
    deliveries: Deliveries = Field(default_factory=Deliveries)
    opponent: Opponent = Field(default_factory=Opponent)

    @model_validator(mode="after")
    def _balls_on_the_floor(self) -> RoboconField:
        xmin, ymin, xmax, ymax = self.floor
        for x, y in (ball.at for ball in self.balls):
            if not (xmin <= x <= xmax and ymin <= y <= ymax):
                raise ValueError(f"the ball at ({x:g}, {y:g}) is outside 'floor'")
        return self

    def start(self, written: Pose) -> Pose:
        return self.on_our_side(written)

    def draw(self, truth: Mapping[str, Any]) -> Mapping[str, Iterable[Shape]]:
        objects = ((name.partition("_ball_"), place) for name, place in truth.get("objects", {}).items())
        balls = [
            ball_shape(x, y, colour, filled=False) for (colour, is_ball, _), (x, y, *_) in objects if is_ball
        ]
        return {"true balls": balls}

    def on_our_side(self, pose: Pose) -> Pose:
        """A pose written for blue, as it is for `side`."""
        return pose if self.side == "blue" else Pose(-pose.x, pose.y, wrap_angle(math.pi - pose.yaw))
