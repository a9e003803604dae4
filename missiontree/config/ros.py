"""`ros` in a robot file. Devices' topics are not here: name them in `connections`, or remap them."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, model_validator

from missiontree.core.settings import Metres, Number, Seconds, Settings

Name = Annotated[str, Field(pattern=r"^[^/\s]\S*$")]


class RosSettings(Settings):
    """Frames, joint names and deadlines."""

    map_frame: Name = "map"
    odom_frame: Name = "odom"
    base_frame: Name = "base_link"
    """Heights count from this frame, so it should lie on the floor."""
    lidar_frame: Name = "laser"
    """The frame of the scans that missiontree publishes."""
    lidar_height: Metres = Field(default=0.2, ge=0)
    """For the URDF, and for a point cloud whose frame TF does not know."""
    cloud_heights: tuple[Metres, Metres] = (0.05, 1.0)
    """Points of a cloud between these heights are obstacles."""
    cmd_vel: Literal["auto", "twist", "twist_stamped"] = "auto"
    """The type of velocity commands; auto follows the other side."""
    arm_joints: tuple[Name, Name, Name, Name, Name, Name] = (
        "arm_base", "arm_shoulder", "arm_elbow", "arm_wrist", "arm_roll", "gripper",
    )  # fmt: skip
    """The names of the base, shoulder, elbow, wrist, roll and gripper joints."""
    gripper: Annotated[str, Field(pattern=r"^(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*$")] | None = None
    """The action or topic of a gripper that has a controller of its own. Trajectories then leave it out."""
    gripper_stall_effort: Number = Field(default=3.0, gt=0)
    """The effort in /joint_states, in N m, at which the gripper stalls."""
    connect_timeout: Seconds = Field(default=15.0, gt=0)
    """How long a run waits for its topics before the first tick."""
    command_timeout: Seconds = Field(default=0.5, gt=0, le=5)
    """`serve` stops the base when no velocity command has come for this long."""

    @model_validator(mode="after")
    def _consistent(self) -> RosSettings:
        if self.cloud_heights[0] >= self.cloud_heights[1]:
            raise ValueError("cloud_heights is [lowest, highest], the first below the second")
        if len(set(self.arm_joints)) < len(self.arm_joints):
            raise ValueError("each of arm_joints needs a name of its own")
        if len({self.map_frame, self.odom_frame, self.base_frame, self.lidar_frame}) < 4:
            raise ValueError("the map, odom, base and lidar frames each need a name of their own")
        return self
