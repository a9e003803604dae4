"""The simulated world and the robot's body in it. Sensors, actuators and moving things attach as parts."""

from __future__ import annotations

import importlib
import math
import pkgutil
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from missiontree.core.clock import random_stream
from missiontree.core.commands import Commands
from missiontree.core.errors import InputError
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import STOP, Pose, Twist
from missiontree.core.observation import Detection
from missiontree.drivers.interface import DriverSetup, Readings
from missiontree.simulation.faults.schedule import FaultSchedule
from missiontree.simulation.kinematic import parts
from missiontree.simulation.kinematic.scene import Scene

_LONGEST_STEP = 0.05  # s
_LONGEST_MOVE = 0.05  # m between two collision tests; less than any robot's width, so none jumps a wall
_CONTACT_ENDS_AFTER = 0.01  # m of free movement
_CONTACT_HALVINGS = 6  # of the step that ends in a collision, to find where the body comes to rest


class Part:
    """A module in `parts/` offers `attach(simulator) -> list[Part]`. Every hook is optional."""

    saved_as = ""  # its key in state files, which must never change; needed with `save`
    order = 0  # parts run in this order, so one with a higher number can alter what the others did

    def step(self, seconds: float) -> None:
        """Advance; the body has already moved."""

    def read(self, readings: Readings) -> None:
        """Add this part's latest sensor readings."""

    def write(self, commands: Commands) -> None:
        """Take this tick's commands."""

    def stop(self) -> None:
        """Hold what would otherwise keep moving."""

    def carried(self) -> None:
        """The body was put somewhere else, and its sensors felt nothing of it."""

    def let_slip(self) -> bool:
        """Drop what this part grips, if anything, and tell whether something fell."""
        return False

    def visible(self) -> Iterable[Detection]:
        """What a camera could recognise of this part, at its true place in the map frame."""
        return ()

    def report(self, truth: dict[str, Any]) -> None:
        """Add plain data to the result's `truth` block."""

    def save(self) -> Any:
        """Plain data from which `load` brings back what this part changed in the world."""

    def load(self, saved: Any) -> None:
        """The inverse of `save`, on a fresh simulator."""


SomePart = TypeVar("SomePart", bound=Part)


class Simulator:
    def __init__(self, setup: DriverSetup) -> None:
        self.setup, self.robot, self.world = setup, setup.robot, setup.world
        self.scene = Scene(self.world)
        start = self.world.layout.start
        self.time = 0.0
        self.pose = Pose(start.x, start.y, start.yaw)
        self.velocity = STOP
        self.target = STOP
        self.contact: float | None = None  # bearing of what the body is pressed against
        self.collisions = 0
        self.distance = 0.0
        self.wheel_slip = 1.0  # what the wheels count for each metre and radian
        self.reported: Readings = {}  # what `read` last gave
        self.faults = FaultSchedule(self)
        self._moved_since_contact = 0.0
        if self.robot.base and self.scene.contact(self.robot.base.footprint, self.pose) is not None:
            message = (
                f"the robot would start inside an obstacle at ({start.x:g}, {start.y:g}); move the start"
            )
            raise InputError.at(self.world.start_place, message)
        self.parts: list[Part] = []
        packages = map(importlib.import_module, (parts.__name__, "missiontree.robocon.simulation"))
        found = {m.name: package for package in packages for m in pkgutil.iter_modules(package.__path__)}
        for name in sorted(found):
            self.parts += importlib.import_module(f"{found[name].__name__}.{name}").attach(self)
        self.parts.sort(key=lambda part: part.order)

    def part(self, kind: type[SomePart]) -> SomePart | None:
        return next((part for part in self.parts if isinstance(part, kind)), None)

    def random(self, name: str) -> np.random.Generator:
        return random_stream(self.setup.seed, f"sim.{name}")

    def write(self, commands: Commands) -> None:
        if arriving := self.faults.lets_through(commands):
            self.obey(arriving)

    def obey(self, commands: Commands) -> None:
        self.target = self.robot.base.capped(commands.base) if self.robot.base else STOP
        for part in self.parts:
            part.write(commands)

    def advance_to(self, time: float) -> None:
        if time <= self.time:
            self.faults.step()
            return
        span = time - self.time
        longest = min(_LONGEST_STEP, _LONGEST_MOVE / max(self.velocity.speed, 1e-9))
        steps = max(1, math.ceil(span / longest - 1e-6))
        for later in reversed(range(steps)):
            self.faults.step()
            self.time = time - later * span / steps
            self._move(span / steps)
            for part in self.parts:
                part.step(span / steps)

    def read(self) -> Readings:
        readings: Readings = {}
        for part in self.parts:
            part.read(readings)
        self.faults.alter(readings)
        self.reported = readings
        return readings

    def carry_to(self, pose: Pose) -> None:
        """Put the body down elsewhere, at rest."""
        self.pose, self.velocity, self.contact = pose, STOP, None
        for part in self.parts:
            part.carried()

    def save(self) -> dict[str, Any]:
        """Plain data from which `load` brings the world back."""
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
        self.time, self.collisions, self.distance = saved["time"], saved["collisions"], saved["distance"]
        self.carry_to(Pose(*saved["pose"]))
        for name, part in self._named_parts():
            if name in saved["parts"]:
                part.load(saved["parts"][name])
        self.faults.skip_to(self.time)

    def truth(self) -> dict[str, Any]:
        pose = [self.pose.x, self.pose.y, self.pose.yaw]
        truth = {"pose": pose, "collisions": self.collisions, "distance": self.distance, "objects": {}}
        for part in self.parts:
            part.report(truth)
        return truth

    def _named_parts(self) -> Iterator[tuple[str, Part]]:
        counts: Counter[str] = Counter()
        for part in self.parts:
            kind = part.saved_as
            counts[kind] += 1
            yield f"{kind} {counts[kind]}", part

    def _move(self, seconds: float) -> None:
        base, before = self.robot.base, self.velocity
        if base is None or before == self.target == STOP:
            return
        after = self.velocity = base.ramped(before, self.target, seconds)
        mean = Twist((before.vx + after.vx) / 2, (before.vy + after.vy) / 2, (before.wz + after.wz) / 2)
        pose = self.pose.advanced(mean, seconds)
        bearing = self.scene.contact(base.footprint, pose)
        if bearing is not None:
            if self.contact is None:
                self.collisions += 1
                self._close_in(base.footprint, mean, seconds)
            self.contact, self.velocity, self._moved_since_contact = bearing, STOP, 0.0
            return
        self.pose = pose
        self.distance += mean.speed * seconds
        self._moved_since_contact += (mean.speed + abs(mean.wz) * base.footprint.outer_radius) * seconds
        if self._moved_since_contact > _CONTACT_ENDS_AFTER:
            self.contact = None

    def _close_in(self, footprint: Footprint, twist: Twist, blocked: float) -> None:
        """Move up to the obstacle that `twist` runs into within `blocked` seconds."""
        free = 0.0
        for _ in range(_CONTACT_HALVINGS):
            middle = (free + blocked) / 2
            if self.scene.contact(footprint, self.pose.advanced(twist, middle)) is None:
                free = middle
            else:
                blocked = middle
        self.pose = self.pose.advanced(twist, free)
        self.distance += twist.speed * free
