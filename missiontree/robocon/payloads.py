"""The `55 AA` payloads of the intake's board: `hardware.stm32.intake` in a robot file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar, get_args

from pydantic import Field, model_validator

from missiontree.config.hardware import MechanismLayout, PayloadField, names_in
from missiontree.robocon.intake import IntakeCommand


class IntakeField(PayloadField):
    """One number in a payload. `command`, `ball` and `colour` carry words."""

    words: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "command": get_args(IntakeCommand),
        "ball": ("none", "inside", "held"),
        "colour": ("none", "blue", "purple", "red"),
    }


def _team_command() -> tuple[IntakeField, ...]:
    """The wanted state, the direction of the rollers, an unused yaw and the clear-balls flag."""
    return (
        IntakeField(name="command", codes={"off": 4, "take": 2, "reverse": 2, "release": 3}),
        IntakeField(name="command", codes={"off": 1, "take": 1, "reverse": 0, "release": 1}),
        IntakeField(type="f32"),
        IntakeField(),
    )


def _team_status() -> tuple[IntakeField, ...]:
    """State, ball, at-silo flag, belt jam, ball position, four switches and a counter."""
    skip, ball = IntakeField(), IntakeField(name="ball", codes={"none": 0, "inside": 1, "held": 2})
    return (skip, ball, skip, IntakeField(name="jammed"), *[skip] * 6)


class IntakeLayout(MechanismLayout):
    """The payloads of the intake's board."""

    command: tuple[IntakeField, ...] = Field(default_factory=_team_command)
    """From the host. Several fields may be named `command`, each with its own codes."""
    feedback: tuple[IntakeField, ...] = Field(default_factory=_team_status)
    """To the host: ball, and optionally colour and jammed."""

    @model_validator(mode="after")
    def _carries_the_ball(self) -> IntakeLayout:
        if not names_in(self.command, "command", ("command",)):
            raise ValueError("'command' needs a field named command")
        if "ball" not in names_in(self.feedback, "feedback", ("ball", "colour", "jammed")):
            raise ValueError("'feedback' needs a field named ball")
        return self
