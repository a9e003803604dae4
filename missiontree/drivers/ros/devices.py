"""The open side of the ros driver: every feed and output of one run, on the run's node."""

from __future__ import annotations

import logging
from collections.abc import Mapping

from missiontree.config.robot import Robot
from missiontree.core.commands import Commands
from missiontree.core.errors import RunFault
from missiontree.core.observation import LinkState
from missiontree.drivers.interface import DEVICES, Readings
from missiontree.drivers.ros.actuators import ArmOutput, BaseOutput
from missiontree.drivers.ros.decoding import Decoder
from missiontree.drivers.ros.feeds import Feed, MissionStamps, TopicFeed, TransformFeed
from missiontree.drivers.ros.frames import Frames
from missiontree.drivers.ros.node import RosNode
from missiontree.drivers.ros.topics import ARM_TRAJECTORY, CMD_VEL, SOURCES, TF

_log = logging.getLogger("missiontree")


class RosDevices:
    def __init__(self, node: RosNode, addresses: Mapping[str, str], robot: Robot) -> None:
        """`addresses` has each device's topic, or an empty text for its usual one."""
        self._node, self._timeout = node, robot.ros.connect_timeout
        on_tf = addresses.get("pose") == TF
        self._frames = Frames(node, moving=on_tf or "camera" in addresses)
        self._base = BaseOutput(node, addresses["base"] or CMD_VEL, robot) if "base" in addresses else None
        self._arm = ArmOutput(node, addresses["arm"] or ARM_TRAJECTORY, robot) if "arm" in addresses else None
        decoder = Decoder(robot, self._frames)
        self._feeds: dict[str, Feed] = {}
        for device in sorted(addresses.keys() & SOURCES.keys()):
            source = SOURCES[device]
            topic = source.topic if device == "arm" else addresses[device] or source.topic
            if device == "pose" and on_tf:
                self._feeds[device] = TransformFeed(node, self._frames, robot)
            else:
                self._feeds[device] = TopicFeed(node, topic, source, decoder, robot)
        self._stamps = {device: MissionStamps() for device in self._feeds}
        self._troubles: dict[str, str] = {}
        self._devices = sorted(addresses)

    def wait_until_ready(self) -> None:
        def missing() -> list[str]:
            no_clock = self._node.uses_sim_time and not self._node.ros_time()
            if no_clock:
                return ["use_sim_time is set, but no time comes on /clock"]
            return [*dict.fromkeys(self._update().values())]

        if self._node.wait(lambda: not missing() and not self._frames.expects_more, self._timeout):
            return
        if problems := missing():
            hint = "check that the robot's nodes run, with the same ROS_DOMAIN_ID and namespace"
            raise RunFault("no_connection", f"after {self._timeout:g} s, {'; '.join(problems)}; {hint}")

    def read(self, now: float) -> Readings:
        self._node.poll()
        troubles = self._update()
        for trouble in sorted({*troubles.values()} - {*self._troubles.values()}):
            _log.warning("%s", trouble)
        self._troubles = troubles
        offset = now - self._node.steady_time()
        readings: Readings = {
            str(DEVICES[device]): self._stamps[device].apply(feed.reading(), offset)
            for device, feed in self._feeds.items()
        }
        links: dict[str, LinkState] = {d: "stale" if d in troubles else "up" for d in self._devices}
        return readings | {"links": links}

    def write(self, commands: Commands) -> None:
        if self._base:
            self._base.send(commands.base)
        if self._arm:
            self._arm.send(commands.arm)

    def stop(self) -> None:
        if self._base:
            self._base.stop()
        if self._arm:
            feed = self._feeds["arm"]
            self._arm.hold(None if feed.trouble() else feed.reading())

    def _update(self) -> dict[str, str]:
        """Take in new messages, and return what is wrong with each device that is in trouble."""
        self._frames.update()
        for feed in self._feeds.values():
            feed.update()
        troubles = {device: feed.trouble() for device, feed in self._feeds.items()}
        if self._base:
            # DDS takes many seconds to notice that a subscriber has died; its odometry tells at once.
            troubles["base"] = self._base.trouble() or troubles.get("odometry", "")
        if self._arm:
            troubles["arm"] = self._arm.trouble() or troubles["arm"]
        return {device: trouble for device, trouble in troubles.items() if trouble}
