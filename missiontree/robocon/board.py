"""The intake's board, as a driver sees it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from missiontree.core.commands import Commands
from missiontree.drivers.stm32.mechanism import Mechanism
from missiontree.robocon.intake import IntakeState
from missiontree.robocon.payloads import IntakeLayout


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
