"""Choosing a silo, placing a ball in it, and reading the state of the match."""

from __future__ import annotations

import cmath
import math
from collections.abc import Generator, Iterable, Mapping
from typing import Any

from py_trees.common import Status

from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.behaviours.navigation.manoeuvres import look_ahead, steer
from missiontree.behaviours.navigation.tracking import LOST, fail_if_lost
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import RunFault, SkillFailure
from missiontree.core.geometry import Pose, Twist, wrap_angle
from missiontree.robocon.behaviours.field_view import (
    CAMERA_SILENT,
    INTAKE_SILENT,
    SLOW_INTAKE,
    FieldView,
    intake_of,
    intake_state,
    needs_to_drive_sideways,
)
from missiontree.robocon.strategy import rules
from missiontree.robocon.strategy.approach import stand_for
from missiontree.robocon.strategy.choice import Strategy, choose_silo
from missiontree.robocon.strategy.lookahead import solve, worth_waiting
from missiontree.robocon.strategy.sightings import SiloSighting
from missiontree.skills.tracking.holonomic import HolonomicDrive, place_of, towards

_OVER_THE_SILO = 0.03  # m between the claw and the silo's centre
_SQUARE_ON = 0.1  # rad
_SETTLED = 0.15  # m/s and rad/s
_WATCH_FROM = 1.5  # m in front of the middle of the silos
_FRESH = 0.5  # s within which the camera must have shown the silo
_CONFIRM_WITHIN = 1.0  # s
_HOW_MANY = f"list 1 to {rules.SILOS} silos"


class _MatchLeaf(Leaf):
    silos = Input(list[Pose], "Where the silos stand, in order along their row.")
    needs = ("camera",)

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        if "silos" in values and not 1 <= len(values["silos"]) <= rules.SILOS:
            yield "silos", _HOW_MANY

    def setup(self, **kwargs: Any) -> None:
        self._view = self.context.belief(FieldView)


class ChooseSilo(_MatchLeaf):
    """Chooses where the next ball goes, from what the camera last showed of each silo. It takes no time."""

    colour = Input(rules.Team, "Our colour.")
    strategy = Input(Strategy, "How to choose.", default="lookahead")
    patience = Input(
        float, "How long after the rival's last ball lookahead may advise waiting for its next.",
        default=12.0, unit="s", minimum=0,
    )  # fmt: skip
    silo = Output(Pose, "The silo's centre, and the heading on which to come up to it.")
    hold = Output(bool, "Whether it is better to wait with the ball for now.")
    reasons = {"silos_full": "No silo has room."}

    def setup(self, **kwargs: Any) -> None:
        super().setup()
        self._rival_balls, self._rival_placed_at = 0, -math.inf
        solve()

    def update(self) -> Status:
        places, pose = self.silos, self.context.pose
        if not 1 <= len(places) <= rules.SILOS:  # a longer row would hold up the tick for seconds
            raise RunFault("bad_value", _HOW_MANY)
        distances = [pose.distance_to(place) for place in places]
        silos = self._view.contents(places)
        index = choose_silo(self.strategy, silos, self.colour, distances)
        if index is None:
            return self.fail("silos_full", "every silo is full")
        chosen, row = places[index], place_of(places[-1]) - place_of(places[0])
        way = place_of(chosen) - place_of(pose)
        square_on = row * math.copysign(1, (way / row).imag) * 1j if row else way
        self.silo = Pose(chosen.x, chosen.y, cmath.phase(square_on)) if chosen.any_yaw else chosen
        self.hold = (
            self.strategy == "lookahead" and self._rival_is_due(silos) and worth_waiting(silos, self.colour)
        )
        self.feedback_message = f"silo {index + 1}"
        return Status.SUCCESS

    def _rival_is_due(self, silos: list[rules.Silo]) -> bool:
        balls = sum(silo.count(rules.rival_of(self.colour)) for silo in silos)
        if balls > self._rival_balls:
            self._rival_balls, self._rival_placed_at = balls, self.context.now
        return self.context.now - self._rival_placed_at < self.patience


class MatchOver(_MatchLeaf):
    """Succeeds if the camera has shown an instant win for either team, or every silo full."""

    reasons = {"match_open": "The silos have not decided the match yet."}

    def update(self) -> Status:
        self.feedback_message = ""
        return Status.SUCCESS if rules.is_over(self._view.contents(self.silos)) else self.fail("match_open")


class MatchWon(_MatchLeaf):
    """Succeeds if, by what the camera last showed, we have an instant win or else more points."""

    colour = Input(rules.Team, "Our colour.")
    reasons = {
        "match_lost": "The other team has an instant win or more points.",
        "match_drawn": "The points are equal.",
    }

    def update(self) -> Status:
        silos, us = self._view.contents(self.silos), self.colour
        points, leader = rules.score(silos), rules.leader(silos)
        how = f"instant win for {leader}, " if rules.instant_winner(silos) else ""
        self.feedback_message = f"{how}{points[us]} to {points[rules.rival_of(us)]}"
        if leader == us:
            return Status.SUCCESS
        return self.fail("match_lost" if leader else "match_drawn", self.feedback_message)


