"""Which topic, with which types, stands for each device. Names are relative, so a namespace moves them all."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from missiontree.config.ros import RosSettings

CMD_VEL = "cmd_vel"
ARM_TRAJECTORY = "arm_controller/joint_trajectory"
GRIPPER_ACTION = "gripper_controller/gripper_cmd"
TF = "tf"  # as the address of `pose`: look it up on TF
TF_TYPE = "tf2_msgs/msg/TFMessage"
_TWISTS = {"twist": "geometry_msgs/msg/Twist", "twist_stamped": "geometry_msgs/msg/TwistStamped"}


def twist_types(settings: RosSettings) -> list[str]:
    return [*_TWISTS.values()] if settings.cmd_vel == "auto" else [_TWISTS[settings.cmd_vel]]


@dataclass(frozen=True)
class Source:
    """`pace` says when the topic counts as silent:

    steady: after `safety.stale_after` without a message; slow: after `safety.give_up_after`;
    latched and changes: once its publisher has gone; optional: never.
    """

    topic: str
    decoders: Mapping[str, str]  # type -> method of `Decoder`; empty where the device's feed has its own
    pace: Literal["steady", "slow", "latched", "changes", "optional"] = "steady"
    depth: int = 1


_ODOMETRY = {"nav_msgs/msg/Odometry": "odometry"}
_POSES = ("geometry_msgs/msg/PoseWithCovarianceStamped", "geometry_msgs/msg/PoseStamped", *_ODOMETRY)
SOURCES = {
    "odometry": Source("odom", _ODOMETRY),
    "extra_odometry": Source("vo/odom", _ODOMETRY),
    "imu": Source("imu", {"sensor_msgs/msg/Imu": "imu"}),
    "lidar": Source("scan", {"sensor_msgs/msg/LaserScan": "laser", "sensor_msgs/msg/PointCloud2": "cloud"}),
    "battery": Source("battery_state", {"sensor_msgs/msg/BatteryState": "battery"}, "slow"),
    "bumper": Source("bumper", {"std_msgs/msg/Bool": "bumper"}, "changes", depth=10),
    "joystick": Source("cmd_vel_joy", dict.fromkeys(_TWISTS.values(), "joystick"), "optional"),
    "pose": Source("amcl_pose", dict.fromkeys(_POSES, "pose"), "changes"),
    "map": Source("map", {"nav_msgs/msg/OccupancyGrid": "grid"}, "latched"),
    "arm": Source("joint_states", {"sensor_msgs/msg/JointState": "joints"}, depth=10),
    "camera": Source(
        "detections",
        {
            "visualization_msgs/msg/MarkerArray": "markers",
            "vision_msgs/msg/Detection3DArray": "detections",
            "sensor_msgs/msg/Image": "",
            "sensor_msgs/msg/CompressedImage": "",
        },
        "slow",
    ),
}
