"""The safety gate: from this tick's requests to what the drivers are sent."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from missiontree.config.robot import Robot
from missiontree.core.commands import ARM_OUT, LEAVING_ZONE, Commands, idle_commands
from missiontree.core.geometry import STOP
from missiontree.core.observation import Observation
from missiontree.safety.arm_gate import ArmGate, OverhangGate
from missiontree.safety.base_gate import BaseGate
from missiontree.safety.blindness import OnMap
from missiontree.safety.cleaning import Cleaner
from missiontree.safety.device_gate import DeviceGate
from missiontree.safety.sensor_watch import SensorWatch
from missiontree.safety.sightings import Sightings
from missiontree.safety.sweeps import Sweeps


class SafetyGate:
    """It keeps no request beyond its tick: an actuator that nobody commands is stopped, held or idled."""

    def __init__(self, robot: Robot, devices: Collection[str]) -> None:
        self.sensors = SensorWatch(robot.safety, devices)
        self.base = BaseGate(robot, devices, self.sensors) if "base" in devices else None
        self.arm = ArmGate(robot) if "arm" in devices and robot.arm else None
        self._overhang = OverhangGate(robot) if self.base and self.arm else None
        self._others = {
            name: DeviceGate(kind, robot.safety)
            for name, kind in robot.kinds.items()
            if kind.command and name not in ("base", "arm")
        }
        self._gates = [gate for gate in (self.base, self._overhang, self.arm, *self._others.values()) if gate]
        self.idle = idle_commands(robot.kinds.values())
        """What may be sent in place of a tick's commands."""
        self._cleaner = Cleaner(
            robot.safety, robot.kinds, robot.lidar, robot.base.footprint if robot.base else None
        )
        self._sweeps = Sweeps(robot)
        self._sightings = Sightings(robot)
        self._cleaned: Observation | None = None

    def clean(self, raw: Observation) -> Observation:
        """Call this on each observation before anything else sees it."""
        self._cleaned = self._sightings.current(self._sweeps.corrected(self._cleaner.clean(raw)))
        return self._cleaned

    @property
    def objection(self) -> str:
        """Why this tick's requests were cut short; empty if they were not."""
        return "; ".join([gate.objection for gate in self._gates if gate.objection])

    def admit(
        self,
        requests: Mapping[str, Any],
        observation: Observation,
        place: OnMap | None = None,
        paused: bool = False,
    ) -> Commands:
        if observation is not self._cleaned:
            observation = self.clean(observation)
        self.sensors.update(observation, paused)
        asked = requests.get("base")
        held = self._overhang is not None and self._overhang.holds(asked, requests.get(ARM_OUT), observation)
        leaving = bool(requests.get(LEAVING_ZONE))
        base = self.base.admit(asked, observation, place, paused or held, leaving) if self.base else STOP
        arm = self.arm.admit(requests.get("arm"), observation) if self.arm else None
        commands = {"base": base, "arm": arm}
        for name, gate in self._others.items():
            commands[name] = gate.admit(None if paused else requests.get(name), observation)
        return Commands.of(commands)
