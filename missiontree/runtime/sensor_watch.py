"""Whether the base may trust its senses, and what they last showed."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection

import numpy as np

from missiontree.config.robot import Safety
from missiontree.core.errors import RunFault
from missiontree.core.geometry import ORIGIN, Floats, Pose
from missiontree.core.observation import Observation, Odometry
from missiontree.core.scan import Scan

_DRIVING_DEPENDS_ON = ("base", "odometry", "extra_odometry", "imu", "lidar", "pose", "bumper")
_SCANS_KEPT = 4
_CREEPING = 0.2  # m/s


class SensorWatch:
    """A reading that makes no sense counts as silence, so it can never pass for a free floor."""

    def __init__(self, safety: Safety, devices: Collection[str]) -> None:
        self._safety = safety
        self._watched = [device for device in ("odometry", "lidar") if device in devices]
        self._now = self._first_tick = math.nan
        self._odometry: Odometry | None = None  # the last that made sense
        self._last_scan: Scan | None = None  # whether or not it made sense
        self._scans: deque[tuple[Scan, Pose]] = deque(maxlen=_SCANS_KEPT)  # each with its odometry pose
        self._flaws: dict[str, str] = {}  # of each device's latest reading
        self._down_since: dict[str, float] = {}

    def update(self, observation: Observation) -> None:
        now = self._now = observation.time
        if math.isnan(self._first_tick):
            self._first_tick = now
        down = (device for device in _DRIVING_DEPENDS_ON if not observation.link_is_up(device))
        self._down_since = {device: self._down_since.get(device, now) for device in down}

        odometry, scan = observation.odometry, observation.scan
        if odometry is not None:
            pose, twist = odometry.pose, odometry.twist
            finite = math.isfinite(pose.x + pose.y + pose.yaw + twist.vx + twist.vy + twist.wz)
            if self._accepts("odometry", odometry.stamp, "" if finite else "reports no finite numbers"):
                self._odometry = odometry
        if scan is not None and (self._last_scan is None or scan.stamp != self._last_scan.stamp):
            self._last_scan = scan
            sees = (scan.ranges > max(0.0, scan.range_min)).any()
            if self._accepts("lidar", scan.stamp, "" if sees else "has no usable beam; is it covered?"):
                self._scans.append((scan, self._pose_at(scan.stamp)))

    def objection(self) -> str:
        """Why the base must stand, if it must. Raises RunFault once that has lasted too long."""
        safety = self._safety
        for device in self._watched:
            reading = self._odometry if device == "odometry" else self._scans[-1][0] if self._scans else None
            age = self._now - (reading.stamp if reading else self._first_tick)
            flaw = self._flaws.get(device)
            if age > safety.give_up_after:
                trouble = flaw or f"has been silent for {age:.1f} s"
                raise RunFault("stale_sensor", f"the {device} {trouble}")
            if reading is None or age > safety.stale_after or flaw:
                return f"the {device} {flaw or 'is silent'}"
        for device, since in self._down_since.items():
            if (age := self._now - since) > safety.give_up_after:
                raise RunFault("stale_sensor", f"the link to the {device} has been down for {age:.1f} s")
        return next((f"the link to the {device} is down" for device in self._down_since), "")

    def obstacles(self) -> tuple[Floats, float]:
        """N x 2 points in the base frame, and the seconds of the base's motion that they may not reflect."""
        odometry, here = self._odometry, self._pose_at(self._now)
        # One scan alone would let the base creep on whenever noise overstates a gap.
        creeping = odometry is not None and odometry.twist.speed < _CREEPING
        scans = self._scans if creeping else [self._scans[-1]]
        points = np.vstack([seen_from.relative_to(here).to_parent(scan.points) for scan, seen_from in scans])
        # Late odometry was carried forward at its last speed, but the base may have sped up since.
        lag = (self._now - odometry.stamp) / 2 if odometry else self._now - self._scans[-1][0].stamp
        return points, max(0.0, lag)

    def _accepts(self, device: str, stamp: float, flaw: str) -> bool:
        if not stamp <= self._now + self._safety.stale_after:
            flaw = "stamps its readings in the future; they must carry mission time"
        self._flaws[device] = flaw
        return not flaw

    def _pose_at(self, stamp: float) -> Pose:
        odometry = self._odometry
        return odometry.pose.advanced(odometry.twist, stamp - odometry.stamp) if odometry else ORIGIN
