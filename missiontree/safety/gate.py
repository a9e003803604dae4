"""The safety gate: from this tick's requests to what the drivers are sent."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, get_args

from missiontree.config.robot import Robot
from missiontree.core.commands import Commands, IntakeCommand
from missiontree.core.errors import RunFault, suggest
from missiontree.core.geometry import STOP
from missiontree.core.observation import Observation
from missiontree.safety.arm_gate import ArmGate
from missiontree.safety.base_gate import BaseGate
from missiontree.safety.blindness import OnMap
from missiontree.safety.cleaning import Cleaner

_INTAKE_COMMANDS = get_args(IntakeCommand)


class SafetyGate:
    """It keeps no request beyond its tick: an actuator that nobody commands is stopped or held."""

    def __init__(self, robot: Robot, devices: Collection[str]) -> None:
        self.base = BaseGate(robot, devices) if "base" in devices else None
        self.arm = ArmGate(robot) if "arm" in devices and robot.arm else None
        self._cleaner = Cleaner(robot.safety)
        self._cleaned: Observation | None = None

    def clean(self, raw: Observation) -> Observation:
        """Call this on each observation before anything else sees it."""
        self._cleaned = self._cleaner.clean(raw)
        return self._cleaned

    @property
    def objection(self) -> str:
        """Why this tick's requests were cut short; empty if they were not."""
        return "; ".join(gate.objection for gate in (self.base, self.arm) if gate and gate.objection)

    def admit(
        self,
        requests: Mapping[str, Any],
        observation: Observation,
        place: OnMap | None = None,
        paused: bool = False,
    ) -> Commands:
        if observation is not self._cleaned:
            observation = self.clean(observation)
        base = self.base.admit(requests.get("base"), observation, place, paused) if self.base else STOP
        arm = self.arm.admit(requests.get("arm"), observation) if self.arm else None
        intake: IntakeCommand = requests.get("intake", "off") if observation.link_is_up("intake") else "off"
        if intake not in _INTAKE_COMMANDS:
            hint = suggest(str(intake), _INTAKE_COMMANDS)
            raise RunFault("bad_command", f"the intake was asked for {intake!r}; {hint}")
        return Commands(base, arm, intake)
