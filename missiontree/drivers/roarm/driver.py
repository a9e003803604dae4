"""The `roarm` driver."""

from __future__ import annotations

from collections.abc import Sequence

from missiontree.config.arm import Arm
from missiontree.core.commands import Commands
from missiontree.core.geometry import clamp
from missiontree.core.observation import ArmState, Joints
from missiontree.drivers.interface import Connection, DriverSetup, Readings
from missiontree.drivers.link.driver import SerialDriver
from missiontree.drivers.roarm.protocol import Roarm, move_line
from missiontree.skills.arm.limits import holding_set_point

_SLOWEST = 0.2  # rad/s
_HEADROOM = 1.5  # over the speed limit, so that a servo that has fallen behind catches up


class RoarmDriver(SerialDriver):
    """It needs no guardian: set-points are a tick apart, and the servos stop at the last one."""

    serves = {"arm": ()}

    def __init__(self, connections: Sequence[Connection], setup: DriverSetup) -> None:
        super().__init__(connections, setup)
        self._arm = self.robot.arm or Arm()
        self._measured: ArmState | None = None  # None while the link is down
        self._joints: Joints | None = None  # as last sent since the link came up
        self._grip: float | None = None

    def make_dialect(self) -> Roarm:
        return Roarm()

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
        if self.link.command(move_line(joints, grip, self._speed_for(joints, grip, measured))):
            self._joints, self._grip = joints, grip

    def stop(self) -> None:
        """Hold the measured pose and keep the commanded grip. An arm that was never moved is left alone."""
        state, heard = self.link.look()
        if state == "up" and self._joints is not None and self._grip is not None:
            holding = holding_set_point(self._joints, heard["arm"].joints, self._arm.tolerance)
            self.link.halt(move_line(holding, self._grip, self._arm.limits.speed))
        self._joints = None

    def _speed_for(self, joints: Joints, grip: float, measured: ArmState) -> float:
        """Little more than keeps up with the set-points, so that the servos neither jerk nor can race."""
        pairs = zip((*joints, grip), (*measured.joints, measured.gripper), strict=True)
        behind, limits = max(abs(told - found) for told, found in pairs), self._arm.limits
        fastest = _HEADROOM * max(limits.speed, limits.gripper_speed)
        return clamp(behind / max(2 * self.robot.period, 0.1), min(_SLOWEST, fastest), fastest)
