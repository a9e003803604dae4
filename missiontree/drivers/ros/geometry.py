"""Between our planar types and geometry_msgs."""

from __future__ import annotations

import itertools
import math
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs import msg as geometry
from nav_msgs import msg as nav
from std_msgs.msg import Header

from missiontree.core.geometry import Pose, Twist
from missiontree.core.path import Path
from missiontree.drivers.ros.transforms import finite, yaw_of


def time_message(seconds: float, kind: Any = Time) -> Any:
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return kind(sec=whole, nanosec=nanoseconds)


def quaternion(yaw: float) -> Any:
    return geometry.Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def pose_in(message: Any) -> Pose | None:
    """The pose in a Pose, or in whatever wraps one as `pose`: stamped, with covariance, odometry."""
    while hasattr(message, "pose"):
        message = message.pose
    if not isinstance(message, geometry.Pose):
        return None
    return Pose(message.position.x, message.position.y, yaw_of(message.orientation))


def map_pose_in(message: Any, map_frame: str) -> Pose:
    """The pose in a stamped message, or ValueError unless it is finite and in the map frame."""
    pose, frame = pose_in(message), message.header.frame_id.lstrip("/")
    assert pose is not None
    if frame not in ("", map_frame):
        raise ValueError(f"its frame is '{frame}', not '{map_frame}'")
    finite(pose.x, pose.y, pose.yaw)
    return pose


def pose_message(pose: Pose, z: float = 0.0) -> Any:
    position = geometry.Point(x=float(pose.x), y=float(pose.y), z=float(z))
    return geometry.Pose(position=position, orientation=quaternion(pose.yaw))


def twist_in(message: Any) -> Twist:
    """The velocity in a Twist, or in whatever wraps one; ValueError unless it is finite."""
    while hasattr(message, "twist"):
        message = message.twist
    finite(message.linear.x, message.linear.y, message.angular.z)
    return Twist(message.linear.x, message.linear.y, message.angular.z)


def twist_message(twist: Twist) -> Any:
    linear = geometry.Vector3(x=float(twist.vx), y=float(twist.vy))
    return geometry.Twist(linear=linear, angular=geometry.Vector3(z=float(twist.wz)))


def transform_message(header: Header, child: str, pose: Pose, z: float = 0.0) -> Any:
    translation = geometry.Vector3(x=float(pose.x), y=float(pose.y), z=float(z))
    transform = geometry.Transform(translation=translation, rotation=quaternion(pose.yaw))
    return geometry.TransformStamped(header=header, child_frame_id=child, transform=transform)


def path_message(path: Path, header: Header) -> Any:
    points = path.points.tolist()
    if path.headings is not None:
        yaws = path.headings.tolist()
    else:
        yaws = [math.atan2(b[1] - a[1], b[0] - a[0]) for a, b in itertools.pairwise(points)]
        yaws.append(yaws[-1] if yaws else 0.0)
    if path.final_yaw is not None:
        yaws[-1] = path.final_yaw
    poses = (pose_message(Pose(x, y, yaw)) for (x, y), yaw in zip(points, yaws, strict=True))
    return nav.Path(header=header, poses=[geometry.PoseStamped(header=header, pose=pose) for pose in poses])
