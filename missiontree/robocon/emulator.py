"""The firmware of the intake's board, for `emulate stm32`."""

from __future__ import annotations

from missiontree.drivers.stm32.mechanism import codecs_for
from missiontree.robocon.intake import INTAKE, IntakeCommand
from missiontree.robocon.payloads import IntakeLayout
from missiontree.simulation.emulators.boards import BoardFirmware
from missiontree.simulation.emulators.firmware import Body
from missiontree.simulation.emulators.parsers import TeamParser
from missiontree.simulation.sharing import MotorCommands


class TeamIntakeFirmware(BoardFirmware):
    """If its feedback has no colour, it sorts by itself as the team's does: purple balls are thrown out."""

    device = "intake"
    gives_up_after = 0.2

    def __init__(self, body: Body) -> None:
        self._command, self._feedback = codecs_for(body.robot, self.device, IntakeLayout)
        super().__init__(body, TeamParser(self._command.size))

    def obey(self, payload: bytes, now: float) -> None:
        values = self._command.decode(payload) if payload else None
        command: IntakeCommand = values["command"] if values and self.body.powered else "off"
        self.body.acts.append(
            MotorCommands(
                now, others={"intake": "reverse" if command == "take" and self._rejecting else command}
            )
        )

    def give_up(self, now: float) -> None:
        self.body.acts.append(MotorCommands(now, others={"intake": "off"}))

    def report(self) -> bytes:
        state = self.body.senses.get(INTAKE)
        if state is None:
            return b""
        ball = "inside" if self._rejecting else state.ball
        return self._feedback.encode({"ball": ball, "colour": state.colour, "jammed": state.jammed})

    @property
    def _rejecting(self) -> bool:
        state = self.body.senses.get(INTAKE)
        return "colour" not in self._feedback.names and state is not None and state.colour == "purple"
