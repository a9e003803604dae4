"""The `roarm` driver."""

from __future__ import annotations

import time
from collections.abc import Sequence

from missiontree.config.arm import Arm
from missiontree.core.commands import Commands
from missiontree.core.geometry import clamp
from missiontree.core.observation import ArmState, Joints
from missiontree.drivers.interface import Connection, DriverSetup, Readings
from missiontree.drivers.link.driver import SerialDriver
from missiontree.drivers.roarm.lines import move_line
from missiontree.drivers.roarm.protocol import Roarm
from missiontree.skills.arm.kinematics import SERVO_STEP
from missiontree.skills.arm.limits import holding_set_point

_SLOWEST = 0.2  # rad/s
_HEADROOM = 1.5  # over the speed limit, so that a servo that has fallen behind catches up
_STIRRED = 2.5 * SERVO_STEP  # rad
_GLANCE, _STANDS_FOR, _WATCH_FOR = 0.05, 0.25, 1.5  # s, of watching the arm after the last line


class RoarmDriver(SerialDriver):
    """It needs no guardian: set-points are a tick apart, and the servos stop at the last one.

    Any line may arrive with a wrong digit, so a set-point is repeated only until the arm stands on it, and again
    whenever the arm stirs.
    """

    serves = {"arm": ()}

    def __init__(self, connections: Sequence[Connection], setup: DriverSetup) -> None:
        super().__init__(connections, setup)
        self._arm = self.robot.arm or Arm()
        self._measured: ArmState | None = None  # None while the link is down
        self._joints: Joints | None = None  # as last sent since the link came up
        self._grip: float | None = None
        self._sent_at: ArmState | None = None  # the arm's state at the last line
        self._repeated = False
        self._hold = b""  # the line that `stop` sent

    @property
    def _bare(self) -> bool:
        return self.robot.hardware.roarm_lines == "bare_keys"

    def make_dialect(self) -> Roarm:
        self._dialect = Roarm(self._bare)
        return self._dialect

    def read(self, now: float) -> Readings:
        readings = super().read(now)
        self._measured = readings.get("arm") if readings["links"]["arm"] == "up" else None
        if self._measured is None:
            self._joints = self._grip = None
        return readings

    def write(self, commands: Commands) -> None:
        command, measured = commands.arm, self._measured
        if command is None or measured is None:
            return
        joints = command.joints or self._joints or measured.joints
        grip = next(grip for grip in (command.gripper, self._grip, measured.gripper) if grip is not None)
        new = (joints, grip) != (self._joints, self._grip)
        astray = max(abs(a - b) for a, b in zip(joints, measured.joints, strict=True)) > self._arm.tolerance
        if not (new or astray or not self._repeated or self._has_stirred(measured)):
            return
        if self.link.command(move_line(joints, grip, self._speed_for(joints, grip, measured), self._bare)):
            self._joints, self._grip, self._sent_at, self._repeated = joints, grip, measured, not new
            self._hold = b""
            if new:
                self._dialect.expect_motion(time.monotonic())

    def stop(self) -> None:
        """Hold the measured pose and keep the commanded grip. An arm that was never moved is left alone."""
        state, heard = self.link.look()
        if state == "up" and self._joints is not None and self._grip is not None:
            holding = holding_set_point(self._joints, heard["arm"].joints, self._arm.tolerance)
            self._hold = move_line(holding, self._grip, self._arm.limits.speed, self._bare)
            self._sent_at = heard["arm"]
            self.link.halt(self._hold)
        self._joints = None

    def close(self) -> None:
        """No later line would put a damaged hold right, so it is repeated while the arm moves."""
        began = sent = time.monotonic()
        while self._hold and (now := time.monotonic()) < min(began + _WATCH_FOR, sent + _STANDS_FOR):
            state, heard = self.link.look()
            if state != "up":
                break
            if self._has_stirred(heard["arm"]):
                self._sent_at, sent = heard["arm"], now
                self.link.halt(self._hold)
            time.sleep(_GLANCE)
        self._hold = b""
        super().close()

    def _has_stirred(self, measured: ArmState) -> bool:
        before = self._sent_at or measured
        pairs = zip((*before.joints, before.gripper), (*measured.joints, measured.gripper), strict=True)
        return any(abs(then - now) > _STIRRED for then, now in pairs)

    def _speed_for(self, joints: Joints, grip: float, measured: ArmState) -> float:
        """Little more than keeps up with the set-points, so that the servos neither jerk nor can race."""
        pairs = zip((*joints, grip), (*measured.joints, measured.gripper), strict=True)
        behind, limits = max(abs(told - found) for told, found in pairs), self._arm.limits
        fastest = _HEADROOM * max(limits.speed, limits.gripper_speed)
        return clamp(behind / max(2 * self.robot.period, 0.1), min(_SLOWEST, fastest), fastest)
