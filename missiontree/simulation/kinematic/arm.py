"""The simulated RoArm-M3: servos with latency and sag, jaws that close on objects, and collisions."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from missiontree.config.arm_surroundings import overhang, surroundings, walls_near
from missiontree.config.obstacles import Box, Circle
from missiontree.core.geometry import STOP, Floats
from missiontree.core.kernels import compile_kernels
from missiontree.core.observation import ArmState, Joints
from missiontree.simulation.interface import Simulator
from missiontree.simulation.kinematic.jaws import Jaws
from missiontree.simulation.kinematic.objects import SimObjects
from missiontree.simulation.parts.servo import in_steps
from missiontree.simulation.parts.servo_arm import BusArm
from missiontree.skills.arm.clearance import Wall
from missiontree.skills.arm.kinematics import REACH, Point, forward, hand_rows
from missiontree.skills.arm.room import RoomAround

_GRIP_LOAD = 0.3  # share of stall torque, which the firmware sets at boot
_GIVE = 0.005  # m that the arm or its load can be pressed into something before that is a collision


@lru_cache(maxsize=1)
def _as_read(joints: Joints) -> Joints:
    base, shoulder, elbow, wrist, roll = map(in_steps, joints)
    return base, shoulder, elbow, wrist, roll


class SimArm(BusArm):
    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator)
        compile_kernels(RoomAround)
        self._jaws = Jaws(cache(lambda: simulator.part(SimObjects)))
        self._touching = False
        self._stowed: bool | None = None  # within the footprint; None until that is next needed
        self._bent: tuple[Joints, Joints] | None = None  # the servos' angles, and `joints` at those
        self._reach: tuple[Joints, Point] | None = None  # `joints`, and the tip in the base frame at those
        self._around: tuple[object, RoomAround] | None = None  # with what it was made from

    @property
    def held(self) -> str:
        """The name of the object between the jaws."""
        return self._jaws.held

    @property
    def joints(self) -> Joints:
        """The true angles: the servos' own, bent by the arm's weight."""
        angles = self._angles()
        if self._bent is None or self._bent[0] != angles:
            base, shoulder, elbow, wrist, roll = angles
            shoulder_sag = self.arm.sag * forward((0.0, shoulder, elbow, wrist)).x / REACH
            elbow_sag = self.arm.sag / 2 * math.sin(shoulder + elbow)
            self._bent = angles, (base, shoulder + shoulder_sag, elbow + elbow_sag, wrist, roll)
        return self._bent[1]

    @property
    def tip(self) -> Floats:
        """Its true place in the map frame."""
        return np.array(self._hand()[0])

    def state(self) -> ArmState:
        """What the encoders read."""
        load = _GRIP_LOAD if self.held else 0.0
        return ArmState(self.simulator.time, _as_read(self.joints), in_steps(self.servos[5].angle), load)

    def let_slip(self) -> bool:
        """Let the object slip out of the jaws and fall. Returns whether there was one."""
        return self._jaws.let_go()

    def step(self, seconds: float) -> None:
        jaws, gripper = self._jaws, self.servos[5]
        before, opening = self._angles(), gripper.angle
        self._run_servos(seconds)
        moved = self._angles() != before
        stirred = moved or gripper.angle != opening
        if moved or (stirred and not jaws.held):
            self._stowed = None
        if stirred or jaws.held:
            jaws.move(*self._hand(), gripper, opening)
        if moved or (not self._stowed and self.simulator.velocity != STOP and not self._is_stowed()):
            self._collide(before)

    def save(self) -> Any:
        angles = [servo.angle for servo in self.servos]
        return {"angles": angles, "grip": self.servos[5].goal, **self._jaws.save()}

    def load(self, saved: Any) -> None:
        self._restore(saved["angles"], saved["grip"])
        self._jaws.load(saved, self.servos[5].angle)
        self._stowed = None

    @cached_property
    def _objects(self) -> SimObjects:
        objects = self.simulator.part(SimObjects)
        assert objects is not None
        return objects

    def _angles(self) -> Joints:
        base, shoulder, elbow, wrist, roll, _ = self.servos
        return base.angle, shoulder.angle, elbow.angle, wrist.angle, roll.angle

    def _hand(self) -> tuple[Point, tuple[Point, ...]]:
        """The tip and the hand's axes, in the map frame."""
        joints, pose = self.joints, self.simulator.body.pose
        if self._reach is None or self._reach[0] is not joints:
            self._reach = joints, self.arm.from_shoulder(forward(joints).point)
        (x, y, z), cos, sin = self._reach[1], math.cos(pose.yaw), math.sin(pose.yaw)
        axes = hand_rows((joints[0] + pose.yaw + self.arm.mount.yaw, *joints[1:]))
        return (pose.x + cos * x - sin * y, pose.y + sin * x + cos * y, z), axes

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

    def _collide(self, before: Joints) -> None:
        simulator = self.simulator
        gap = min(self._room().at_least(self.joints, self.servos[5].angle), self._jaws.gap)
        if held := self.held:
            gap = min(gap, self._objects.centres[held][2] - self._objects.resting_height(held))
        if gap < -_GIVE:
            simulator.body.collisions += not self._touching
            self._touching = True
            for servo, angle in zip(self.servos[:5], before, strict=False):
                servo.block_at(angle)
            self._jaws.move(*self._hand(), self.servos[5], self.servos[5].angle)
        elif gap > 0:
            self._touching = False
