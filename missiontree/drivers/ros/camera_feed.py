"""The camera's topic. It carries another node's detections, or pictures for the robot file's detectors."""

from __future__ import annotations

import math
import zlib
from functools import partial
from typing import Any

from missiontree.config.robot import Robot
from missiontree.core.errors import InputError
from missiontree.core.geometry import ORIGIN
from missiontree.core.observation import Observation
from missiontree.drivers.camera.perception import NO_JOINTS, Perception, is_dark
from missiontree.drivers.camera.worker import Worker
from missiontree.drivers.ros.decoding import Decoder
from missiontree.drivers.ros.feeds import TopicFeed
from missiontree.drivers.ros.images import info_topic, is_rectified, lens_in, picture_in
from missiontree.drivers.ros.inbox import Inbox
from missiontree.drivers.ros.node import RosNode
from missiontree.drivers.ros.topics import SOURCES
from missiontree.drivers.ros.transforms import seconds_of
from missiontree.skills.vision import Picture

_INFO_WITHIN = 1.5  # s from the first picture
_MOVED = 0.1  # m or rad, after which a picture cannot be the same


class CameraFeed(TopicFeed):
    def __init__(self, node: RosNode, topic: str, decoder: Decoder, robot: Robot) -> None:
        super().__init__(node, topic, SOURCES["camera"], decoder, robot)
        self._decoders |= dict.fromkeys(("Image", "CompressedImage"), self._take_picture)
        self._robot, self._topic = robot, topic
        self._worker: Worker | None = None
        self._info: Inbox | None = None
        self._info_due = -math.inf  # until then, pictures wait for it
        self._lens_told: Any = None
        self._offered = (0.0, -math.inf)  # the last picture's stamp: as sent, and in our time
        self._place: list[float] = []  # of the camera, in numbers that change when it moves
        self._shown: tuple[int, list[float]] = (0, [])  # a picture's checksum, and where it first came

    def update(self) -> None:
        for info in self._info.take() if self._info else ():
            self._use(info)
        super().update()
        if self._worker and (slowness := self._worker.slowness()):
            self._node.warn_once("a slow camera", f"the camera on {self._inbox.name}: {slowness}")

    def reading(self) -> Any:
        return self._worker.reading(self._node.steady_time()) if self._worker else super().reading()

    def trouble(self) -> str:
        if self._worker is None:
            return super().trouble()
        if (reading := self.reading()) is None:
            return f"no picture on {self._inbox.name} has been looked at"
        # The arm's joints come only with the first tick, and their loss is the arm's trouble.
        return "" if reading.fault in ("", NO_JOINTS) else f"the camera on {self._inbox.name} {reading.fault}"

    def follow(self, observation: Observation) -> None:
        if self._worker is None or self._robot.camera is None:
            return
        self._worker.offset = observation.time - self._node.steady_time()
        self._worker.perception.follow(observation)
        base = observation.odometry.pose if observation.odometry else ORIGIN
        joints = (
            observation.arm.joints if observation.arm and self._robot.camera.attached_to == "wrist" else ()
        )
        self._place = [base.x, base.y, math.cos(base.yaw), math.sin(base.yaw), *joints]

    def close(self) -> None:
        if self._worker:
            self._worker.close()

    def _take_picture(self, message: Any, stamp: float) -> None:
        worker = self._worker or self._begin()
        if self._node.steady_time() < self._info_due:
            worker.hear()
            return
        sent, (last_sent, last_stamp) = seconds_of(message.header.stamp), self._offered
        if stamp > last_stamp and (not sent or sent != last_sent):  # a repeated stamp counts as silence
            self._offered = sent, stamp
            worker.offer(stamp, partial(self._load, message, self._place))

    def _begin(self) -> Worker:
        """The first picture comes while the run waits for its topics, so loading a model delays no tick."""
        camera = self._robot.camera
        if camera is None:
            message = f"it carries pictures, but robot '{self._robot.name}' has no 'camera:' to look at them"
            raise InputError.at(self._inbox.name, message)
        self._worker = Worker(Perception(self._robot), self._robot)
        if not camera.calibration or is_rectified(self._topic):
            self._info = Inbox(
                self._node, info_topic(self._topic), ["sensor_msgs/msg/CameraInfo"], latched=True
            )
            self._info_due = self._node.steady_time() + _INFO_WITHIN
        return self._worker

    def _use(self, info: Any) -> None:
        assert self._info is not None
        assert self._worker is not None
        self._info_due = -math.inf
        told = (info.width, info.height, info.k.tobytes(), info.p.tobytes(), info.d.tobytes(), info.roi)
        if told != self._lens_told:
            self._lens_told = told
            try:
                self._worker.perception.use_lens(lens_in(info, rectified=is_rectified(self._topic)))
            except ValueError as error:
                name = self._info.name
                self._node.warn_once(name, f"{name} is ignored, as {error}; the robot file's lens is used")

    def _load(self, message: Any, place: list[float]) -> Picture:
        """A simulator's pictures have no noise, so only one that stays while the camera moves is frozen."""
        picture, checksum = picture_in(message), zlib.crc32(message.data)
        if checksum != self._shown[0] or len(place) != len(self._shown[1]):
            self._shown = (checksum, place)
        elif math.dist(place, self._shown[1]) > _MOVED and picture.std() > 1 and not is_dark(picture):
            raise ValueError("is frozen: it has moved, and its picture has stayed the same")
        return picture
