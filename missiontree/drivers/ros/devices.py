"""The open side of the ros driver: every feed and output of one run, on the run's node."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping

from missiontree.config.robot import Lidar, Robot
from missiontree.core.commands import Commands
from missiontree.core.errors import RunFault
from missiontree.core.observation import ArmState, LinkState, Observation
from missiontree.drivers.interface import DEVICES, Readings
from missiontree.drivers.ros.arm_output import ArmOutput
from missiontree.drivers.ros.base_output import BaseOutput
from missiontree.drivers.ros.camera_feed import CameraFeed
from missiontree.drivers.ros.decoding import Decoder
from missiontree.drivers.ros.feeds import Feed, OdometryFeed, TopicFeed, TransformFeed
from missiontree.drivers.ros.frames import Frames
from missiontree.drivers.ros.node import RosNode
from missiontree.drivers.ros.stamps import MissionStamps
from missiontree.drivers.ros.topics import ARM_TRAJECTORY, CMD_VEL, SOURCES, TF

_log = logging.getLogger("missiontree")
_TF_APPEARS = 1.0  # s that the start waits for a publisher of TF, while the lidar's place is unknown
_TF_ANSWERS = 4.0  # s more that it waits for one that is there


class RosDevices:
    def __init__(self, node: RosNode, addresses: Mapping[str, str], robot: Robot) -> None:
        """`addresses` has each device's topic, or an empty text for its usual one."""
        self._node, self._timeout = node, robot.ros.connect_timeout
        self._frames = Frames(node, robot.ros.base_frame)
        self._mount = (robot.lidar or Lidar()).mount
        self._base = BaseOutput(node, addresses["base"] or CMD_VEL, robot) if "base" in addresses else None
        self._arm = ArmOutput(node, addresses["arm"] or ARM_TRAJECTORY, robot) if "arm" in addresses else None
        decoder = self._decoder = Decoder(robot, self._frames)
        self._feeds: dict[str, Feed] = {}
        self._camera: CameraFeed | None = None
        # The odometry comes first: the others go by its clock and its frame.
        for device in (device for device in SOURCES if device in addresses):
            source = SOURCES[device]
            topic = source.topic if device == "arm" else addresses[device] or source.topic
            if (device, topic) == ("pose", TF):
                self._feeds[device] = TransformFeed(node, self._frames, robot)
            elif device == "odometry":
                self._feeds[device] = OdometryFeed(node, topic, decoder, self._frames, robot)
            elif device == "camera":
                self._feeds[device] = self._camera = CameraFeed(node, topic, decoder, robot)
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

        def placed() -> bool:
            self._update()
            return not self._decoder.guess

        if not self._node.wait(lambda: not missing(), self._timeout) and (problems := missing()):
            hint = "check that the robot's nodes run, with the same ROS_DOMAIN_ID and namespace"
            raise RunFault("no_connection", f"after {self._timeout:g} s, {'; '.join(problems)}; {hint}")
        if not self._node.wait(placed, _TF_APPEARS) and self._frames.has_publisher:
            self._node.wait(placed, _TF_ANSWERS)

    def read(self, now: float) -> Readings:
        self._node.poll()
        troubles = self._update()
        for trouble in sorted({*troubles.values()} - {*self._troubles.values()}):
            _log.warning("%s", trouble)
        self._troubles = troubles
        if self._decoder.guess:
            self._warn_of_guess()
        offset = now - self._node.steady_time()
        readings: Readings = {
            str(DEVICES[device]): self._stamps[device].apply(feed.reading(), offset)
            for device, feed in self._feeds.items()
        }
        links: dict[str, LinkState] = {d: "stale" if d in troubles else "up" for d in self._devices}
        return readings | {"links": links}

    def follow(self, observation: Observation) -> None:
        if self._camera:
            self._camera.follow(observation)

    def close(self) -> None:
        if self._camera:
            self._camera.close()

    def write(self, commands: Commands) -> None:
        if self._base:
            self._base.send(commands.base)
        if self._arm:
            self._arm.send(commands.arm, self._arm_state())

    def stop(self) -> None:
        if self._base:
            self._base.stop()
        if self._arm:
            self._arm.hold(self._arm_state())

    def _arm_state(self) -> ArmState | None:
        feed = self._feeds["arm"]
        state: ArmState | None = None if feed.trouble() else feed.reading()
        return state

    def _warn_of_guess(self) -> None:
        mount = self._mount
        self._node.warn_once(
            "the lidar's place",
            f"the lidar's place is a guess: {self._decoder.guess}. It is taken to be at the robot file's "
            f"lidar.mount, [{mount.x:g}, {mount.y:g}, {math.degrees(mount.yaw):g} deg]; if that is wrong, "
            "the robot will not stop for obstacles. Publish the transform, or set ros.base_frame",
        )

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
