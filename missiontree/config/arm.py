"""`arm` in a robot file."""

from __future__ import annotations

from pydantic import Field, model_validator

from missiontree.core.geometry import ORIGIN, Pose
from missiontree.core.settings import Metres, PoseValue, Radians, Seconds, Settings
from missiontree.skills.arm.kinematics import GRIPPER_WIDEST, HOME, Point
from missiontree.skills.arm.limits import ArmLimits

PEDESTAL_HEIGHT = 0.126  # m from the plate that the arm is screwed to up to its shoulder axis


class Arm(Settings):
    """A RoArm-M3 and its mounting."""

    mount: PoseValue = ORIGIN
    """Where the arm's axis stands and faces, in the base frame."""
    shoulder_height: Metres = Field(default=PEDESTAL_HEIGHT, ge=0.05, le=10)
    """Of the shoulder axis above the floor, or above the desk that the arm stands on. Measure it."""
    home: tuple[Radians, Radians, Radians, Radians, Radians] = HOME
    """Where `arm_home` goes. A mobile robot also drives and carries in this pose."""
    overhang: Metres = Field(default=0.0, ge=0)
    """How far beyond the footprint the arm may be while the base moves. It may always be at `home`."""
    limits: ArmLimits = Field(default_factory=ArmLimits)
    tolerance: Radians = Field(default=0.08, gt=0, le=0.2)
    """How far a joint may hang from its set-point. Keep it above the sag; real elbows show 0.05 rad."""
    gripper_open: Radians = Field(default=1.3, ge=0.3, le=GRIPPER_WIDEST)
    """How far the gripper opens to take or release something."""
    gripper_empty: Radians = Field(default=0.1, gt=0, le=0.25)
    """A gripper that closes to less than this holds nothing."""
    latency: Seconds = Field(default=0.02, ge=0, le=0.5)
    """From a command to the simulated servos."""
    sag: Radians = Field(default=0.012, ge=0, le=0.2)
    """How far the simulated shoulder hangs below its set-point at full stretch."""

    @model_validator(mode="after")
    def _home_within_limits(self) -> Arm:
        if complaint := self.limits.complaint(self.home):
            raise ValueError(f"'home' is outside the limits: {complaint}")
        return self

    def to_shoulder(self, point: Point, base: Pose = ORIGIN) -> Point:
        """From a frame in which the robot stands at `base`, with z up from the floor, to the arm's own."""
        local = Pose(point[0], point[1]).relative_to(base.compose(self.mount))
        return local.x, local.y, point[2] - self.shoulder_height

    def from_shoulder(self, point: Point, base: Pose = ORIGIN) -> Point:
        """The inverse of `to_shoulder`."""
        placed = base.compose(self.mount).compose(Pose(point[0], point[1]))
        return placed.x, placed.y, point[2] + self.shoulder_height
