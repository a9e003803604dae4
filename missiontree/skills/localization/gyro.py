"""The turn that a gyro counts between two readings of the wheels, and whether it can be believed at all."""

from __future__ import annotations

import logging
import math

from missiontree.core.geometry import wrap_angle
from missiontree.core.observation import Imu

GAP = 0.3  # s without a reading after which the wheels take over
_CLEAR_TURN_RATE = 0.2  # rad/s; below it, bias and veer could be all there is
_JUDGED_TURN = 0.2  # rad of the wheels over which the two sensors are compared

_log = logging.getLogger("missiontree")


class Gyro:
    def __init__(self) -> None:
        self.latest: Imu | None = None
        self.fault = ""
        """Why it is not used. A robot that believed such a gyro would spin for ever."""
        self._heading = 0.0  # unwrapped, as of `latest`
        self._heading_at_wheels: float | None = None
        self._by_wheels = self._by_gyro = 0.0  # rad in the turn that is being judged
        self._alive = False  # whether the reading has changed during that turn
        self._warned = False

    @property
    def judging(self) -> bool:
        """Whether a turn has begun that `judge` has yet to decide on."""
        return self._by_wheels != 0

    def take(self, imu: Imu) -> None:
        last = self.latest
        if not math.isfinite(imu.yaw_rate + (imu.yaw or 0.0)) or (last and imu.stamp <= last.stamp):
            return
        self.latest = imu
        if last is None or imu.stamp - last.stamp > GAP:
            self._heading_at_wheels = None
            return
        self._alive |= (imu.yaw_rate, imu.yaw) != (last.yaw_rate, last.yaw)
        if imu.yaw is not None and last.yaw is not None:
            self._heading += wrap_angle(imu.yaw - last.yaw)
        else:
            self._heading += (imu.yaw_rate + last.yaw_rate) / 2 * (imu.stamp - last.stamp)

    def turn_until(self, stamp: float) -> float | None:
        """What it has counted since the last call; None across a gap in its readings."""
        imu, before = self.latest, self._heading_at_wheels
        if imu is None or abs(stamp - imu.stamp) > GAP:
            self._heading_at_wheels = None
            return None
        self._heading_at_wheels = self._heading + imu.yaw_rate * (stamp - imu.stamp)
        return None if before is None else self._heading_at_wheels - before

    def judge(self, by_gyro: float, by_wheels: float, seconds: float) -> None:
        """Set or clear `fault`. Slipping wheels overstate a turn, but explain none of these."""
        turning = abs(by_wheels) > _CLEAR_TURN_RATE * seconds
        self._by_wheels += by_wheels
        self._by_gyro += by_gyro
        if turning and abs(self._by_wheels) < _JUDGED_TURN:
            return
        if turning:
            before, self.fault = self.fault, _fault(self._by_gyro / self._by_wheels, self._alive)
            if before and self.fault and not self._warned:  # once may be a glitch
                self._warned = True
                _log.warning("the gyro %s; the heading comes from the wheels while that lasts", self.fault)
        self._by_wheels, self._by_gyro, self._alive = 0.0, 0.0, False


def _fault(ratio: float, alive: bool) -> str:
    if ratio < -0.5:
        return "turns against the wheels, as if it were mounted upside down"
    if ratio > 20:
        return "turns far more than the wheels, as if it counted in degrees"
    return "repeats one reading while the wheels turn" if ratio < 0.5 and not alive else ""
