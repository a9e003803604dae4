"""An extended Kalman filter over wheel odometry, a gyro and, if there is one, a second odometry.

It works on increments, so a gap between readings loses no travel. Two blocks of state are kept apart: the
calibration (gyro bias, the wheels' veer and turn scale) and the pose. Learning the calibration therefore
never moves the pose after the fact, which a localiser downstream would take for motion.
"""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.geometry import ORIGIN, STOP, Pose, Twist, wrap_angle
from missiontree.core.observation import Imu, Odometry
from missiontree.skills.localization.gyro import GAP, Gyro
from missiontree.skills.localization.settings import FusionSettings
from missiontree.skills.localization.symmetric import independent
from missiontree.skills.localization.track import Track

_VEER = 0.01  # rad/m; standard deviations at the start
_TURN_SCALE = 0.05
_WANDER = (2e-5**2, 1e-4**2, 1e-3**2)  # variances of the calibration, each second
_TURN_ACCELERATION = 20.0  # rad/s^2; a gyro that reports more has glitched
_JUMP = 0.5  # m or rad beyond what the speeds explain
_EXTRA_WINDOW = 0.25  # s over which the extra odometry is compared
_EXTRA_FLOOR = 0.005  # m and rad of jitter in one of its readings


class OdometryFilter:
    """`pose` counts from the origin in a frame of its own, which drifts."""

    def __init__(self, settings: FusionSettings) -> None:
        self.pose = ORIGIN
        self.velocity = STOP
        self.track = Track()
        self.gyro = Gyro()
        self.outliers = {"wheels": 0, "gyro": 0, "extra": 0}
        self._settings = settings
        self._forget_calibration()
        self._pose_covariance = np.zeros((3, 3))  # gathered since `_extra`, in the frame of `_anchor`
        self._wheels: Odometry | None = None
        self._overruled = 0.0  # rad that the gyro has taken from the wheels in the turn under way
        self._turn_rate = 0.0
        self._extra: Odometry | None = None
        self._anchor = ORIGIN  # `pose` at the time of `_extra`

    @property
    def gyro_bias(self) -> float:
        return self._calibration[0]

    def retune(self, settings: FusionSettings) -> None:
        self._settings = settings

    def update(self, wheels: Odometry | None, imu: Imu | None = None, extra: Odometry | None = None) -> None:
        """Give the latest reading of each sensor; one that was seen before is skipped."""
        if imu is not None:
            self.gyro.take(imu)
        if wheels is None:
            wheels, extra = extra, None
        if wheels is not None and wheels != self._wheels and _is_finite(wheels):
            self._take_wheels(wheels)
        if extra is not None and _is_finite(extra):
            self._take_extra(extra)

    def _forget_calibration(self) -> None:
        self._calibration = (0.0, 0.0, 0.0)  # rad/s of bias, rad/m of veer, share of a turn
        self._calibration_covariance = independent(self._settings.gyro_bias, _VEER, _TURN_SCALE)

    def _take_wheels(self, wheels: Odometry) -> None:
        last, self._wheels, self.velocity = self._wheels, wheels, wheels.twist
        gyro_turn = self.gyro.turn_until(wheels.stamp)
        if last is not None:
            seconds = max(wheels.stamp - last.stamp, 1e-3)
            step = self._wheel_step(last, wheels, seconds)
            travel = math.hypot(step.x, step.y)
            noise = self._settings.wheel_noise**2
            turn, variance = step.yaw, noise * (travel + abs(step.yaw))
            if gyro_turn is not None:
                turn, variance = self._turn(step, variance, gyro_turn, seconds)
            self._turn_rate = turn / seconds
            if travel or turn:
                self._advance(step, turn, noise * travel, variance)
        self.track.add(wheels.stamp, self.pose)

    def _wheel_step(self, last: Odometry, wheels: Odometry, seconds: float) -> Pose:
        step = wheels.pose.relative_to(last.pose)
        if math.hypot(step.x, step.y, step.yaw) <= _JUMP:
            return step
        before, now = last.twist, wheels.twist
        jumped = (
            math.hypot(step.x, step.y) > _JUMP + (max(before.speed, now.speed) + 1) * seconds
            or abs(step.yaw) > _JUMP + (max(abs(before.wz), abs(now.wz)) + 1) * seconds
        )
        if not jumped:
            return step
        restarted = wheels.pose.distance_to(ORIGIN) < 0.1 and abs(wheels.pose.yaw) < 0.1
        # With no second sensor to side with, only a base that has begun counting afresh is disbelieved.
        if not (restarted or self.gyro.latest or self._extra):
            return step
        self.outliers["wheels"] += 1
        mean = Twist((before.vx + now.vx) / 2, (before.vy + now.vy) / 2, (before.wz + now.wz) / 2)
        return ORIGIN.advanced(mean, min(seconds, GAP))

    def _turn(self, step: Pose, variance: float, gyro_turn: float, seconds: float) -> tuple[float, float]:
        self.gyro.judge(gyro_turn, step.yaw, seconds)
        if self.gyro.fault:
            self._forget_calibration()
            owed, self._overruled = self._overruled, 0.0
            return step.yaw + owed, variance
        turn, variance = self._fuse_turn(step, variance, gyro_turn, seconds)
        self._overruled = self._overruled + step.yaw - turn if self.gyro.judging else 0.0
        return turn, variance

    def _fuse_turn(
        self, step: Pose, variance: float, gyro_turn: float, seconds: float
    ) -> tuple[float, float]:
        """The turn and its variance. What the two sensors disagree by is a measurement of the calibration."""
        settings, (bias, veer, scale) = self._settings, self._calibration
        bb, bv, bs, vv, vs, ss = self._calibration_covariance
        gyro_variance, x, yaw = settings.gyro_noise**2 * seconds, step.x, step.yaw
        surprise = gyro_turn - yaw - (seconds * bias - x * veer - yaw * scale)
        b = seconds * bb - x * bv - yaw * bs  # the covariance of each with the surprise
        v = seconds * bv - x * vv - yaw * vs
        s = seconds * bs - x * vs - yaw * ss
        expected = seconds * b - x * v - yaw * s + variance + gyro_variance
        if surprise**2 > settings.gate**2 * expected:
            # Wheels slip often and a gyro seldom lies, so it wins unless no robot could turn like that.
            jerk = abs(gyro_turn / seconds - self._turn_rate)
            if jerk > _TURN_ACCELERATION * max(seconds, 0.05):
                self.outliers["gyro"] += 1
                return step.yaw, variance
            self.outliers["wheels"] += 1
            return gyro_turn - self.gyro_bias * seconds, gyro_variance
        share = surprise / expected
        bias, veer, scale = self._calibration = bias + b * share, veer + v * share, scale + s * share
        self._calibration_covariance = (
            bb + _WANDER[0] * seconds - b * b / expected, bv - b * v / expected, bs - b * s / expected,
            vv + _WANDER[1] * seconds - v * v / expected, vs - v * s / expected,
            ss + _WANDER[2] * seconds - s * s / expected,
        )  # fmt: skip
        by_wheels, by_gyro = step.yaw - veer * step.x - scale * step.yaw, gyro_turn - bias * seconds
        trust = variance / (variance + gyro_variance)
        return by_wheels + trust * (by_gyro - by_wheels), trust * gyro_variance

    def _advance(self, step: Pose, turn: float, travel_variance: float, turn_variance: float) -> None:
        """By the wheels' `step`, with `turn` in place of theirs. An arc's chord swings by half the change."""
        before = self.pose
        heading = before.yaw + (turn - step.yaw) / 2
        cos, sin = math.cos(heading), math.sin(heading)
        x, y = before.x + cos * step.x - sin * step.y, before.y + sin * step.x + cos * step.y
        self.pose = Pose(x, y, wrap_angle(before.yaw + turn))
        if self._extra is not None:
            start, end = before.relative_to(self._anchor), self.pose.relative_to(self._anchor)
            jacobian = np.array(((1, 0, start.y - end.y), (0, 1, end.x - start.x), (0, 0, 1)))
            noise = np.diag((travel_variance, travel_variance, turn_variance))
            self._pose_covariance = jacobian @ self._pose_covariance @ jacobian.T + noise

    def _take_extra(self, extra: Odometry) -> None:
        last = self._extra
        if last is not None and extra.stamp - last.stamp < _EXTRA_WINDOW:
            return
        then = self.track.at(extra.stamp)
        if last is not None:
            measured, predicted = extra.pose.relative_to(last.pose), then.relative_to(self._anchor)
            surprise = np.array(
                (measured.x - predicted.x, measured.y - predicted.y, wrap_angle(measured.yaw - predicted.yaw))
            )
            moved = math.hypot(predicted.x, predicted.y) + abs(predicted.yaw)
            noise = np.eye(3) * (self._settings.extra_noise**2 * moved + _EXTRA_FLOOR**2)
            weighted = np.linalg.solve(self._pose_covariance + noise, surprise)
            if surprise @ weighted > self._settings.gate**2:
                self.outliers["extra"] += 1
            else:
                dx, dy, turn = (self._pose_covariance @ weighted).tolist()
                corrected = self._anchor.compose(
                    Pose(predicted.x + dx, predicted.y + dy, predicted.yaw + turn)
                )
                self.pose, then = corrected.compose(self.pose.relative_to(then)), corrected
        self._extra, self._anchor, self._pose_covariance = extra, then, np.zeros((3, 3))


def _is_finite(odometry: Odometry) -> bool:
    pose, twist = odometry.pose, odometry.twist
    return math.isfinite(pose.x + pose.y + pose.yaw + twist.vx + twist.vy + twist.wz)
