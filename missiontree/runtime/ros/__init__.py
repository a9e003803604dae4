"""A run or a robot as a ROS 2 node. The modules in here import rclpy; this one does not."""

from __future__ import annotations

from missiontree.drivers.messaging import require_ros
from missiontree.runtime.observer import Observer


def ros_observers() -> list[Observer]:
    """What `--ros` adds to a run. They are apart so that one that breaks leaves the others working."""
    require_ros("--ros")
    from missiontree.drivers.ros.node import RosNode
    from missiontree.runtime.ros.controls import RosControls
    from missiontree.runtime.ros.display import RosDisplay
    from missiontree.runtime.ros.orders import RosOrders
    from missiontree.runtime.ros.watchers import RosWatchers

    RosNode.check_arguments()
    return [RosControls(), RosDisplay(), RosWatchers(), RosOrders()]
