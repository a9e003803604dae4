"""Balls that roll, knock each other, bounce off the fences and are pushed about by the robot.

Places and velocities are complex numbers, x + iy in the map frame. The lidar does not see balls.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

from missiontree.core.geometry import Pose, clamp
from missiontree.core.observation import Detection
from missiontree.robocon.field import Colour, RoboconField
from missiontree.robocon.strategy.rules import BALL_RADIUS
from missiontree.simulation.interface import Part, Simulator

ROLLING_DRAG = 0.5  # m/s^2
_BOUNCE = 0.4  # the share of the closing speed that a knock gives back


@dataclass(eq=False)
class Ball:
    name: str
    colour: Colour
    place: complex
    velocity: complex = 0j

    def save(self) -> list[Any]:
        return [
            self.name,
            self.colour,
            self.place.real,
            self.place.imag,
            self.velocity.real,
            self.velocity.imag,
        ]

    @classmethod
    def load(cls, saved: list[Any]) -> Ball:
        name, colour, x, y, vx, vy = saved
        return cls(name, colour, complex(x, y), complex(vx, vy))


class Balls(Part):
    section = RoboconField
    saved_as = "balls"
    sims: ClassVar[tuple[str, ...]] = ("kinematic",)

    def __init__(self, simulator: Simulator, field: RoboconField) -> None:
        super().__init__(simulator)
        self._field = field
        self._rng = simulator.random("balls")
        corners = [self._mirrored(*field.floor[:2]), self._mirrored(*field.floor[2:])]
        self._xs = min(c.real for c in corners) + BALL_RADIUS, max(c.real for c in corners) - BALL_RADIUS
        self._ys = field.floor[1] + BALL_RADIUS, field.floor[3] - BALL_RADIUS
        self._made = 0
        self._time = 0.0
        self.on_floor: list[Ball] = []
        for ball in field.balls:
            self._add(ball.colour == "own", self._mirrored(*ball.at), self._mirrored(*ball.velocity))

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        field = RoboconField.of(simulator.world)
        return [cls(simulator, field)] if field else []

    def step(self, seconds: float) -> None:
        self._time += seconds
        self._deliver()
        self.roll(seconds)

    def roll(self, seconds: float) -> None:
        self._push()
        for ball in [ball for ball in self.on_floor if ball.velocity]:
            speed = abs(ball.velocity)
            ball.place += ball.velocity * seconds
            ball.velocity *= max(0.0, 1 - ROLLING_DRAG * seconds / speed)
            for other in self.on_floor:
                if other is not ball and abs(other.place - ball.place) < 2 * BALL_RADIUS:
                    _knock(ball, other)
                    self._keep_on_floor(other)
            self._keep_on_floor(ball)

    def visible(self) -> Iterable[Detection]:
        return [Detection(f"{b.colour}_ball", b.place.real, b.place.imag, BALL_RADIUS) for b in self.on_floor]

    def report(self, truth: dict[str, Any]) -> None:
        truth["objects"] |= {
            ball.name: [ball.place.real, ball.place.imag, BALL_RADIUS] for ball in self.on_floor
        }

    def save(self) -> Any:
        return {"time": self._time, "made": self._made, "balls": [ball.save() for ball in self.on_floor]}

    def load(self, saved: Any) -> None:
        self._time, self._made = float(saved["time"]), int(saved["made"])
        self.on_floor = [Ball.load(ball) for ball in saved["balls"]]

    def _mirrored(self, x: float, y: float) -> complex:
        pose = self._field.on_our_side(Pose(x, y))
        return complex(pose.x, pose.y)

    def _add(self, own: bool, place: complex, velocity: complex) -> None:
        self._made += 1
        colour: Colour = self._field.side if own else "purple"
        self.on_floor.append(Ball(f"{colour}_ball_{self._made}", colour, place, velocity))

    def _deliver(self) -> None:
        field, delivered = self._field, self._made - len(self._field.balls)
        plan = field.deliveries
        if delivered < plan.balls and self._time >= plan.first + delivered * plan.every:
            zone, source = field.storage or field.floor, self._mirrored(*plan.source)
            way = self._mirrored(*self._rng.uniform(zone[:2], zone[2:]).tolist()) - source
            velocity = cmath.rect(math.sqrt(2 * ROLLING_DRAG * abs(way)), cmath.phase(way))
            self._add(delivered % 2 == 0, source, velocity)

    def _push(self) -> None:
        """To a ball the robot is a disc, whatever its footprint."""
        simulator = self.simulator
        if simulator.robot.base is None:
            return
        touching = simulator.robot.base.footprint.outer_radius + BALL_RADIUS
        centre = complex(simulator.pose.x, simulator.pose.y)
        velocity = complex(simulator.velocity.vx, simulator.velocity.vy) * cmath.rect(1, simulator.pose.yaw)
        for ball in self.on_floor:
            if abs(ball.place - centre) < touching:
                normal = _direction(ball.place - centre)
                ball.place = centre + normal * touching
                closing = ((velocity - ball.velocity) / normal).real
                ball.velocity += (1 + _BOUNCE) * max(closing, 0.0) * normal
                self._keep_on_floor(ball)

    def _keep_on_floor(self, ball: Ball) -> None:
        x, y = clamp(ball.place.real, *self._xs), clamp(ball.place.imag, *self._ys)
        vx, vy = ball.velocity.real, ball.velocity.imag
        vx *= -_BOUNCE if (ball.place.real - x) * vx > 0 else 1
        vy *= -_BOUNCE if (ball.place.imag - y) * vy > 0 else 1
        ball.place, ball.velocity = complex(x, y), complex(vx, vy)


def _direction(way: complex) -> complex:
    return cmath.rect(1, cmath.phase(way))


def _knock(ball: Ball, other: Ball) -> None:
    normal = _direction(other.place - ball.place)
    overlap = 2 * BALL_RADIUS - abs(other.place - ball.place)
    ball.place -= normal * overlap / 2
    other.place += normal * overlap / 2
    exchanged = (1 + _BOUNCE) / 2 * max(((ball.velocity - other.velocity) / normal).real, 0.0) * normal
    ball.velocity -= exchanged
    other.velocity += exchanged