class BallPlace(Leaf):
    """Drives straight up to a silo, lines up on what the camera shows, and releases the ball into it."""

    silo = Input(Pose, "Its centre, and the heading to come up on. May change until the release.", main=True)
    hold = Input(bool, "While true, wait with the ball where all silos are in view.", default=False)
    timeout = Input(float, "How long getting there may take, holding aside.", default=15.0, unit="s", above=0)
    needs = ("camera", "odometry", "intake")
    commands = ("base", "intake")
    reasons = {
        "not_holding": "There is no ball in the claw.",
        "wrong_colour": "The ball in the claw is purple.",
        "silo_full": "The silo has no room; the ball is kept.",
        "no_silo": "The camera shows no silo there; the ball is kept.",
        "no_progress": "Getting there took longer than the timeout.",
        "intake_stuck": "The claw did not let go.",
        "missed": "The ball was released, but the camera does not show it in the silo.",
        **CAMERA_SILENT,
        **INTAKE_SILENT,
        **LOST,
    }

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        return needs_to_drive_sideways("silo", robot)

    def setup(self, **kwargs: Any) -> None:
        self._view = self.context.belief(FieldView)

    def steps(self) -> Steps:
        silo = yield from self._line_up()
        below, colour = len(silo.contents), intake_state(self.context).colour
        # Firmware that reports no colour leaves only what ball_take knew.
        ours = self.context.holding.removesuffix("_ball") if colour == "none" else colour
        yield from self._release(silo, ours)
        for _ in self.pause(_CONFIRM_WITHIN):
            if any(added == ours or not ours for added in silo.contents[below:]):
                self.feedback_message = ", ".join(silo.contents)
                return
            yield
        raise SkillFailure("missed", "the ball did not arrive in the silo")

    def _line_up(self) -> Generator[None, None, SiloSighting]:
        context, reach = self.context, intake_of(self.context).place_reach
        drive = HolonomicDrive(context.base, context.robot.period)
        goal, heading, set_out, blind_for = None, 0.0, context.now, 0.0
        while context.now - set_out < self.timeout:
            self._insist_on_ball()
            fail_if_lost(context)
            if not self._view.camera_works():
                yield
                continue
            ahead, asked = look_ahead(context), self.silo
            pose, velocity = context.pose.compose(ahead.step), ahead.velocity
            if goal is None or asked != goal:
                goal = asked
                self._view.expect_silo(goal)
                heading = cmath.phase(place_of(goal) - place_of(pose)) if goal.any_yaw else goal.yaw
            seen = self._view.silos.at(place_of(goal))
            if seen and not rules.has_room(seen.contents):
                raise SkillFailure("silo_full", f"the silo holds {', '.join(seen.contents)}")
            centre = seen.place if seen else place_of(goal)
            way = stand_for(pose, centre, heading, reach) - place_of(pose)
            self.feedback_message = f"{abs(way):.1f} m to go"
            if self.hold:
                way, set_out = self._watching_place(centre, heading) - place_of(pose), context.now
                self.feedback_message = "waiting with the ball"
            elif self._is_over(centre, heading, (context.pose, context.estimator.velocity), (pose, velocity)):
                if seen and context.now - seen.seen_at <= _FRESH:
                    return seen
                blind_for += context.robot.period
                if blind_for > _CONFIRM_WITHIN:
                    raise SkillFailure("no_silo", f"the camera shows no silo at ({goal.x:g}, {goal.y:g})")
            steer(self, drive.twist(pose, velocity, towards(way, context.base), heading))
            yield
        raise SkillFailure("no_progress", f"the silo was not reached within {self.timeout:g} s")

    def _watching_place(self, centre: complex, heading: float) -> complex:
        row = [sighting.place for sighting in self._view.silos.sightings] or [centre]
        return sum(row) / len(row) - cmath.rect(_WATCH_FROM, heading)

    def _is_over(self, centre: complex, heading: float, *states: tuple[Pose, Twist]) -> bool:
        """Both now and where the commands under way lead, as the base rolls on while the claw opens."""
        claw = Pose(intake_of(self.context).place_reach)
        return all(
            abs(wrap_angle(heading - pose.yaw)) < _SQUARE_ON
            and abs(place_of(pose.compose(claw)) - centre) < _OVER_THE_SILO
            and max(velocity.speed, abs(velocity.wz)) < _SETTLED
            for pose, velocity in states
        )

    def _insist_on_ball(self) -> None:
        state = intake_state(self.context)
        if state.ball != "held":
            raise SkillFailure("not_holding", "there is no ball to place")
        if state.colour == "purple":
            raise SkillFailure("wrong_colour", "a purple ball does not go in a silo")

    def _release(self, silo: SiloSighting, ours: str) -> Steps:
        self.feedback_message = "releasing"
        for _ in self.pause(SLOW_INTAKE * intake_of(self.context).release_time):
            if intake_state(self.context).ball == "none":
                return
            if ours and not rules.has_room(silo.contents) and silo.contents[-1] != ours:
                raise SkillFailure("silo_full", "the rival has just filled the silo")
            self.run_intake("release")
            yield
        raise SkillFailure("intake_stuck", "the claw still holds the ball")
