"""The intake's board: its `55 AA` payloads, and `hardware.stm32.intake` in a robot file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, get_args

from pydantic import Field, model_validator

from missiontree.config.hardware import MechanismLayout, PayloadField, names_in
from missiontree.core.commands import Commands
from missiontree.drivers.stm32.mechanism import Mechanism
from missiontree.robocon.intake import IntakeCommand, IntakeState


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


class TeamIntake(Mechanism):
    device = "intake"
    layout = IntakeLayout
    emulated_on = ("robocon_r2", "robocon_2024")

    def values_of(self, commands: Commands) -> Mapping[str, Any]:
        return {"command": commands.get("intake") or "off"}

    def reading_of(self, values: Mapping[str, Any], now: float) -> IntakeState:
        return IntakeState(now, values["ball"], values.get("colour", "none"), bool(values.get("jammed")))

    def describe(self) -> list[str]:
        state = self.readings.get("intake")
        return [f"ball: {state.ball}{', jammed' if state.jammed else ''}"] if state else []

    @classmethod
    def firmware(cls) -> type:
        from missiontree.robocon.emulator import TeamIntakeFirmware  # it brings in the simulator

        return TeamIntakeFirmware
