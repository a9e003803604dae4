"""/diagnostics: the state of each device's link, and whatever else its owner adds."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Collection, Iterable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Header

from missiontree.core.values import to_text
from missiontree.drivers.ros.node import RosNode
from missiontree.safety.sensor_watch import SensorWatch

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
_PERIOD = 1.0  # s


def status(name: str, level: bytes, message: str, **values: Any) -> Any:
    pairs = [KeyValue(key=key, value=to_text(value)) for key, value in values.items()]
    return DiagnosticStatus(level=level, name=name, message=message, values=pairs)


class Diagnostics:
    def __init__(
        self, node: RosNode, robot_name: str, devices: Collection[str], sensors: SensorWatch
    ) -> None:
        self._sensors = sensors
        self._node, self._robot_name, self._devices = node, robot_name, sorted(devices)
        self._publisher = node.publisher(DiagnosticArray, "/diagnostics", depth=5, flushed=True)
        self._sent_at = -math.inf

    def publish_if_due(self, others: Callable[[], Iterable[Any]]) -> None:
        if time.monotonic() - self._sent_at >= _PERIOD:
            self.publish(others())

    def publish(self, others: Iterable[Any]) -> None:
        self._sent_at = time.monotonic()
        links = {device: self._sensors.link_state(device) for device in self._devices}
        statuses = [
            *others,
            *(status(name, OK if link == "up" else ERROR, link) for name, link in links.items()),
        ]
        for each in statuses:
            each.name, each.hardware_id = f"{self._node.rclpy.get_name()}: {each.name}", self._robot_name
        self._publisher.publish(DiagnosticArray(header=Header(stamp=self._node.stamp()), status=statuses))
