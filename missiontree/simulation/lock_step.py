"""The stepping, faults, truth and saving that all simulators share."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from missiontree.config.obstacles import Box
from missiontree.core.commands import Commands
from missiontree.core.errors import InputError
from missiontree.core.geometry import Pose
from missiontree.drivers.interface import DriverSetup, Readings
from missiontree.simulation.body import Body
from missiontree.simulation.faults.schedule import FaultSchedule
from missiontree.simulation.interface import Part, Simulator
from missiontree.simulation.parts.trespass import Trespass
from missiontree.simulation.scene import Scene

_LONGEST_COAST = 60.0  # s


class LockStepSimulator(Simulator):
    """A simulator subclasses this, and gives its scene, its body and the classes of its own parts."""

    def __init__(self, setup: DriverSetup, scene: Scene, body: Body, parts: Sequence[type[Part]]) -> None:
        super().__init__(setup, scene, body)
        self._faults = FaultSchedule(self)
        if self.robot.base and scene.contact(self.robot.base.footprint, body.pose) is not None:
            start = f"({body.pose.x:g}, {body.pose.y:g})"
            message = f"the robot would start inside an obstacle at {start}; move the start"
            raise InputError.at(self.world.start_place, message)
        bundled: list[type[Part]] = [*parts, Trespass]
        for kind in (*bundled, *(kind for kind in setup.plugins if issubclass(kind, Part))):
            if not kind.sims or setup.sim in kind.sims:
                self.parts += kind.attach(self)
        self.parts.sort(key=lambda part: part.order)

    def write(self, commands: Commands) -> None:
        if arriving := self._faults.lets_through(commands):
            self.obey(arriving)

    def advance_to(self, time: float) -> None:
        if time <= self.time:
            self._faults.step()
            return
        span = time - self.time
        steps = math.ceil(span / self.body.longest_step - 1e-6) or 1
        seconds = span / steps
        for later in range(steps - 1, -1, -1):
            self._faults.step()
            self.time = time - later * span / steps
            self.body.step(seconds)
            for part in self.parts:
                part.step(seconds)

    def read(self) -> Readings:
        readings: Readings = {}
        for part in self.parts:
            part.read(readings)
        self._faults.alter(readings)
        self.reported = readings
        return readings

    def coast(self) -> None:
        self._faults.pending.clear()
        deadline = self.time + _LONGEST_COAST
        while not self.body.at_rest and self.time < deadline:
            self.advance_to(self.time + self.robot.period)

    def truth(self) -> dict[str, Any]:
        body = self.body
        pose = [body.pose.x, body.pose.y, body.pose.yaw]
        truth = {"pose": pose, "collisions": body.collisions, "distance": body.distance, "objects": {}}
        for part in self.parts:
            part.report(truth)
        return truth

    def fault_kinds(self) -> dict[str, bool]:
        kinds = self._faults.kinds
        return {name: not kinds.effects[name].momentary for name in kinds.possible}

    def inject(self, fault: str) -> None:
        self._faults.pending.append(self._faults.kinds.parse(fault))

    def barriers(self) -> list[Box]:
        return [effect.barrier for _, effect in list(self._faults.active) if effect.barrier]

    def save(self) -> dict[str, Any]:
        return {
            "time": self.time,
            "pose": [self.pose.x, self.pose.y, self.pose.yaw],
            "collisions": self.collisions,
            "distance": self.distance,
            "parts": {
                name: saved for name, part in self._named_parts() if (saved := part.save()) is not None
            },
        }

    def load(self, saved: dict[str, Any]) -> None:
        self.time = saved["time"]
        self.body.collisions, self.body.distance = saved["collisions"], saved["distance"]
        self.carry_to(Pose(*saved["pose"]))
        for name, part in self._named_parts():
            if name in saved["parts"]:
                part.load(saved["parts"][name])
        self._faults.skip_to(self.time)

    def _named_parts(self) -> Iterator[tuple[str, Part]]:
        counts: Counter[str] = Counter()
        for part in self.parts:
            kind = part.saved_as or type(part).__name__
            counts[kind] += 1
            yield f"{kind} {counts[kind]}", part
