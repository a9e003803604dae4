"""The robot's side of a simulator."""

from __future__ import annotations

from abc import ABC, abstractmethod

from missiontree.core.geometry import STOP, Pose, Twist


class Body(ABC):
    """The base as it truly moves through the scene. Without a base, a body stands at its start."""

    def __init__(self, start: Pose) -> None:
        self.pose = Pose(start.x, start.y, start.yaw)  # in the map frame
        self.velocity = STOP  # in the base frame
        self.target = STOP  # what the motor controller was last told
        self.contact: float | None = None  # bearing of what the body is pressed against
        self.collisions = 0
        self.distance = 0.0  # m driven
        self.wheel_slip = 1.0  # set by faults: what the encoders count for each metre and radian

    @property
    def wheel_pose(self) -> Pose:
        """Where the wheels' turns alone have led. Override it where they can lose their grip."""
        return self.pose

    @property
    def wheel_velocity(self) -> Twist:
        return self.velocity

    @property
    def at_rest(self) -> bool:
        return self.velocity == STOP

    @property
    @abstractmethod
    def longest_step(self) -> float:
        """The most seconds that `step` may be given now."""

    @abstractmethod
    def step(self, seconds: float) -> None:
        """Follow `target`, and bring the public attributes up to date."""

    def put_down(self, pose: Pose) -> None:
        """Stand there, at rest."""
        self.pose, self.velocity, self.contact = pose, STOP, None

    def hold(self) -> None:
        """Be kept from moving, as in someone's arms."""
        self.velocity = self.target = STOP
