"""The intake, a device like any plugin's. It imports only `core`, since the public names re-export it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from missiontree.core.devices import DeviceKind
from missiontree.core.settings import Metres, Number, Seconds, Settings

IntakeCommand = Literal["off", "take", "reverse", "release"]


@dataclass(frozen=True, slots=True)
class IntakeState:
    stamp: float
    ball: Literal["none", "inside", "held"]  # held: in the claw, ready to place
    colour: Literal["none", "blue", "purple", "red"] = "none"
    jammed: bool = False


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


INTAKE = DeviceKind("intake", reading=IntakeState, command=IntakeCommand, idle="off", settings=Intake)
