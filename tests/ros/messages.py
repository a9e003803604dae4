"""Messages that several test files publish."""

import math

from nav_msgs import msg as nav
from sensor_msgs import msg as sensors
from std_msgs.msg import Header

from missiontree.core.geometry import Pose, Twist
from missiontree.drivers.ros.geometry import pose_message, transform_message, twist_message
from missiontree.drivers.ros.tf_message import tf_message, tf_type

JOINTS = ["arm_base", "arm_shoulder", "arm_elbow", "arm_wrist", "arm_roll", "gripper"]


def laser(ranges=(1.0, 2.0), frame="laser"):
    limits = {"range_min": 0.1, "range_max": 10.0}
    header = Header(frame_id=frame)
    return sensors.LaserScan(header=header, angle_increment=math.pi / 2, ranges=list(ranges), **limits)


def odometry(pose=Pose()):  # noqa: B008
    message = nav.Odometry()
    message.pose.pose, message.twist.twist = pose_message(pose), twist_message(Twist(0.3, 0.0, -0.1))
    return message


def tf(*links):
    transforms = [transform_message(Header(frame_id=parent), *rest) for parent, *rest in links]
    return tf_message(transforms, tf_type())
