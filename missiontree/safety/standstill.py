"""A stop counts when the odometry shows it."""

from __future__ import annotations

import math

from missiontree.config.robot import Robot
from missiontree.core.base import BaseLimits
from missiontree.core.errors import RunFault
from missiontree.core.geometry import STOP, Twist
from missiontree.core.observation import Odometry

_STILL_SPEED, _STILL_TURN = 0.02, 0.05  # m/s and rad/s; about one encoder count in a control period
_UNDER_WAY = 0.15  # s, besides the base's reaction, before a report can show the last command
_PATIENCE = 2.0  # s, besides twice the time for braking
_LONGEST_BRAKING = 5.0  # s
_POSE_SPAN = 0.2  # s over which a velocity is taken from poses
_ADVICE = "cut the motors' power, then check the cable and the base's controller"


class Standstill:
    """Whether a real base still owes a stop. `now` is the host's time, which no pause stops."""

    def __init__(self, robot: Robot, *, sole_commander: bool) -> None:
        """Where others may command the base too, motion that this run never began is not its concern."""
        self._limits = robot.base.limits if robot.base else BaseLimits()
        late = robot.base.response.delay + robot.base.response.lag if robot.base else 0.0
        self._under_way = max(robot.safety.reaction, late) + _UNDER_WAY
        self._stale_after = robot.safety.stale_after
        self._sole_commander = sole_commander
        self._driven_at = self._heard_at = -math.inf
        self._owed = False  # motion was commanded, and no report has shown its end
        self._velocity = STOP  # as last reported
        self._fastest = 0.0  # s of braking, at the most, since the base last stood
        self._stamp: float | None = None
        self._gives_twist = False
        self._earlier: tuple[float, Odometry] | None = None

    @property
    def shown(self) -> bool:
        concerned = self._sole_commander or self._driven_at > -math.inf
        return not self._owed and not (concerned and _moves(self._velocity))

    @property
    def patience(self) -> float:
        """Seconds that a stop may take to show."""
        return _PATIENCE + 2 * min(self._fastest, _LONGEST_BRAKING)

    def commanded(self, twist: Twist, now: float) -> None:
        if twist != STOP:
            self._driven_at, self._owed = now, True

    def heard(self, odometry: Odometry | None, mission_time: float, now: float) -> None:
        if odometry is None or odometry.stamp == self._stamp or not math.isfinite(odometry.stamp):
            return
        now -= max(0.0, mission_time - odometry.stamp)  # when it was measured
        velocity = self._velocity_in(odometry, now)
        if not math.isfinite(velocity.speed + velocity.wz):
            return
        self._stamp, self._heard_at, self._velocity = odometry.stamp, now, velocity
        if _moves(velocity):
            turning = abs(velocity.wz) / self._limits.turn_acceleration
            self._fastest = max(self._fastest, velocity.speed / self._limits.acceleration, turning)
        elif now - self._driven_at >= self._under_way:
            self._owed, self._fastest = False, 0.0

    def is_ignored(self, now: float) -> bool:
        """Whether a base that has been told to stand, and by nobody else to move, is still heard moving."""
        overdue = self._owed and self._heard_at - self._driven_at > self.patience
        return self._sole_commander and overdue and now - self._heard_at <= self._stale_after

    def fault(self, now: float) -> RunFault:
        if now - self._heard_at > self._stale_after:
            seen = "no odometry has come to show that it stopped"
        else:
            seen = f"it still reports {self._velocity.speed:.2f} m/s and {abs(self._velocity.wz):.2f} rad/s"
        message = f"THE BASE MAY STILL BE MOVING: it was told to stop again and again, but {seen}; {_ADVICE}"
        return RunFault("stop_unconfirmed", message)

    def _velocity_in(self, odometry: Odometry, now: float) -> Twist:
        """Some odometry leaves its twist at zero. Its poses must tell then."""
        self._gives_twist |= odometry.twist != STOP
        if self._gives_twist:
            return odometry.twist
        then, earlier = self._earlier = self._earlier or (now, odometry)
        step = odometry.pose.relative_to(earlier.pose)
        velocity = Twist(step.x, step.y, step.yaw).scaled(1 / max(now - then, _POSE_SPAN))
        if now - then >= _POSE_SPAN:
            self._earlier = now, odometry
            return velocity
        return velocity if _moves(velocity) else self._velocity


def _moves(velocity: Twist) -> bool:
    return velocity.speed > _STILL_SPEED or abs(velocity.wz) > _STILL_TURN
