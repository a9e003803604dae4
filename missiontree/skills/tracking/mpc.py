"""Sampling model-predictive control: try plans of velocities, drive the start of the best, and repeat."""

from __future__ import annotations

import numpy as np

from missiontree.core.geometry import Floats, Twist
from missiontree.core.scan import thinned
from missiontree.skills.tracking.controller import Controller, Situation
from missiontree.skills.tracking.course import Leg
from missiontree.skills.tracking.rollouts import improve
from missiontree.skills.tracking.settings import TrackingSettings

_POINT_SPACING = 0.03  # m between the obstacle points that rollouts are tested against
_OWN_BODY = 0.04  # m inside the footprint's inner circle beyond which a lidar point is the robot itself
_LAG = 0.25  # s of acceleration by which the last command may lead the measured velocity
_VARIATION = (0.3, 0.01)  # of the base's limits: the first samples search widely, the last ones refine


class MpcController(Controller):
    """`trails` is samples x (steps + 1) x 2 in the base frame: the last tick's rollouts, the chosen one first.

    A rollout ends where it became dearer than the best one before it.
    """

    foresees_movers = True

    def __init__(self) -> None:
        self.trails = np.empty((0, 0, 2))
        self._plan: Floats = np.empty((0, 3))
        self._command: Twist | None = None

    def steer(self, leg: Leg, now: Situation) -> Twist:
        settings, footprint, limits = now.settings.mpc, now.base.footprint, now.base.limits
        points = now.points[np.hypot(*now.points.T) > footprint.inner_radius - _OWN_BODY]
        # Building on the measured velocity alone would make a base that lags accelerate ever more slowly.
        start = now.base.ramped(now.velocity, self._command or now.velocity, _LAG)
        velocity = np.array((start.vx, start.vy if now.base.holonomic else 0.0, start.wz))
        horizon = settings.steps * settings.step
        travel = horizon * min(leg.top_speed, start.speed + limits.acceleration * horizon / 2)
        setup = np.array((
            settings.step, leg.top_speed, limits.turn_rate, limits.acceleration, limits.turn_acceleration,
            now.base.holonomic, -1.0 if leg.backwards else 1.0, footprint.rounding, footprint.outer_radius,
            settings.clearance, settings.path_weight, settings.smoothness_weight,
        ))  # fmt: skip
        obstacles = thinned(points, _POINT_SPACING, travel + footprint.outer_radius + settings.clearance)

        plan = self._warm_start(velocity, now)
        noise = now.random.standard_normal((settings.samples, 3, 3))
        noise *= np.geomspace(*_VARIATION, settings.samples)[:, None, None]
        noise *= np.array((leg.top_speed, leg.top_speed, limits.turn_rate))[:, None]
        trails = np.zeros((settings.samples, settings.steps + 1, 2))
        reference = _reference(leg, now, travel + 1.0)
        winner = improve(
            plan, trails, noise, velocity, reference, obstacles, now.movers, footprint.corners, setup
        )
        trails[[0, winner]] = trails[[winner, 0]]
        self.trails, self._plan = trails, plan
        first = velocity + (plan[0] - velocity) * min(1.0, now.period / settings.step)
        self._command = Twist(*first.tolist())
        return self._command

    def detour_width(self, settings: TrackingSettings) -> float:
        return settings.mpc.detour

    def _warm_start(self, velocity: Floats, now: Situation) -> Floats:
        """The last plan, a tick further on."""
        settings = now.settings.mpc
        if len(self._plan) != settings.steps:
            return np.tile(velocity, (settings.steps, 1))
        plan = self._plan.copy()
        plan[:-1] += min(1.0, now.period / settings.step) * np.diff(plan, axis=0)
        return plan


def _reference(leg: Leg, now: Situation, distance: float) -> Floats:
    first = min(leg.index, len(leg.speeds) - 2)
    span = slice(first, leg.index + len(leg.ahead(distance)))
    points = now.pose.to_local(leg.path.points[span])
    return np.column_stack((points, leg.directions[span] - now.pose.yaw, leg.speeds[span]))
