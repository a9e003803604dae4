"""`intake` in a robot file and `robocon` in a world file."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from missiontree.core.geometry import Pose, wrap_angle
from missiontree.core.settings import Metres, Number, Seconds, Settings, Speed, Whole
from missiontree.robocon.strategy.rules import Team

Point = tuple[Metres, Metres]
Colour = Literal["blue", "purple", "red"]
_SYNONYMS = {"true": "on", "false": "off", "none": "off"}


def _ordered(area: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    if area[0] >= area[2] or area[1] >= area[3]:
        raise ValueError("an area is [xmin, ymin, xmax, ymax], each minimum below its maximum")
    return area


Area = Annotated[tuple[Metres, Metres, Metres, Metres], AfterValidator(_ordered)]


class Intake(Settings):
    """The mechanism that takes and places balls, at the robot's front. Distances are from the base frame."""

    take_reach: Metres = Field(default=0.53, gt=0)
    """The rollers grip a ball whose centre is no further ahead than this."""
    width: Metres = Field(default=0.2, gt=0)
    """The band, across the robot, in which that ball's centre must lie."""
    place_reach: Metres = Field(default=0.58, gt=0)
    """How far ahead a released ball comes down."""
    take_time: Seconds = Field(default=0.5, gt=0)
    """From the rollers to the claw."""
    release_time: Seconds = Field(default=0.5, gt=0)
    reverse_time: Seconds = Field(default=0.4, gt=0)
    """Running backwards for this long throws a ball out, jammed or not."""
    jam_rate: Number = Field(default=0.08, ge=0, le=1)
    """The share of balls that jam in the simulated intake."""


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


class RoboconField(Settings):
    """Balls, silos and the opponent, as seen by the blue team."""

    side: Team = "blue"
    """Our colour. Red negates every x in this section and mirrors the world's `start`."""
    floor: Area
    """The fences that balls bounce off."""
    storage: Area | None = None
    """Where delivered balls come to rest; by default anywhere on the floor."""
    balls: tuple[RollingBall, ...] = Field(default=(), max_length=100)
    silos: tuple[Point, ...] = Field(default=(), max_length=5)
    """Their centres. List them among the obstacles too, to make them solid."""
    deliveries: Deliveries = Field(default_factory=Deliveries)
    opponent: Opponent = Field(default_factory=Opponent)

    @model_validator(mode="after")
    def _balls_on_the_floor(self) -> RoboconField:
        xmin, ymin, xmax, ymax = self.floor
        for x, y in (ball.at for ball in self.balls):
            if not (xmin <= x <= xmax and ymin <= y <= ymax):
                raise ValueError(f"the ball at ({x:g}, {y:g}) is outside 'floor'")
        return self

    def on_our_side(self, pose: Pose) -> Pose:
        """A pose written for blue, as it is for `side`."""
        return pose if self.side == "blue" else Pose(-pose.x, pose.y, wrap_angle(math.pi - pose.yaw))
