"""`skills.localization` in a robot file. Names follow Nav2's AMCL where the meaning is the same."""

from __future__ import annotations

from typing import Literal

from pydantic import Field, model_validator

from missiontree.core.settings import Metres, Number, Radians, Settings, TurnRate, Whole


class FusionSettings(Settings):
    """How far the odometry filter trusts each sensor, as standard deviations."""

    wheel_noise: Number = Field(default=0.02, gt=0)
    """Error of the wheels after one metre or one radian."""
    gyro_noise: Number = Field(default=0.001, gt=0)
    """Random error of the gyro's heading after one second, in radians."""
    gyro_bias: TurnRate = Field(default=0.003, gt=0)
    """How large the gyro's bias may be at the start."""
    extra_noise: Number = Field(default=0.02, gt=0)
    """Error of the extra odometry after one metre or one radian."""
    gate: Number = Field(default=5.0, gt=0)
    """A reading this many standard deviations from what was expected is an outlier."""


class LocalizationSettings(Settings):
    nav2: str | None = None
    """A Nav2 parameter file, relative to the robot file, to take AMCL's values from. Those given here win."""
    min_particles: Whole = Field(default=500, ge=10, le=1_000_000)
    max_particles: Whole = Field(default=2000, ge=10, le=1_000_000)
    kld_err: Number = Field(default=0.05, gt=0)
    kld_z: Number = Field(default=0.99, gt=0, lt=1)
    alpha1: Number = Field(default=0.05, ge=0)
    """Variance of the rotation from rotating."""
    alpha2: Number = Field(default=0.05, ge=0)
    """Variance of the rotation from travelling."""
    alpha3: Number = Field(default=0.05, ge=0)
    """Variance of the travel from travelling."""
    alpha4: Number = Field(default=0.02, ge=0)
    """Variance of the travel from rotating."""
    alpha5: Number = Field(default=0.05, ge=0)
    """Variance of the sideways travel from travelling; omnidirectional only."""
    motion_model: Literal["differential", "omnidirectional"] | None = None
    """Left out, it follows the base's kinematics."""
    z_hit: Number = Field(default=0.5, gt=0)
    z_rand: Number = Field(default=0.5, gt=0)
    sigma_hit: Metres = Field(default=0.1, ge=0.001, le=1)
    laser_likelihood_max_dist: Metres = Field(default=2.0, gt=0)
    laser_max_range: Metres = Field(default=30.0, gt=0)
    max_beams: Whole = Field(default=60, ge=2)
    update_min_d: Metres = Field(default=0.2, ge=0)
    update_min_a: Radians = Field(default=0.2, ge=0)
    start_spread: Metres = Field(default=0.2, ge=0)
    """How rough the start pose is, as a standard deviation."""
    start_yaw_spread: Radians = Field(default=0.1, ge=0)
    lost_below: Number = Field(default=0.5, ge=0, le=1)
    """The robot is lost when the scan's fit stays below this; 0 never declares it."""
    fusion: FusionSettings = Field(default_factory=FusionSettings)

    @model_validator(mode="after")
    def _ordered(self) -> LocalizationSettings:
        if self.min_particles > self.max_particles:
            raise ValueError("min_particles must not be above max_particles")
        return self
