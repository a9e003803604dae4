"""Devices behind ROS 2 topics. A check imports this module, so rclpy is imported only to run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from missiontree.core.clock import Clock
from missiontree.core.commands import Commands
from missiontree.core.errors import InputError
from missiontree.core.observation import Observation
from missiontree.drivers.interface import Connection, Driver, DriverSetup, Readings
from missiontree.drivers.messaging import check_name, require_ros
from missiontree.drivers.ros.tf_message import tf_type
from missiontree.drivers.ros.topics import SOURCES, TF

if TYPE_CHECKING:
    from missiontree.drivers.ros.devices import RosDevices
    from missiontree.drivers.ros.node import RosNode


class RosDriver(Driver):
    """An address is a topic: for the base and the arm, the one that takes their commands."""

    serves = dict.fromkeys(SOURCES, ()) | {"base": ("odometry",)}

    def __init__(self, connections: Sequence[Connection], setup: DriverSetup) -> None:
        super().__init__(connections, setup)
        for connection in connections:
            _check(connection)
        self._node: RosNode | None = None
        self._open: RosDevices | None = None

    @classmethod
    def connect(cls, connections: Sequence[Connection], setup: DriverSetup) -> list[Driver]:
        return [cls(connections, setup)]

    def open(self) -> None:
        from missiontree.drivers.ros.devices import RosDevices
        from missiontree.drivers.ros.node import RosNode

        named = {connection.device: connection.address for connection in self.connections}
        self._node = RosNode.shared()
        try:
            self._open = RosDevices(self._node, dict.fromkeys(self.devices, "") | named, self.robot)
        except ValueError as error:
            raise InputError.at("--connect", str(error)) from None
        self._open.wait_until_ready()

    def clock(self) -> Clock | None:
        from missiontree.drivers.ros.clock import RosClock

        if self._node is None or not self._node.uses_sim_time:
            return None
        return RosClock(self._node, self.robot.safety.stale_after, self.stop)

    def read(self, now: float) -> Readings:
        return self._open.read(now) if self._open else {"links": dict.fromkeys(self.devices, "connecting")}

    def follow(self, observation: Observation) -> None:
        if self._open:
            self._open.follow(observation)

    def write(self, commands: Commands) -> None:
        if self._open:
            self._open.write(commands)

    def stop(self) -> None:
        if self._open:
            self._open.stop()

    def close(self) -> None:
        if self._open:
            self._open.close()
        node, self._node, self._open = self._node, None, None
        if node:
            node.release()


def _check(connection: Connection) -> None:
    place = f"connection '{connection}'"
    try:
        if connection.address:
            check_name(connection.address)
    except ValueError as error:
        raise InputError.at(place, str(error)) from None
    require_ros(place)
    if (connection.device, connection.address) == ("pose", TF) and not tf_type():
        raise InputError.at(place, "TF needs tf2_msgs; install it, or use a topic, as in pose=ros:/amcl_pose")
