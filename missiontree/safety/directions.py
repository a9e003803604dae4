"""The check that the commands, the odometry and the scans agree on which way the base moves.

Each axis is watched until it has agreed six times, about 0.3 m or 0.7 rad. A mirrored lidar shows only once
the base turns or moves sideways, and along a bare corridor nothing shows. Spinning wheels prove nothing.
Round things may be people, so they count only if they give the same wrong answer at two speeds; a crowd that
overtakes in step may slow the base for a moment.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection

from missiontree.config.robot import Robot
from missiontree.core.errors import RunFault
from missiontree.core.geometry import Pose, Twist, wrap_angle
from missiontree.core.kernels import compile_kernels
from missiontree.core.observation import Observation, Odometry
from missiontree.core.scan import Scan
from missiontree.safety.diagnosis import explain_disagreement, explain_opposition
from missiontree.safety.obedience import Obedience
from missiontree.skills.localization.scan_agreement import Agreement
from missiontree.skills.localization.scan_motion import outline_of

_IN_DOUBT = 0.15  # m/s
_FIRST_LOOK = 0.25  # m in which the base must be able to get a scan and stop, until one has been compared
_REMEMBERED = 1.0  # s of odometry, for scans that arrive late


class DirectionCheck:
    """It uses nothing but the readings and the commands, so a replay comes to the same end."""

    def __init__(self, robot: Robot, devices: Collection[str]) -> None:
        assert robot.base is not None
        self._robot, self._braking = robot, robot.base.limits.acceleration
        self._enabled = robot.safety.check_directions and "odometry" in devices
        if self._enabled and "lidar" in devices:
            compile_kernels(outline_of)
        self.agreement = Agreement(robot.base.holonomic)
        self.doubted = False
        self._obedience = Obedience(robot.base.holonomic)
        self._track: deque[Odometry] = deque()
        self._scan: Scan | None = None
        self._blind_for = 0.0  # s from one scan's stamp to the next one's arrival

    def update(self, observation: Observation, sent: Twist) -> None:
        """`sent` is the last tick's command. Raises RunFault, with what to set, once a mismatch is certain."""
        odometry, scan = observation.odometry, observation.scan
        if not self._enabled or odometry is None or not _is_finite(odometry):
            return
        self._obedience.add(sent, odometry)
        established = self.agreement.established
        if established and not self._obedience.unproved:
            self._enabled = False  # a mounting or a wiring does not change in a run
            return
        if scan is not None and not established:
            self._remember(odometry)
            if self._scan is None or scan.stamp != self._scan.stamp:
                self._look(scan, observation.time)
        # Odometry that runs against the commands makes the scans differ too, and is the better explanation.
        refuted = self.agreement.refuted
        if self._obedience.opposed(0.5 if refuted else 1.0):
            raise RunFault("wrong_direction", explain_opposition(self._robot, self._obedience.opposed(0.5)))
        if self._scan and refuted:
            raise RunFault(
                "wrong_direction", explain_disagreement(self._robot, self.agreement, self._scan.mount)
            )

    def limited(self, request: Twist) -> Twist:
        """The same arc, slow enough that a mismatch is found before the base has gone far."""
        if not self._enabled:
            return request
        limit = math.inf
        if self.doubted:
            # Half at most, since another speed tells a fault from a crowd.
            request, limit = request.scaled(0.5), _IN_DOUBT
        elif self._track and self._track[0].pose != self._track[-1].pose and not self.agreement.travel.tried:
            lead = self._braking * self._blind_for
            limit = max(_IN_DOUBT, math.sqrt(lead**2 + 2 * self._braking * _FIRST_LOOK) - lead)
        return request.scaled(limit / request.speed) if request.speed > limit else request

    def _remember(self, odometry: Odometry) -> None:
        track = self._track
        if track and not odometry.stamp > track[-1].stamp:
            if odometry.stamp == track[-1].stamp:
                return
            track.clear()
        track.append(odometry)
        while len(track) > 2 and track[1].stamp < odometry.stamp - _REMEMBERED:
            track.popleft()

    def _look(self, scan: Scan, now: float) -> None:
        last, self._scan = self._scan, scan
        lidar = self._robot.lidar
        self._blind_for = now - last.stamp if last else 1 / lidar.rate if lidar else 0.0
        if abs(scan.stamp - self._track[-1].stamp) <= _REMEMBERED and math.isfinite(
            scan.angle_min + scan.angle_step + scan.mount.x + scan.mount.y + scan.mount.yaw
        ):
            self.agreement.add(scan, self._pose_at(scan.stamp))
            self.doubted = self.agreement.doubted

    def _pose_at(self, stamp: float) -> Pose:
        after = self._track[-1]
        for before in reversed(self._track):
            if before.stamp <= stamp:
                break
            after = before
        if before is after:
            return after.pose.advanced(after.twist, stamp - after.stamp)
        share, a, b = (stamp - before.stamp) / (after.stamp - before.stamp), before.pose, after.pose
        return Pose(
            a.x + share * (b.x - a.x), a.y + share * (b.y - a.y), a.yaw + share * wrap_angle(b.yaw - a.yaw)
        )


def _is_finite(odometry: Odometry) -> bool:
    pose, twist = odometry.pose, odometry.twist
    return math.isfinite(odometry.stamp + pose.x + pose.y + pose.yaw + twist.vx + twist.vy + twist.wz)
