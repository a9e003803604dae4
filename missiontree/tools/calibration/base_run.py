"""Drives the base's course in the one control loop, and words what it measured as a robot file's lines."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Sequence
from typing import Any

from missiontree.config.robot import Lidar, Robot
from missiontree.core.base import BaseResponse
from missiontree.core.clock import SimClock, WallClock
from missiontree.core.errors import InputError, RunFault
from missiontree.core.geometry import STOP
from missiontree.core.kernels import compile_kernels
from missiontree.drivers.interface import Driver
from missiontree.runtime.loop import ControlLoop, Tick
from missiontree.runtime.rig import Rig
from missiontree.safety.gate import SafetyGate
from missiontree.skills.calibration.blocked_beams import Sector
from missiontree.skills.localization.scan_motion import outline_of
from missiontree.tools.calibration import in_degrees
from missiontree.tools.calibration.base_course import BaseCourse, Measured, Survey

_log = logging.getLogger("missiontree")
_GYRO_SCALES = (0.7, 1.3)  # outside which the gyro is not believed
_WEAKER = 0.9  # of `base.limits.acceleration`: braking below this lowers it


class BaseCalibration(ControlLoop[None]):
    """Making one touches nothing."""

    def __init__(self, robot: Robot, drivers: Sequence[Driver], say: Callable[[str], None]) -> None:
        rig = Rig(drivers)
        if missing := [device for device in ("base", "odometry", "lidar") if device not in rig.devices]:
            message = (
                f"it needs a base, its odometry and a lidar; robot '{robot.name}' has no {missing[0]} here"
            )
            raise InputError.at("calibrate base", message)
        super().__init__(_unbiased(robot, []), rig, SimClock() if rig.simulated else WallClock())
        self._robot = robot
        self._course = BaseCourse(robot, say, self._mask)
        self._driving = self._course.drive()
        self._survey: Survey | None = None

    def run(self) -> Measured:
        """Raises RunFault, or KeyboardInterrupt, once the base has been stopped."""
        compile_kernels(outline_of)
        with self.interrupts.installed():
            try:
                self.interrupts.breakable(self._open_devices)
                self.clock.start()
                while self._survey is None and self.step():
                    pass
            finally:
                stop = self._stop_and_close()
                for error in stop.errors:
                    _log.warning("while stopping: %s", error)
        if stop.still_moving:
            raise stop.still_moving
        if self._survey is None:
            raise KeyboardInterrupt
        return self._survey()

    def changes(self, measured: Measured) -> dict[str, Any]:
        """For the robot file. A real base was measured through the corrections that the file already has."""
        robot, response = self._robot, measured.response
        assert robot.base is not None
        wired = any(driver.wired for driver in self.rig.drivers if "odometry" in driver.devices)
        scale, mount = robot.hardware.odometry_scale, (robot.lidar or Lidar()).mount
        travel, turn = (scale.travel, scale.turn) if wired else (1.0, 1.0)
        scales = {
            "travel": round(travel * measured.travel_scale, 4),
            "turn": round(turn * measured.turn_scale, 4),
        }
        if not all(0.2 <= each <= 5 for each in scales.values()):
            raise RunFault("no_match", f"the odometry would need the scales {scales}; check its units")
        base: dict[str, Any] = {
            "response": {name: round(getattr(response, name), 3) for name in ("delay", "lag", "dead_band")}
        }
        braking = response.braking * measured.travel_scale
        if response.brakes_at_limit and braking < _WEAKER * robot.base.limits.acceleration:
            base["limits"] = {"acceleration": max(math.floor(braking * 100) / 100, 0.01)}
        changes = {
            "base": base,
            "lidar": {
                "mount": [mount.x, mount.y, in_degrees(measured.lidar_yaw, 1)],
                "blocked": [[in_degrees(start, 1), in_degrees(end, 1)] for start, end in measured.blocked],
            },
            "hardware": {"odometry_scale": scales},
        }
        gyro = measured.gyro_scale
        # A simulator ignores `reversed`, so its sound gyro says nothing of the real one.
        if gyro is not None and _is_believable(gyro) and (wired or gyro < 0):
            changes["reversed"] = {"gyro": (gyro < 0) != (wired and robot.reversed.gyro)}
        return changes

    def _mask(self, sectors: list[Sector]) -> None:
        self.gate = SafetyGate(_unbiased(self._robot, sectors), self.rig.devices)

    def _sense(self, tick: Tick) -> None:
        self._course.sense(tick.raw, tick.observation)

    def _think(self, tick: Tick) -> dict[str, Any]:
        try:
            return {"base": next(self._driving)}
        except StopIteration as end:
            self._survey = end.value
            return {"base": STOP}

    def _survives(self, error: Exception, tick: Tick) -> bool:
        return False

    def _report(self, tick: Tick) -> None:
        self._course.sent(tick.commands.base)
        self._course.objection = self.gate.objection


def remarks(measured: Measured) -> list[str]:
    """What was measured, and has no line of its own in the robot file."""
    response, gyro = measured.response, measured.gyro_scale
    bound = "" if response.brakes_at_limit else " or more"
    texts = [f"It brakes at {response.braking * measured.travel_scale:.2f} m/s^2{bound}."]
    if gyro is not None and not _is_believable(gyro):
        texts.append(f"The gyro counted {gyro:.0%} of the turn; check its units and that it lies level.")
    return texts


def _is_believable(gyro_scale: float) -> bool:
    return _GYRO_SCALES[0] < abs(gyro_scale) < _GYRO_SCALES[1]


def _unbiased(robot: Robot, blocked: list[Sector]) -> Robot:
    """For the gate: without the settings that are being measured, and the check that needs the lidar's yaw."""
    assert robot.base is not None
    response = BaseResponse(delay=robot.base.response.delay, lag=robot.base.response.lag)
    sections = {
        "base": robot.base.model_copy(update={"response": response}),
        "lidar": (robot.lidar or Lidar()).model_copy(update={"blocked": tuple(blocked)}),
        "safety": robot.safety.model_copy(update={"check_directions": False}),
    }
    return robot.model_copy(update=sections)
