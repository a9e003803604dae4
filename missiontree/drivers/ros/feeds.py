"""One device's readings, from a topic or from TF, and whether they still come."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any, Protocol

import numpy as np

from missiontree.config.robot import Robot
from missiontree.core.observation import Bumper, PoseFix
from missiontree.drivers.ros.decoding import Decoder
from missiontree.drivers.ros.frames import Frames
from missiontree.drivers.ros.inbox import Inbox
from missiontree.drivers.ros.node import RosNode
from missiontree.drivers.ros.scans import sweep_of
from missiontree.drivers.ros.stamps import Delay
from missiontree.drivers.ros.topics import SOURCES, Source
from missiontree.drivers.ros.transforms import pose_of, seconds_of


class Feed(Protocol):
    def update(self) -> None:
        """Take in what the node's last poll brought."""

    def reading(self) -> Any:
        """The latest, stamped in the node's steady time, or None."""

    def trouble(self) -> str:
        """Why the device cannot be relied on now, naming the topic; empty if it can."""


class TopicFeed:
    def __init__(self, node: RosNode, topic: str, source: Source, decoder: Decoder, robot: Robot) -> None:
        self._node, self._pace = node, source.pace
        self._decoders = {
            name.rpartition("/")[2]: getattr(decoder, how) for name, how in source.decoders.items() if how
        }
        sensor = source.pace in ("steady", "slow", "optional")
        self._inbox = Inbox(
            node, topic, [*source.decoders], sensor=sensor, latched=not sensor, depth=source.depth
        )
        self._patience = robot.safety.give_up_after if source.pace == "slow" else robot.safety.stale_after
        # Several nodes may share joint_states, each with its own joints and its own clock.
        self._delays: dict[tuple[str, ...], Delay] = defaultdict(lambda: Delay(node.robot_clock))
        self._latest: Any = None
        self._release: Bumper | None = None
        self._arrival = -math.inf
        self._fault = ""

    def update(self) -> None:
        readings = [*filter(None, (self._release, *map(self._decode, self._inbox.take())))]
        if not readings:
            return
        self._latest, self._release = readings[-1], None
        press = next((r for r in readings if isinstance(r, Bumper) and r.pressed), None)
        if press and not self._latest.pressed:  # a tap between two ticks must still be seen by one
            self._latest, self._release = press, self._latest

    def reading(self) -> Any:
        # Mission time stands still in a pause, so the gate alone would obey a released joystick for ever.
        return None if self._pace == "optional" and self._latest and self._is_old() else self._latest

    def trouble(self) -> str:
        name = self._inbox.name
        if self._pace == "optional" or (self._pace == "latched" and self._latest):
            return ""
        if self._pace == "changes":
            return "" if self._inbox.has_publisher else self._inbox.why_silent()
        if self._latest is not None and not self._is_old():
            return ""
        if self._fault:
            return f"{name} is unusable: {self._fault}"
        if self._latest is None:
            return self._inbox.why_silent()
        if self._node.steady_time() - self._arrival < self._patience / 2:
            return f"{name} has old stamps; check the network, and use_sim_time"
        return f"{name} is silent"

    def _is_old(self) -> bool:
        return bool(self._node.steady_time() - self._latest.stamp > self._patience)

    def _decode(self, message: Any) -> Any:
        now = self._node.steady_time()
        sent = seconds_of(message.header.stamp) if hasattr(message, "header") else 0.0
        to_end, delay = sweep_of(message)[0], self._delays[tuple(getattr(message, "name", ()))]
        stamp = now - delay.of(sent and sent + to_end, self._node.arrival_time())
        try:
            reading = self._decoders[type(message).__name__](message, stamp)
        except ValueError as error:
            self._fault = str(error)
            self._node.warn_once(self._inbox.name, f"a message on {self._inbox.name} was ignored: {error}")
            return None
        if reading is not None:
            self._arrival, self._fault = now, ""
        return reading


class OdometryFeed(TopicFeed):
    """The base's own odometry, which also tells the robot's time and what it calls its base."""

    def __init__(self, node: RosNode, topic: str, decoder: Decoder, frames: Frames, robot: Robot) -> None:
        super().__init__(node, topic, SOURCES["odometry"], decoder, robot)
        self._frames = frames

    def _decode(self, message: Any) -> Any:
        self._node.robot_clock.hear(seconds_of(message.header.stamp), self._node.arrival_time())
        self._frames.odometry_child = message.child_frame_id
        return super()._decode(message)


class TransformFeed:
    """The base's place in the map frame, as TF has it."""

    def __init__(self, node: RosNode, frames: Frames, robot: Robot) -> None:
        self._node, self._frames = node, frames
        self._map = robot.ros.map_frame
        # A localiser may correct map -> odom as seldom as once a second.
        self._patience = 4 * robot.safety.stale_after
        self._latest: PoseFix | None = None
        self._oldest_part = -math.inf

    def update(self) -> None:
        try:
            found = self._frames.on_base(self._map)
        except ValueError as error:
            self._node.warn_once("/tf", f"a transform on /tf was ignored: {error}")
            return
        if found is not None:
            pose, self._oldest_part = pose_of(np.asarray(np.linalg.inv(found[0]), np.float64)), found[1]
            if self._latest is None or pose != self._latest.pose:
                self._latest = PoseFix(self._node.steady_time(), pose)

    def reading(self) -> PoseFix | None:
        return self._latest

    def trouble(self) -> str:
        if self._node.steady_time() - self._oldest_part <= self._patience:
            return ""
        base = " or ".join(self._frames.bases)
        return f"/tf {'is silent on the' if self._latest else 'has no'} way from {self._map} to {base}"
