"""The arguments of py_trees_ros's behaviours, from the way in which a mission writes them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data

from missiontree.core.errors import suggest
from missiontree.drivers.messaging import Category
from missiontree.drivers.ros.fields import Composer
from missiontree.drivers.ros.inbox import load_type
from missiontree.drivers.ros.node import RosNode

__all__ = ["RosNode", "argument"]

_CATEGORIES: dict[str, Category] = {"topic_type": "msg", "service_type": "srv", "action_type": "action"}
_MESSAGES = {"action_goal": ("action_type", "Goal"), "service_request": ("service_type", "Request")}
_PROFILES = {
    "latched": QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL),
    "unlatched": QoSProfile(depth=1),
    "sensor_data": qos_profile_sensor_data,
}


def argument(name: str, value: Any, others: Mapping[str, Any]) -> Any:
    """Raises ValueError saying what would be right."""
    if name in _CATEGORIES:
        return load_type(str(value), _CATEGORIES[name])
    if name in _MESSAGES:
        type_port, part = _MESSAGES[name]
        if not isinstance(others.get(type_port), str):
            return value
        kind = load_type(others[type_port], _CATEGORIES[type_port])
        return Composer(Time(), "map").message(getattr(kind, part), value)
    if isinstance(value, int):
        return QoSProfile(depth=value)
    if str(value) not in _PROFILES:
        raise ValueError(f"give a queue's depth, or {suggest(str(value), _PROFILES)}")
    return _PROFILES[value]
