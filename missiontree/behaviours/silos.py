"""Choosing a silo, placing a ball in it, and reading the state of the match."""

from __future__ import annotations

import cmath
import math
from collections.abc import Generator, Iterable, Mapping
from typing import Any

from py_trees.common import Status

from missiontree.behaviours.field_view import (
    INTAKE_SILENT,
    FieldView,
    intake_of,
    intake_state,
    needs_to_drive_sideways,
)
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Pose, wrap_angle
from missiontree.skills.strategy import rules
from missiontree.skills.strategy.approach import stand_for
from missiontree.skills.strategy.choice import Strategy, choose_silo
from missiontree.skills.strategy.sightings import SiloSighting
from missiontree.skills.tracking.holonomic import HolonomicDrive, place_of, towards

_OVER_THE_SILO = 0.03  # m between the claw and the silo's centre
_SETTLED = 0.15  # m/s and rad/s
_FRESH = 0.5  # s within which the camera must have shown the silo
_CONFIRM_WITHIN = 1.0  # s
_SLOW_INTAKE = 4.0  # times its stated duration, after which a release has failed


class _MatchLeaf(Leaf):
    silos = Input(list[Pose], "Where the silos stand, in order along their row.")
    needs = ("camera",)

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        if "silos" in values and not 1 <= len(values["silos"]) <= rules.SILOS:
            yield "silos", f"list 1 to {rules.SILOS} silos"

    def setup(self, **kwargs: Any) -> None:
        self._view = self.context.belief(FieldView)


class ChooseSilo(_MatchLeaf):
    """Chooses where the next ball goes, from what the camera last showed of each silo. It takes no time."""

    colour = Input(rules.Team, "Our colour.")
    strategy = Input(Strategy, "How to choose.", default="lookahead")
    silo = Output(Pose, "The silo's centre, and the heading on which to come up to it.")
    reasons = {"silos_full": "No silo has room."}

    def setup(self, **kwargs: Any) -> None:
        super().setup()
        choose_silo("lookahead", [()] * rules.SILOS, "blue", [0.0] * rules.SILOS)  # solves the game once

    def update(self) -> Status:
        places, pose = self.silos, self.context.pose
        distances = [pose.distance_to(place) for place in places]
        index = choose_silo(self.strategy, self._view.contents(places), self.colour, distances)
        if index is None:
            return self.fail("silos_full", "every silo is full")
        chosen, row = places[index], place_of(places[-1]) - place_of(places[0])
        way = place_of(chosen) - place_of(pose)
        square_on = row * math.copysign(1, (way / row).imag) * 1j if row else way
        self.silo = Pose(chosen.x, chosen.y, cmath.phase(square_on)) if chosen.any_yaw else chosen
        self.feedback_message = f"silo {index + 1}"
        return Status.SUCCESS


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
    timeout = Input(float, "How long getting there may take.", default=15.0, unit="s", above=0)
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
        **INTAKE_SILENT,
    }

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        return needs_to_drive_sideways("silo", robot)

    def setup(self, **kwargs: Any) -> None:
        self._view = self.context.belief(FieldView)

    def steps(self) -> Steps:
        silo = yield from self._line_up()
        below, colour = len(silo.contents), intake_state(self.context).colour
        yield from self._release()
        for _ in self.pause(_CONFIRM_WITHIN):
            if any(colour in (added, "none") for added in silo.contents[below:]):
                self.feedback_message = ", ".join(silo.contents)
                return
            yield
        raise SkillFailure("missed", "the ball did not arrive in the silo")

    def _line_up(self) -> Generator[None, None, SiloSighting]:
        context, reach = self.context, intake_of(self.context).place_reach
        drive, goal, heading, blind_for = HolonomicDrive(context.base, context.robot.period), None, 0.0, 0.0
        for _ in self.pause(self.timeout):
            self._insist_on_ball()
            pose, velocity = context.pose, context.estimator.velocity
            if goal != self.silo:
                goal = self.silo
                heading = cmath.phase(place_of(goal) - place_of(pose)) if goal.any_yaw else goal.yaw
            assert goal is not None
            seen = self._view.silos.at(place_of(goal))
            if seen and not rules.has_room(seen.contents):
                raise SkillFailure("silo_full", f"the silo holds {', '.join(seen.contents)}")
            centre = seen.place if seen else place_of(goal)
            miss = abs(place_of(pose.compose(Pose(reach))) - centre) + reach * abs(
                wrap_angle(heading - pose.yaw)
            )
            if miss < _OVER_THE_SILO and max(velocity.speed, abs(velocity.wz)) < _SETTLED:
                if seen and context.now - seen.seen_at <= _FRESH:
                    return seen
                blind_for += context.robot.period
                if blind_for > _CONFIRM_WITHIN:
                    raise SkillFailure("no_silo", f"the camera shows no silo at ({goal.x:g}, {goal.y:g})")
            way = stand_for(pose, centre, heading, reach) - place_of(pose)
            self.drive(drive.twist(pose, velocity, towards(way, context.base), heading))
            self.feedback_message = f"{abs(way):.1f} m to go"
            yield
        raise SkillFailure("no_progress", f"the silo was not reached within {self.timeout:g} s")

    def _insist_on_ball(self) -> None:
        state = intake_state(self.context)
        if state.ball != "held":
            raise SkillFailure("not_holding", "there is no ball to place")
        if state.colour == "purple":
            raise SkillFailure("wrong_colour", "a purple ball does not go in a silo")

    def _release(self) -> Steps:
        self.feedback_message = "releasing"
        for _ in self.pause(_SLOW_INTAKE * intake_of(self.context).release_time):
            if intake_state(self.context).ball == "none":
                return
            self.run_intake("release")
            yield
        raise SkillFailure("intake_stuck", "the claw still holds the ball")
