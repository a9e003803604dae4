"""The simulated RoArm-M3: servos with latency and sag, jaws that close on objects, and collisions."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from missiontree.config.arm_surroundings import overhang, surroundings, walls_near
from missiontree.config.obstacles import Box, Circle
from missiontree.core.geometry import STOP, Floats
from missiontree.core.observation import ArmState, Joints
from missiontree.simulation.interface import Simulator
from missiontree.simulation.kinematic.jaws import Jaws
from missiontree.simulation.kinematic.objects import SimObjects
from missiontree.simulation.parts.servo import in_steps
from missiontree.simulation.parts.servo_arm import BusArm
from missiontree.skills.arm.clearance import RoomAround, Wall
from missiontree.skills.arm.kinematics import REACH, as_joints, forward, hand_axes

_GRIP_LOAD = 0.3  # share of stall torque, which the firmware sets at boot
_GIVE = 0.005  # m that the arm or its load can be pressed into something before that is a collision


@lru_cache(maxsize=1)
def _as_read(joints: Joints) -> Joints:
    return as_joints(map(in_steps, joints))


class SimArm(BusArm):
    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator)
        self._jaws = Jaws(cache(lambda: simulator.part(SimObjects)))
        self._touching = False
        self._stowed: bool | None = None  # within the footprint; None until that is next needed
        self._bent: tuple[list[float], Joints] | None = None  # the servos' angles, and `joints` at those
        self._around: tuple[object, RoomAround] | None = None  # with what it was made from

    @property
    def held(self) -> str:
        """The name of the object between the jaws."""
        return self._jaws.held

    @property
    def joints(self) -> Joints:
        """The true angles: the servos' own, bent by the arm's weight."""
        angles = [servo.angle for servo in self.servos[:5]]
        if self._bent is None or self._bent[0] != angles:
            base, shoulder, elbow, wrist, roll = angles
            shoulder_sag = self.arm.sag * forward((0.0, shoulder, elbow, wrist)).x / REACH
            elbow_sag = self.arm.sag / 2 * math.sin(shoulder + elbow)
            self._bent = angles, (base, shoulder + shoulder_sag, elbow + elbow_sag, wrist, roll)
        return self._bent[1]

    @property
    def tip(self) -> Floats:
        """Its true place in the map frame."""
        return np.array(self.arm.from_shoulder(forward(self.joints).point, self.simulator.pose))

    def state(self) -> ArmState:
        """What the encoders read."""
        load = _GRIP_LOAD if self.held else 0.0
        return ArmState(self.simulator.time, _as_read(self.joints), in_steps(self.servos[5].angle), load)

    def let_slip(self) -> bool:
        """Let the object slip out of the jaws and fall. Returns whether there was one."""
        return self._jaws.let_go()

    def step(self, seconds: float) -> None:
        before = [servo.angle for servo in self.servos]
        self._run_servos(seconds)
        moved = [servo.angle for servo in self.servos[:5]] != before[:5]
        driving = self.simulator.velocity != STOP
        stirred = moved or self.servos[5].angle != before[5]
        if moved or (stirred and not self.held):
            self._stowed = None
        if stirred or self.held:
            self._jaws.move(self.tip, self._axes(), self.servos[5], before[5])
        if moved or (driving and not self._is_stowed()):
            self._collide(before)

    def save(self) -> Any:
        angles = [servo.angle for servo in self.servos]
        return {"angles": angles, "grip": self.servos[5].goal, **self._jaws.save()}

    def load(self, saved: Any) -> None:
        self._restore(saved["angles"], saved["grip"])
        self._jaws.load(saved, self.servos[5].angle)
        self._stowed = None

    @property
    def _objects(self) -> SimObjects:
        objects = self.simulator.part(SimObjects)
        assert objects is not None
        return objects

    def _axes(self) -> Floats:
        base, *others = self.joints
        return hand_axes((base + self.simulator.pose.yaw + self.arm.mount.yaw, *others))

    def _is_stowed(self) -> bool:
        """Then the base meets whatever there is to meet, and the arm does not."""
        if self._stowed is None:
            self._stowed = overhang(self.simulator.robot, self.joints, self.servos[5].angle) <= 0
        return self._stowed

    def _walls(self) -> tuple[Wall, ...]:
        simulator, layout = self.simulator, self.simulator.world.layout
        shapes: list[Circle | Box] = [each for each in layout.solid_shapes if isinstance(each, Box)]
        shapes += [Circle(x=x, y=y, radius=radius) for x, y, radius in simulator.scene.circles.tolist()]
        shoulder = simulator.pose.compose(self.arm.mount)
        return walls_near(shoulder, [*shapes, *simulator.barriers()], simulator.scene.cells, layout.surfaces)

    def _room(self) -> RoomAround:
        """The arm mostly moves while the base stands, so this is seldom made anew."""
        simulator, scene = self.simulator, self.simulator.scene
        scenery = simulator.pose, scene.circles.tobytes(), scene.cells, simulator.barriers()
        if self._around is None or self._around[0] != scenery:
            around = surroundings(simulator.robot, simulator.world.layout.surfaces, simulator.pose)
            self._around = scenery, RoomAround(replace(around, walls=self._walls()))
        return self._around[1]

    def _collide(self, before: list[float]) -> None:
        simulator = self.simulator
        gap = min(self._room().at_least(self.joints, self.servos[5].angle), self._jaws.gap)
        if self.held:
            gap = min(gap, self._objects.centres[self.held][2] - self._objects.resting_height(self.held))
        if gap < -_GIVE:
            simulator.body.collisions += not self._touching
            self._touching = True
            for servo, angle in zip(self.servos[:5], before, strict=False):
                servo.block_at(angle)
            self._jaws.move(self.tip, self._axes(), self.servos[5], self.servos[5].angle)
        elif gap > 0:
            self._touching = False
