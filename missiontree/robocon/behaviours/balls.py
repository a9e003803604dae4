"""Finding a ball and taking it."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.behaviours.navigation.manoeuvres import look_ahead, steer
from missiontree.behaviours.navigation.tracking import LOST, fail_if_lost
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import RunFault, SkillFailure
from missiontree.core.geometry import Pose, Twist
from missiontree.core.path import Path
from missiontree.robocon.behaviours.field_view import (
    CAMERA_SILENT,
    INTAKE_SILENT,
    SLOW_INTAKE,
    FieldView,
    intake_of,
    intake_state,
    needs_to_drive_sideways,
)
from missiontree.robocon.strategy.approach import RUN_UP, Approach, Arena, plan_approach, stand_for
from missiontree.robocon.strategy.rules import BALL_RADIUS, Team
from missiontree.robocon.strategy.sightings import BallTrack
from missiontree.skills.tracking.holonomic import HolonomicDrive, place_of, towards

_BITE = 0.05  # m by which the robot aims to bring a ball inside the rollers' reach
_REPLAN_AFTER = 0.5  # m that the ball has moved
_REPLAN_AT_MOST_EVERY = 0.5  # s, while a wrong ball lies in the way
_WATCH_IT_ROLL = 0.3  # s for the camera to pick up a ball that was thrown out
_TURN_RATE = 2.0  # rad/s on the spot
_FENCE_SHAPE = "a fence is [xmin, ymin, xmax, ymax], each minimum below its maximum"


class _BallLeaf(Leaf):
    colour = Input(Team, "The colour of the balls to take.", main=True)
    fence = Input(
        list[float], "[xmin, ymin, xmax, ymax] that the robot's centre stays in.", default=None, unit="m"
    )
    needs = ("camera", "odometry", "intake")  # the intake's reach decides which balls can be taken

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        if not _is_fence(values.get("fence")):
            yield "fence", _FENCE_SHAPE

    def setup(self, **kwargs: Any) -> None:
        self._view = self.context.belief(FieldView)
        self.context.map.distances  # noqa: B018 - fills the cache

    def _arena(self) -> Arena:
        if not _is_fence(self.fence):
            raise RunFault("bad_value", _FENCE_SHAPE)
        return Arena(self.context.map, self.context.base, self.fence)

    def _plan(self, ball: BallTrack, chosen: float | None = None) -> Approach | None:
        context, others = self.context, [track for track in self._view.balls.tracks if track is not ball]
        own = [track.place for track in others if track.colour == ball.colour]
        wrong = [track.place for track in others if track.colour != ball.colour]
        reach = intake_of(context).take_reach - _BITE
        return plan_approach(
            context.pose, ball.place_at(context.now), own, wrong, self._arena(), reach, chosen
        )

    def _easiest(self) -> BallTrack | None:
        colour = self.colour
        plans = {track: self._plan(track) for track in self._view.balls.tracks if track.colour == colour}
        costs = {track: plan.cost for track, plan in plans.items() if plan}
        return min(costs, key=lambda track: costs[track], default=None)


class FindBall(_BallLeaf):
    """Picks the ball that is easiest to take, of those seen so far. With none, it turns once to look round."""

    ball = Output(Pose, "Where that ball is.")
    commands = ("base",)
    reasons = {"no_ball": "No ball of that colour is in sight that the robot could reach.", **CAMERA_SILENT}

    def steps(self) -> Steps:
        rate = min(_TURN_RATE, self.context.base.limits.turn_rate)
        for _ in self.pause(math.tau / rate):
            if not self._view.camera_works():
                yield
                continue
            if track := self._easiest():
                self.ball = Pose(track.place.real, track.place.imag, any_yaw=True)
                self.feedback_message = f"at ({track.place.real:.2f}, {track.place.imag:.2f})"
                return
            self.feedback_message = "looking round"
            self.drive(Twist(wz=rate))
            yield
        raise SkillFailure("no_ball", f"no {self.colour} ball within reach")


class BallTake(_BallLeaf):
    """Chases a ball, which may roll, until the intake holds it. Throws out a wrong colour and clears a jam."""

    ball = Input(Pose, "About where the ball is; by default the easiest one seen.", default=None)
    attempts = Input(
        int, "Balls to draw in, in all, when they jam or have the wrong colour.", default=3, minimum=1
    )
    timeout = Input(float, "How long one chase may take.", default=12.0, unit="s", above=0)
    commands = ("base", "intake")
    reasons = {
        "ball_lost": "The camera does not show the ball where it should be.",
        "out_of_reach": "The ball cannot be taken from inside the fence, or a wall is in the way.",
        "no_progress": "The chase took longer than the timeout.",
        "wrong_colour": "The last attempt drew in another colour; it was thrown out.",
        "jammed": "The last attempt jammed; the jam was cleared.",
        "intake_stuck": "Running backwards did not empty the intake.",
        **CAMERA_SILENT,
        **INTAKE_SILENT,
        **LOST,
    }

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        yield from super().review(values, robot, world)
        yield from needs_to_drive_sideways("colour", robot)
        least = robot.base.footprint.inner_radius + BALL_RADIUS + _BITE if robot.base else 0.0
        if robot.intake and robot.intake.take_reach < least:
            yield (
                "colour",
                f"the body would push the ball away; intake.take_reach must be at least {least:.3g} m",
            )

    def steps(self) -> Steps:
        hint = self.ball
        for attempts_left in reversed(range(self.attempts)):
            yield from self._chase(hint)
            try:
                yield from self._draw_in()
            except SkillFailure as mishap:
                if mishap.reason in INTAKE_SILENT:
                    raise
                self.context.say(mishap.message)
                yield from self._throw_out()
                yield from self.pause(_WATCH_IT_ROLL)
                if not attempts_left:
                    raise
                hint = None
            else:
                self.context.holding = f"{self.colour}_ball"
                self.feedback_message = f"holding a {self.colour} ball"
                return

    def _chase(self, hint: Pose | None) -> Steps:
        """Ends when a ball, any ball, is in the intake."""
        context, arena = self.context, self._arena()
        reach = intake_of(context).take_reach - _BITE
        drive = HolonomicDrive(context.base, context.robot.period)
        ball, plan, planned_at = None, None, context.now
        sighted_by = context.now + context.robot.safety.stale_after
        for _ in self.pause(self.timeout):
            if intake_state(context).ball != "none":
                if ball and ball in self._view.balls.tracks:
                    self._view.balls.tracks.remove(ball)
                return
            fail_if_lost(context)
            if not self._view.camera_works():
                sighted_by = context.now + context.robot.safety.stale_after
                yield
                continue
            ball = ball or self._target(hint)
            if ball is None and context.now < sighted_by:
                yield
                continue
            if ball is None or ball not in self._view.balls.tracks:
                raise SkillFailure("ball_lost", f"there is no {self.colour} ball where one was expected")
            place = ball.place_at(context.now)
            obstructed = self._wrong_ball_ahead(place)
            stale = obstructed and context.now - planned_at >= _REPLAN_AT_MOST_EVERY
            if plan is None or stale or not self._still_holds(plan, place, reach, arena):
                plan, planned_at = self._replan(ball, plan.heading if plan else None), context.now
            ahead = look_ahead(context)
            pose = context.pose.compose(ahead.step)
            here, place = place_of(pose), place + ball.velocity * ahead.seconds
            way = stand_for(pose, place, plan.heading, reach) - here
            velocity = arena.confined(towards(way, context.base) + ball.velocity, here)
            steer(self, drive.twist(pose, ahead.velocity, velocity, plan.heading))
            if abs(way) < RUN_UP and not obstructed:  # the rollers swallow whatever they meet
                self.run_intake("take")
            self.feedback_message = f"{abs(way):.1f} m to go"
            yield
        raise SkillFailure("no_progress", f"the ball was not caught within {self.timeout:g} s")

    def _target(self, hint: Pose | None) -> BallTrack | None:
        return (
            self._view.balls.nearest(self.colour, place_of(hint), _REPLAN_AFTER) if hint else self._easiest()
        )

    def _wrong_ball_ahead(self, target: complex) -> bool:
        """Whether the camera shows another colour that the rollers would reach first."""
        context, intake, colour = self.context, intake_of(self.context), self.colour
        here, facing = place_of(context.pose), cmath.rect(1, context.pose.yaw)
        depth = min(((target - here) / facing).real, intake.take_reach + RUN_UP)
        wrong = (track.place_at(context.now) for track in self._view.balls.tracks if track.colour != colour)
        ahead = ((place - here) / facing for place in wrong)
        return any(0 < ball.real < depth and abs(ball.imag) < intake.width / 2 + _BITE / 2 for ball in ahead)

    @staticmethod
    def _still_holds(plan: Approach, ball: complex, reach: float, arena: Arena) -> bool:
        moved = abs(ball - plan.ball)
        stand = np.array([ball - cmath.rect(reach, plan.heading)])
        return moved <= _BITE or (moved <= _REPLAN_AFTER and bool(arena.admits(stand)[0]))

    def _replan(self, ball: BallTrack, chosen: float | None) -> Approach:
        plan, pose = self._plan(ball, chosen), self.context.pose
        if plan is None:
            raise SkillFailure(
                "out_of_reach", f"no way to take the ball at ({ball.place.real:.2f}, {ball.place.imag:.2f})"
            )
        run_up = plan.ball - cmath.rect(intake_of(self.context).take_reach + RUN_UP, plan.heading)
        corners = np.array([place_of(pose), run_up, plan.ball])
        self.context.overlays["path"] = Path(np.column_stack((corners.real, corners.imag)), plan.heading)
        return plan

    def _draw_in(self) -> Steps:
        self.feedback_message = "drawing the ball in"
        for _ in self.pause(SLOW_INTAKE * intake_of(self.context).take_time):
            state = intake_state(self.context)
            # Firmware that sorts balls by itself reports no colour, and a wrong ball just goes.
            if state.ball == "none":
                raise SkillFailure("wrong_colour", "the intake has sorted the ball out")
            if state.colour not in (self.colour, "none"):
                raise SkillFailure("wrong_colour", f"the intake has drawn in a {state.colour} ball")
            if state.jammed:
                break
            if state.ball == "held":
                return
            self.run_intake("take")
            yield
        raise SkillFailure("jammed", "a ball has jammed in the intake")

    def _throw_out(self) -> Steps:
        self.feedback_message = "throwing the ball out"
        for _ in self.pause(SLOW_INTAKE * intake_of(self.context).reverse_time):
            state = intake_state(self.context)
            if state.ball == "none" and not state.jammed:
                return
            self.run_intake("reverse")
            self.drive(Twist(wz=_TURN_RATE))  # so that it lands aside, and not in the way again
            yield
        raise SkillFailure("intake_stuck", "the ball does not come out")


def _is_fence(fence: list[float] | None) -> bool:
    return fence is None or (len(fence) == 4 and fence[0] < fence[2] and fence[1] < fence[3])
