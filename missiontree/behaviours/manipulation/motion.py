"""Carrying out arm and gripper moves tick by tick, judged by the arm's feedback.

- Pose: of up to four solutions (base facing the point or away, elbow either way), the nearest that is within
  the limits and clear.
- Joint moves: all joints start and stop together, within the speed and acceleration limits, and keep 10 mm
  from everything. If the direct way is shut, the arm rises and swings round its axis.
- Straight moves: they fail with `no_path`, before moving, if the line leaves the workspace, meets something
  or passes within 5 mm of a singularity.
- Arrival: judged from the measured joints. One correction takes out the sag. A joint that is over a quarter
  of `tolerance` from its goal and does not follow that correction is `blocked`.
- Obstruction: the set-point waits for a joint that lags. After a second without progress the move fails with
  `blocked`.
- Halt: the arm holds its measured pose and keeps its grip. It never goes limp.
- Lost link: the move fails with `link_lost`, also if that happened during a pause. A new move waits
  `safety.give_up_after` for the link, and plans from where the arm then is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from dataclasses import replace

import numpy as np

from missiontree.behaviours.beliefs.hand import Hand
from missiontree.behaviours.beliefs.obstacles import SensedObstacles
from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.manipulation.view import View
from missiontree.core.clock import has_passed
from missiontree.core.commands import ArmCommand
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import clamp
from missiontree.core.observation import ArmState, Joints
from missiontree.skills.arm.feedback import LONGEST_TICK, why_silent
from missiontree.skills.arm.grasping import Grip
from missiontree.skills.arm.kinematics import JOINT_NAMES, SERVO_STEP, as_joints, forward
from missiontree.skills.arm.limits import holding_set_point
from missiontree.skills.arm.planner import ArmPlanner
from missiontree.skills.arm.trajectory import Trajectory

MOTION_REASONS = {
    "unreachable": "The target is out of reach, or the arm would hit something there.",
    "no_path": "No way to the target is clear.",
    "blocked": "A joint does not follow its set-point.",
    "link_lost": "The arm's link is down or its feedback is stale.",
}
_STILL = 2.5 * SERVO_STEP  # rad
_NEAR = 0.25  # share of the tolerance within which a joint is on its goal
_STILL_FOR = 0.15  # s
_STUCK_FOR = 1.0  # s
_JAWS_MOVED = 0.02  # rad
_JAWS_WAKE_WITHIN = 1.5  # s for their first motion; the ROS driver calls them deaf before that
_SETTLES_WITHIN = 3.0  # s
_SLOW_FROM, _WAIT_FROM = 0.25, 0.4  # rad of lag at which the set-point slows down, and at which it waits
_STILL_DOWN = 0.02  # m
_BESIDE = 0.04  # m from under the exit, which takes in the shift to the fixed jaw
_PLANNING_TAKES = 0.05  # s
_LONGEST_LOAD = 0.04  # m; a hang measured from the wrong support must not shut every way


def set_up_beliefs(context: Context) -> None:
    context.belief(Hand)
    if "lidar" in context.devices:
        context.belief(SensedObstacles)


class ArmMotion:
    """One run of a leaf's use of the arm. With `carrying` set, a lost grip fails the move with `dropped`."""

    def __init__(self, leaf: Leaf) -> None:
        self.leaf, self.context = leaf, leaf.context
        self.hand = self.context.belief(Hand)
        self.arm = self.hand.arm
        self.carrying = False
        self._silent_ticks = self.hand.silent_ticks

    @property
    def state(self) -> ArmState:
        """The latest feedback, which is sure to be fresh."""
        observation = self.context.observation
        if silence := why_silent(observation, self.context.robot.safety.stale_after):
            raise SkillFailure("link_lost", silence)
        if self.hand.silent_ticks != self._silent_ticks:
            # It may have rebooted and gone home by itself, so what was planned no longer starts where it is.
            raise SkillFailure("link_lost", "the arm has been out of touch meanwhile")
        self.insist_on_grip()
        assert observation.arm is not None
        return observation.arm

    @property
    def load(self) -> float:
        grasp = self.hand.grasp
        return min(grasp.hang, grasp.rise + _LONGEST_LOAD) if grasp else 0.0

    def insist_on_grip(self) -> None:
        if self.carrying and not self.hand.grasp:
            raise SkillFailure("dropped", f"'{self.hand.dropped}' slipped out of the gripper")

    def planner(self) -> ArmPlanner:
        """For the surroundings as the map and the lidar have them."""
        return View.of(self.context).planner().carrying(self.load)

    def connect(self) -> Steps:
        """Give a link that is coming up, or coming back, the time to do so."""
        safety = self.context.robot.safety
        for _ in self.leaf.pause(safety.give_up_after):
            if not why_silent(self.context.observation, safety.stale_after):
                break
            self.leaf.feedback_message = "waiting for the arm"
            yield
        self._silent_ticks = self.hand.silent_ticks

    def move(self, plan: Callable[[Joints], Trajectory]) -> Steps:
        """Follow what `plan` makes from the arm's pose at rest, and end at rest on its goal."""
        if self.hand.rest is None or _apart(self.hand.rest, self.state.joints) > _STILL:
            yield from self._settle(None)
        # The set-point stays as far above the arm as it was, so the arm does not dip by its sag at the start.
        start, most = self.state.joints, self.arm.tolerance * 0.75
        bias = as_joints(np.subtract(holding_set_point(self.hand.told, start, most), start))
        trajectory = yield from self.leaf.in_background(lambda: plan(start), _PLANNING_TAKES)
        self.hand.rest = None
        # "arm_path": N x 3, the planned path of the tip on the map, with z up from the floor.
        tips, shoulder = trajectory.tips[::5], self.context.pose.compose(self.arm.mount)
        self.context.overlays["arm_path"] = np.column_stack(
            (shoulder.to_parent(tips[:, :2]), tips[:, 2] + self.arm.shoulder_height)
        )
        yield from self._follow(trajectory, bias)
        told = self._shifted(trajectory.end, bias)
        yield from self._settle(told)
        if _apart(trajectory.end, self.state.joints) > _STILL:
            # Once only: aiming off by the error that is left takes out the sag, and cannot wind up.
            before = self.state.joints
            left = np.subtract(told, before).clip(-most, most)
            yield from self._settle(self._shifted(trajectory.end, as_joints(left)))
            self._insist_on_response(trajectory.end, before)
        self.hand.rest = self.state.joints

    def home(self, planner: ArmPlanner | None = None) -> Steps:
        if not self.is_home:
            chosen = planner or self.planner()
            if self.context.robot.base and chosen.collision(self.arm.home):
                # The base stands clear of every wall, so one that seems to be over its deck is misplaced.
                home = np.array([self.arm.home])
                walls = [
                    w for w in chosen.around.walls if replace(chosen.around, walls=(w,)).clearance(home) >= 0
                ]
                chosen = replace(chosen, around=replace(chosen.around, walls=tuple(walls)))
            yield from self.move(lambda start: chosen.to_joints(start, self.arm.home))

    def clear_the_view(self) -> Steps:
        """Home, where a camera that takes pictures of the desk would otherwise see the arm."""
        camera = self.context.robot.camera
        if camera and camera.detectors and camera.attached_to == "base" and "camera" in self.context.devices:
            yield from self.home()

    @property
    def is_home(self) -> bool:
        return _apart(self.arm.home, self.state.joints) <= self.arm.tolerance * _NEAR

    def come_down(self, view: View, grip: Grip, approach: float) -> Steps:
        """Over the grip, clear of the objects in view, and then straight down. Empty jaws open up there.

        Empty jaws come down at `grip.aside` and will rise from `grip.at`; full ones the other way round.
        """
        tip, last = (grip.at, grip.aside) if self.carrying else (grip.aside, grip.at)
        opening = self.state.gripper if self.carrying else grip.opening
        direct, careful = view.planner().opened(opening), view.planner(avoid_objects=True).carrying(self.load)
        hover = direct.above(tip, approach, as_joints((*self.state.joints[:4], grip.roll)))
        yield from self.move(lambda start: careful.to_joints(start, hover))
        if not self.carrying:
            yield from self.open_jaws(opening)
        self.hand.exit, self.hand.opening = forward(direct.above(last, approach, hover)).point, grip.opening
        yield from self.move(lambda start: direct.line(start, tip.point, tip.pitch))

    def leave(self, view: View | None = None) -> Steps:
        """Straight up, if the arm is still down where a pick or a place took it."""
        above, tip = self.hand.exit, forward(self.state.joints)
        if above and math.dist(above[:2], tip.point[:2]) < _BESIDE and tip.z < above[2] - _STILL_DOWN / 2:
            if not self.hand.grasp:
                yield from self.open_jaws()  # so as not to lift something unawares
            planner = (view.planner() if view else self.planner()).carrying(0.0)
            yield from self.move(lambda start: planner.line(start, above, None))
        self.hand.exit = self.hand.opening = None

    def set_jaws(self, opening: float) -> Generator[None, None, bool]:
        """Returns whether they got there; if not, they have stopped against something."""
        started, still = self.context.now, self.state
        first = still.gripper
        # The safety gate ramps the set-point, from closed if the jaws were squeezing.
        ramp = max(still.gripper, opening) / self.arm.limits.gripper_speed
        while abs((state := self.state).gripper - opening) > self.arm.gripper_empty / 2:
            if abs(state.gripper - still.gripper) > _STILL:
                still = state
            # Scripted jaws do not follow their commands, so nothing is gained by waiting for them.
            awake = self.hand.jaws_have_moved or not self.context.motion.enabled
            patience = 2 * _STILL_FOR if awake else _JAWS_WAKE_WITHIN
            waited = self.context.now - started - ramp
            if (waited > patience and state.stamp - still.stamp > 2 * _STILL_FOR) or waited > _SETTLES_WITHIN:
                return False
            self.leaf.move_arm(ArmCommand(gripper=opening))
            yield
            self.hand.jaws_have_moved |= abs(self.state.gripper - first) > _JAWS_MOVED
        return True

    def open_jaws(self, opening: float | None = None) -> Steps:
        """By default as far as the last grip had room for."""
        opening = opening or self.hand.opening or self.arm.gripper_open
        if not (yield from self.set_jaws(opening)):
            raise self.jammed(opening)

    def jammed(self, opening: float) -> SkillFailure:
        return SkillFailure(
            "blocked", f"the gripper stopped at {self.state.gripper:.2f} rad, not {opening:.2f}"
        )

    def _follow(self, trajectory: Trajectory, bias: Joints) -> Steps:
        context, watch = self.context, _StallWatch(self.state, 2 * self.arm.tolerance)
        elapsed, last_tick = 0.0, context.now
        while elapsed < trajectory.duration:
            told = self._shifted(trajectory.at(elapsed), bias)
            watch.check(told, self.state)
            self._send(told)
            self.leaf.progress = elapsed / trajectory.duration
            yield
            pace = clamp((_WAIT_FROM - _apart(told, self.state.joints)) / (_WAIT_FROM - _SLOW_FROM), 0.0, 1.0)
            elapsed += pace * min(context.now - last_tick, LONGEST_TICK * context.robot.period)
            last_tick = context.now

    def _settle(self, told: Joints | None) -> Steps:
        """Until the arm stands, on `told` if there is one."""
        still = self.state
        watch, started = _StallWatch(still, self.arm.tolerance), self.context.now
        while True:
            state = self.state
            if _apart(state.joints, still.joints) > _STILL:
                still = state
            late = has_passed(self.context.now - started, _SETTLES_WITHIN)
            if told is not None:
                watch.check(told, state, overdue=self.context.now - started > _SETTLES_WITHIN + _STUCK_FOR)
                self._send(told)
            there = told is None or _apart(told, state.joints) <= self.arm.tolerance
            # A servo that hunts round its goal never stands quite still.
            if there and (late or has_passed(state.stamp - still.stamp, _STILL_FOR)):
                return
            yield

    def _insist_on_response(self, goal: Joints, before: Joints) -> None:
        """A joint that only sags follows its correction; one that is held does not."""
        near = self.arm.tolerance * _NEAR
        # At the end of its range, a joint cannot be aimed off.
        aims = self.arm.limits.sendable([2 * end - then for end, then in zip(goal, before, strict=True)])
        for name, end, aim, then, now in zip(JOINT_NAMES, goal, aims, before, self.state.joints, strict=True):
            if abs(end - now) > near and abs(aim - end) > near and abs(now - then) <= _STILL:
                message = f"the {name} stays {abs(end - now):.2f} rad from its goal; is something in the way?"
                raise SkillFailure("blocked", message)

    def _send(self, joints: Joints) -> None:
        self.hand.told = joints
        # Saying the grip again matters after a restart, when the safety gate has not heard of it.
        self.leaf.move_arm(ArmCommand(joints, 0.0 if self.hand.grasp else None))

    def _shifted(self, joints: Joints, bias: Joints) -> Joints:
        return self.arm.limits.sendable([angle + shift for angle, shift in zip(joints, bias, strict=True)])


class _StallWatch:
    """Fails when a joint is off its set-point and has stopped getting nearer."""

    def __init__(self, state: ArmState, allowed: float) -> None:
        self._allowed = allowed
        self._since = [(state.stamp, angle) for angle in state.joints]

    def check(self, told: Joints, state: ArmState, overdue: bool = False) -> None:
        for index, (goal, angle) in enumerate(zip(told, state.joints, strict=True)):
            stamp, then = self._since[index]
            off = abs(goal - angle)
            if off > self._allowed and (overdue or state.stamp - stamp > _STUCK_FOR):
                message = f"the {JOINT_NAMES[index]} stays {off:.2f} rad from its set-point; is something in the way?"
                raise SkillFailure("blocked", message)
            if off <= self._allowed or abs(goal - then) - off > 4 * _STILL:
                self._since[index] = state.stamp, angle


def _apart(first: Joints, second: Joints) -> float:
    return max(abs(a - b) for a, b in zip(first, second, strict=True))
