"""The field under `--sim physics`: its terraces and ramps, and balls that MuJoCo rolls."""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np

from missiontree.config.obstacles import Box
from missiontree.core.geometry import Pose
from missiontree.robocon.field import RoboconField
from missiontree.robocon.simulation.balls import ROLLING_DRAG, Ball, Balls
from missiontree.robocon.strategy.rules import BALL_RADIUS
from missiontree.simulation.interface import Simulator
from missiontree.simulation.physics.blueprint import Blueprint, Layer, Slab, add, solid
from missiontree.simulation.physics.part import PhysicalPart

_MASS = 0.35  # kg
_BOUNCY = (0.02, 0.35)  # a contact's time constant in seconds, and its damping ratio
RGBA = {"blue": (0.1, 0.25, 0.8, 1), "red": (0.8, 0.1, 0.1, 1), "purple": (0.5, 0.15, 0.6, 1)}
_OUT_OF_PLAY = 100.0  # m up, where the bodies wait that stand for no ball on the floor


class RollingBalls(Balls, PhysicalPart):
    """They bounce off the world's obstacles rather than off `floor`, and can roll down a ramp."""

    sims = PhysicalPart.sims

    @classmethod
    def build(cls, blueprint: Blueprint) -> None:
        field = RoboconField.of(blueprint.setup.world)
        assert field is not None
        for level in field.levels:
            xmin, ymin, xmax, ymax = level.area
            centre = field.on_our_side(Pose((xmin + xmax) / 2, (ymin + ymax) / 2))
            outline = Box(x=centre.x, y=centre.y, width=ymax - ymin, height=xmax - xmin, yaw=math.pi / 2)
            blueprint.raise_floor(Slab(outline, level.height, level.height + level.rise))
        ball = {"type": "sphere", "size": BALL_RADIUS, "mass": _MASS, "friction": 0.5, "solref": _BOUNCY}
        ball |= solid(Layer.LOOSE, Layer.FLOOR | Layer.WALL | Layer.LOOSE)
        for number in range(len(field.balls) + field.deliveries.balls):
            body = add(blueprint.world, "body", name=f"ball {number}", pos=(number, 0, _OUT_OF_PLAY))
            add(body, "freejoint", name=f"ball {number}")
            add(body, "geom", name=f"ball {number}", priority=2, **ball)

    def __init__(self, simulator: Simulator, field: RoboconField) -> None:
        super().__init__(simulator, field)
        count, model, data = len(field.balls) + field.deliveries.balls, self.engine.model, self.engine.data
        first = model.joint("ball 0") if count else None
        qpos, dof = (first.qposadr[0], first.dofadr[0]) if first else (0, 0)
        self._places = data.qpos[qpos : qpos + 7 * count].reshape(count, 7)
        self._velocities = data.qvel[dof : dof + 6 * count].reshape(count, 6)
        self._waiting_at = self._places.copy()
        self._bodies: dict[Ball, int] = {}
        self._match_bodies()

    def roll(self, seconds: float) -> None:
        self._match_bodies()
        # Rolling friction in MuJoCo's contacts would double their cost, so it is applied here.
        speeds = np.maximum(
            np.hypot(self._velocities[:, 0], self._velocities[:, 1]),
            BALL_RADIUS * np.abs(self._velocities[:, 3:]).max(axis=1, initial=1e-9),
        )
        kept = np.maximum(0.0, 1 - ROLLING_DRAG * seconds / speeds)[:, np.newaxis]
        self._velocities[:, :2] *= kept
        self._velocities[:, 3:] *= kept
        places, velocities = self._places.tolist(), self._velocities.tolist()
        for ball, body in self._bodies.items():
            ball.place, ball.velocity = complex(*places[body][:2]), complex(*velocities[body][:2])

    def load(self, saved: Any) -> None:
        super().load(saved)
        self._match_bodies()

    def _match_bodies(self) -> None:
        """Give a body to each ball that has come onto the floor, and take those of the balls that left."""
        on_floor = set(self.on_floor)
        self._bodies = {ball: body for ball, body in self._bodies.items() if ball in on_floor}
        spare = sorted(set(range(len(self._places))).difference(self._bodies.values()))
        self._places[spare], self._velocities[spare] = self._waiting_at[spare], 0.0
        for ball in self.on_floor:
            if ball not in self._bodies:
                self._bodies[ball] = spare.pop(0)
                self._put_down(ball, self._bodies[ball])

    def _put_down(self, ball: Ball, body: int) -> None:
        """Beside a silo that it has missed, and on top of a ball that is in its way."""
        for x, y, radius in self.simulator.scene.circles.tolist():
            if abs(ball.place - complex(x, y)) < radius + BALL_RADIUS:
                back = complex(self.simulator.pose.x - x, self.simulator.pose.y - y)
                ball.place = complex(x, y) + cmath.rect(radius + BALL_RADIUS, cmath.phase(back) + 0.8)
        x, y, velocity = ball.place.real, ball.place.imag, ball.velocity
        gap = np.hypot(*(self._places[self._places[:, 2] < _OUT_OF_PLAY, :2] - (x, y)).T).min(
            initial=math.inf
        )
        above = math.sqrt(max(0.0, (2 * BALL_RADIUS) ** 2 - gap**2))
        self._places[body] = x, y, self.engine.blueprint.floor_height(x, y) + BALL_RADIUS + above, 1, 0, 0, 0
        spin = velocity * 1j / BALL_RADIUS
        self._velocities[body] = velocity.real, velocity.imag, 0, spin.real, spin.imag, 0
        self.engine.model.geom(f"ball {body}").rgba = RGBA[ball.colour]
