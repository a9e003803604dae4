"""The last word on how the arm moves."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from missiontree.config.arm_surroundings import overhang, surroundings
from missiontree.config.robot import Robot
from missiontree.core.commands import ArmCommand
from missiontree.core.errors import RunFault
from missiontree.core.geometry import STOP, Twist, clamp
from missiontree.core.observation import ArmState, Joints, Observation
from missiontree.skills.arm.feedback import LONGEST_TICK, is_squeezing, why_silent
from missiontree.skills.arm.kinematics import GRIPPER_WIDEST, JOINT_NAMES, as_joints
from missiontree.skills.arm.limits import holding_set_point
from missiontree.skills.arm.room import RoomAround

_CREEPING = 0.2  # rad/s; a slower joint trails its set-point by less than it sags
_DEEPEST = 0.003  # m that a set-point may lie inside something, so that the jaws can rest on the desk
_LONGEST_LEAD = 0.5  # rad that a set-point may run ahead of its joint; a freed arm jumps no further


class ArmGate:
    """Sends complete set-points, or nothing: the servos hold by themselves until a behaviour first asks."""

    def __init__(self, robot: Robot) -> None:
        assert robot.arm is not None
        self.objection = ""  # why the last request was cut short
        self._arm = robot.arm
        self._around = surroundings(robot, {})  # what is there wherever the robot stands
        self._room = RoomAround(self._around)
        self._safety = robot.safety
        self._period = robot.period
        self._joints: Joints | None = None  # as last sent; None again once the arm has been out of touch
        self._grip: float | None = None
        self._moving: list[bool] | None = None  # each joint, by its last request; None while the arm is held
        self._last_tick = -math.inf
        self._last_heard: float | None = None

    def admit(self, request: ArmCommand | None, observation: Observation) -> ArmCommand | None:
        self.objection = ""
        seconds = min(observation.time - self._last_tick, LONGEST_TICK * self._period)
        self._last_tick = observation.time
        if request is not None:
            _insist_on_numbers(request)
        state = self._fresh_state(observation, wanted=request is not None)
        if state is None:
            self._joints = None
            return None
        request = request or ArmCommand()
        if self._joints is None:
            if request.joints is None and request.gripper is None:
                return None
            self._joints, self._moving, seconds = state.joints, None, self._period
            # Never wider than the jaws are now, and a grip that they already have is kept.
            known = math.inf if self._grip is None else self._grip
            self._grip = 0.0 if is_squeezing(state) else clamp(min(known, state.gripper), 0.0, GRIPPER_WIDEST)
        if request.joints is not None:
            before, self._joints = self._joints, self._towards(request.joints, state, seconds)
            self._moving = [
                abs(a - b) > _CREEPING * seconds for a, b in zip(before, self._joints, strict=True)
            ]
        elif self._moving is not None:
            kept = holding_set_point(self._joints, state.joints, self._arm.tolerance)
            self._joints, self._moving = as_joints(np.where(self._moving, state.joints, kept)), None
        if request.gripper is not None:
            assert self._grip is not None
            most = self._arm.limits.gripper_speed * seconds
            self._grip += clamp(clamp(request.gripper, 0.0, GRIPPER_WIDEST) - self._grip, -most, most)
        return ArmCommand(self._joints, self._grip)

    def _towards(self, asked: Joints, state: ArmState, seconds: float) -> Joints:
        """One step for all joints together, so that a slowed move keeps its direction."""
        assert self._joints is not None
        limits = self._arm.limits
        self.objection = limits.complaint(asked)
        steps = [goal - sent for goal, sent in zip(limits.sendable(asked), self._joints, strict=True)]
        excess = max(map(abs, steps)) / max(limits.speed * seconds, 1e-12)
        if excess > 1.001:
            self.objection = self.objection or "the arm was asked to move too fast"
        joints = as_joints(
            sent + step / max(1.0, excess) for sent, step in zip(self._joints, steps, strict=True)
        )
        if _lead(joints, state) > max(_LONGEST_LEAD, _lead(self._joints, state)):
            self.objection = "the arm is not following"
            return self._joints
        if self._room.at_least(joints, state.gripper) > 0:
            return joints
        around = replace(self._around, opening=state.gripper)
        before, after = around.clearance(np.array([self._joints, joints]))
        if after < min(before, -_DEEPEST):
            self.objection = f"the arm would hit {around.nearest(np.array([joints]))}"
            return self._joints
        return joints

    def _fresh_state(self, observation: Observation, wanted: bool) -> ArmState | None:
        silence = why_silent(observation, self._safety.stale_after)
        if (flaw := observation.flaws.get("arm")) and (flaw.grave or silence):
            silence = f"the arm {flaw.text}"
        if self._last_heard is None or not silence:
            self._last_heard = observation.time
        if not silence:
            return observation.arm
        if wanted:
            self.objection = silence
            if (age := observation.time - self._last_heard) > self._safety.give_up_after:
                raise RunFault(
                    "stale_sensor", silence if flaw else f"the arm has been silent for {age:.1f} s"
                )
        return None


class OverhangGate:
    """Holds the base while the arm stands out over its footprint, which is all that braking knows of."""

    def __init__(self, robot: Robot) -> None:
        assert robot.arm is not None
        self.objection = ""  # why the base was held on this tick
        self._robot, self._arm = robot, robot.arm
        self._known: tuple[Joints, float] | None = None  # the last usable joints and opening
        self._out = 0.0  # m beyond the footprint, as they were

    def holds(self, request: Twist | None, allowed: Twist | None, observation: Observation) -> bool:
        """`allowed` is the request, if any, that the mission lets pass with the arm out."""
        self.objection = ""
        state, joystick = observation.arm, observation.joystick
        wanted = request not in (None, STOP) or (joystick is not None and joystick.twist != STOP)
        if not wanted or (allowed is not None and allowed is request):
            return False
        # A silent arm is taken to be where it last was.
        if state and (state.joints, state.gripper) != self._known and math.isfinite(_sum(state)):
            self._known = state.joints, state.gripper
            at_home = _lead(self._arm.home, state) <= self._arm.tolerance
            self._out = 0.0 if at_home else overhang(self._robot, *self._known)
        if self._out > self._arm.overhang:
            self.objection = (
                f"the arm is {self._out * 100:.0f} cm outside the footprint;"
                " run arm_home first, or drive under allow_arm_out"
            )
        return bool(self.objection)


def _sum(state: ArmState) -> float:
    return sum(state.joints) + state.gripper


def _lead(joints: Joints, state: ArmState) -> float:
    return max(abs(told - found) for told, found in zip(joints, state.joints, strict=True))


def _insist_on_numbers(request: ArmCommand) -> None:
    joints = request.joints
    if joints is not None and len(joints) != len(JOINT_NAMES):
        raise RunFault("bad_command", f"the arm was asked for {len(joints)} joint angles; it has five")
    if not math.isfinite(sum(() if joints is None else joints) + (request.gripper or 0.0)):
        raise RunFault("bad_command", f"the arm was asked for {request}, which is not finite")
