"""Where the robot may be after a step that its odometry has measured."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.geometry import Floats, Pose, wrap_angle
from missiontree.core.kernels import kernel
from missiontree.skills.localization.settings import LocalizationSettings

_JITTER = 0.01  # m; keeps a cloud from collapsing to one particle while the robot stands
_YAW_JITTER = 0.005  # rad
_SCRUB = 0.05  # m that a turn of one radian may shift the robot, in any direction
_SLIP_EVERY = (
    8  # one particle in so many ignores the odometry: the wheels spun, stalled or counted the wrong way
)
_SLIP_LOG_PRIOR = math.log(0.02)
_SPARE_NOISE = 4096


class MotionModel:
    """The sampled odometry models of Probabilistic Robotics and Nav2, with a heavy tail for wheel slip."""

    def __init__(self, settings: LocalizationSettings, rng: np.random.Generator) -> None:
        self._settings = settings
        self._rng = rng
        self._noise = np.empty((0, 5))

    def sample(self, poses: Floats, step: Pose) -> Floats:
        """Each (x, y, yaw) moved by a noisy `step`, which is given in the robot's previous frame."""
        if len(self._noise) < len(poses) + _SPARE_NOISE:
            # Drawing fresh numbers would cost as much as moving the samples, so a window slides over these.
            self._noise = self._rng.standard_normal((len(poses) + _SPARE_NOISE, 5))
        noise = self._noise[int(self._rng.random() * _SPARE_NOISE) :]
        jitter = _JITTER + _SCRUB * abs(step.yaw)
        return _move(poses, step.x, step.y, step.yaw, *self._deviations(step), jitter, noise)

    @staticmethod
    def log_priors(count: int) -> Floats:
        """Of the first `count` samples: those that assume slip need the scan clearly on their side."""
        priors = np.zeros(count)
        priors[_SLIP_EVERY - 1 :: _SLIP_EVERY] = _SLIP_LOG_PRIOR
        return priors

    def _deviations(self, step: Pose) -> tuple[float, float, float, float]:
        """Along the travel, across it, of a turn before it that also bends it, and of a turn after it."""
        settings, travel = self._settings, step.x**2 + step.y**2
        if settings.motion_model == "omnidirectional":
            along = settings.alpha3 * travel + settings.alpha4 * step.yaw**2
            across = settings.alpha5 * travel + settings.alpha4 * step.yaw**2
            after = settings.alpha1 * step.yaw**2 + settings.alpha2 * travel
            return math.sqrt(along), math.sqrt(across), 0.0, math.sqrt(after) + _YAW_JITTER
        # Reversing is not a half turn, and the direction of a few millimetres means nothing.
        first = wrap_angle(2 * math.atan2(step.y, step.x)) / 2 if travel > 0.05**2 else 0.0
        second = wrap_angle(step.yaw - first)
        along = settings.alpha3 * travel + settings.alpha4 * (first**2 + second**2)
        before, after = (settings.alpha1 * turn**2 + settings.alpha2 * travel for turn in (first, second))
        return math.sqrt(along), 0.0, math.sqrt(before), math.sqrt(after) + _YAW_JITTER


@kernel("f8[:, ::1](f8[:, ::1], f8, f8, f8, f8, f8, f8, f8, f8, f8[:, ::1])")
def _move(
    poses: Floats, dx: float, dy: float, turn: float,
    along: float, across: float, before: float, after: float, jitter: float, noise: Floats,
) -> Floats:  # fmt: skip
    moved = np.empty((len(poses), 3))
    travel = math.hypot(dx, dy)
    direction = math.atan2(dy, dx) if travel > 0.01 else 0.0
    for index in range(len(poses)):
        ahead, bend = travel + along * noise[index, 0], before * noise[index, 1]
        turned = turn + bend + after * noise[index, 2]
        if index % _SLIP_EVERY == _SLIP_EVERY - 1:
            ahead = travel * noise[index, 0]
            turned += turn * 0.3 * noise[index, 2]
        ahead += jitter * noise[index, 3]
        aside = (across + jitter) * noise[index, 4]
        heading = np.float32(poses[index, 2] + direction + bend)  # single precision is twice as fast
        cos, sin = np.cos(heading), np.sin(heading)
        yaw = poses[index, 2] + turned
        moved[index, 0] = poses[index, 0] + cos * ahead - sin * aside
        moved[index, 1] = poses[index, 1] + sin * ahead + cos * aside
        moved[index, 2] = yaw - math.tau * np.rint(yaw * (1 / math.tau))
    return moved
