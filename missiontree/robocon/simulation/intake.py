"""The ball mechanism: rollers that grip any colour and sometimes jam, a colour sensor, and a claw."""

from __future__ import annotations

import cmath
from typing import Any

from missiontree.core.clock import has_passed
from missiontree.core.commands import Commands, IntakeCommand
from missiontree.core.geometry import Pose
from missiontree.core.observation import IntakeState
from missiontree.drivers.interface import Readings
from missiontree.robocon.intake import Intake
from missiontree.robocon.simulation.balls import Ball, Balls
from missiontree.robocon.simulation.silos import Silos
from missiontree.simulation.interface import Part, Simulator

_SENSOR_AT = 0.3  # share of the way from the rollers to the claw; a jam happens before it
_THROW_SPEED = 0.5  # m/s of a ball that is thrown out, or that misses the silo


class SimIntake(Part):
    device = saved_as = "intake"
    order = -1  # the rollers grip a ball before the body can push it away

    def __init__(self, simulator: Simulator, intake: Intake) -> None:
        super().__init__(simulator)
        self._intake = intake
        self._rng = simulator.random("intake")
        self._command: IntakeCommand = "off"
        self._running_for = 0.0  # s under the present command
        self._ball: Ball | None = None
        self._carried = 0.0  # s that the rollers have carried the ball
        self._jammed = False

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        return [cls(simulator, simulator.robot.intake)] if simulator.robot.intake else []

    def write(self, commands: Commands) -> None:
        if commands.intake != self._command:
            self._command, self._running_for = commands.intake, 0.0

    def step(self, seconds: float) -> None:
        self._running_for += seconds
        intake, balls = self._intake, self.simulator.part(Balls)
        if balls is None:
            return
        if self._ball is None:
            if self._command == "take":
                self._grip(balls)
        elif self._command == "take" and not self._jammed:
            self._carried += seconds
        elif self._command == "reverse" and has_passed(self._running_for, intake.reverse_time):
            self._throw(self._ball, balls, intake.take_reach)
        elif self._command == "release" and self._held and has_passed(self._running_for, intake.release_time):
            silos = self.simulator.part(Silos)
            if silos and silos.catch(
                self._ball.colour, self.simulator.pose.compose(Pose(intake.place_reach))
            ):
                self._ball = None
            else:
                self._throw(self._ball, balls, intake.place_reach)

    def read(self, readings: Readings) -> None:
        now, ball = self.simulator.time, self._ball
        if ball is None:
            readings["intake"] = IntakeState(now, "none")
            return
        sensed = self._carried >= _SENSOR_AT * self._intake.take_time
        readings["intake"] = IntakeState(
            now, "held" if self._held else "inside", ball.colour if sensed else "none", self._jammed
        )

    def let_slip(self) -> bool:
        ball, balls = self._ball, self.simulator.part(Balls)
        if ball and balls:
            self._throw(ball, balls, self._intake.take_reach)
        return ball is not None

    def save(self) -> Any:
        return self._ball and {"ball": self._ball.save(), "carried": self._carried, "jammed": self._jammed}

    def load(self, saved: Any) -> None:
        if saved:
            self._ball = Ball.load(saved["ball"])
            self._carried, self._jammed = float(saved["carried"]), bool(saved["jammed"])

    @property
    def _held(self) -> bool:
        return has_passed(self._carried, self._intake.take_time)

    def _grip(self, balls: Balls) -> None:
        pose, intake = self.simulator.pose, self._intake
        centre, facing = complex(pose.x, pose.y), cmath.rect(1, pose.yaw)
        for ball in balls.on_floor:
            seen = (ball.place - centre) / facing
            if 0 < seen.real <= intake.take_reach and abs(seen.imag) <= intake.width / 2:
                balls.on_floor.remove(ball)
                self._ball, self._carried, self._jammed = ball, 0.0, self._rng.random() < intake.jam_rate
                return

    def _throw(self, ball: Ball, balls: Balls, ahead: float) -> None:
        at = self.simulator.pose.compose(Pose(ahead))
        ball.place = complex(at.x, at.y)
        ball.velocity = cmath.rect(_THROW_SPEED, at.yaw + self._rng.normal(0.0, 0.3))
        balls.on_floor.append(ball)
        self._ball, self._jammed = None, False
