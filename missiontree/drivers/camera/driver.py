"""`camera=opencv:SOURCE`. A check imports this module, so OpenCV is imported only to run."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from missiontree.core.commands import Commands
from missiontree.core.errors import InputError, RunFault
from missiontree.core.observation import Detections, LinkState, Observation
from missiontree.drivers.camera.perception import NO_JOINTS, Perception
from missiontree.drivers.camera.worker import Worker
from missiontree.drivers.driver_log import DriverLog
from missiontree.drivers.interface import Connection, Driver, DriverSetup, Readings
from missiontree.drivers.ros.stamps import MissionStamps

if TYPE_CHECKING:
    from missiontree.drivers.camera.capture import Capture

_READY_WITHIN = 5.0  # s; a webcam's first pictures are dark
_JOINTS_WITHIN = 1.5  # s from the first tick


class OpencvDriver(Driver):
    serves = {"camera": ()}

    def __init__(self, connections: Sequence[Connection], setup: DriverSetup) -> None:
        super().__init__(connections, setup)
        self.name, self._address = str(connections[0]), connections[0].address
        place, address = f"connection '{self.name}'", self._address
        if not address:
            raise InputError.at(place, "name a device, a video or a folder, as in camera=opencv:/dev/video0")
        if self.robot.camera is None:
            raise InputError.at(place, f"robot '{self.robot.name}' describes no camera; add 'camera:'")
        is_device = address.isdecimal() or address.startswith("/dev/")  # which may yet be plugged in
        if not is_device and not os.path.exists(os.path.expanduser(address)):
            raise InputError.at(place, "there is no such device, video or folder")
        self.worker: Worker | None = None
        self.capture: Capture | None = None
        self._stamps = MissionStamps()
        self._told, self._first_read = "", math.inf
        self._log = DriverLog(self.name)

    def open(self) -> None:
        perception, camera = Perception(self.robot), self.robot.camera  # names the extra, if that is missing

        from missiontree.drivers.camera.capture import Capture
        from missiontree.drivers.camera.sources import source_at

        assert camera is not None
        worker = self.worker = Worker(perception, self.robot)
        capture = self.capture = Capture(source_at(self._address, camera), worker)
        patience = self.robot.hardware.ready_within or _READY_WITHIN
        deadline = time.monotonic() + patience
        # The arm's joints come only with the first tick.
        while (reading := self.latest()) is None or reading.fault not in ("", NO_JOINTS):
            if capture.has_ended and worker.pictures:
                return
            if worker.is_warming_up:
                deadline = time.monotonic() + patience
            elif time.monotonic() > deadline or (capture.has_ended and not capture.frames):
                fault = capture.trouble or (reading.fault if reading else "sends no picture")
                raise RunFault("not_ready", f"{self.name}: the camera {fault}")
            time.sleep(0.01)

    def latest(self) -> Detections | None:
        """Stamped by `time.monotonic`."""
        if self.worker is None or self.capture is None:
            return None
        return self.worker.reading(time.monotonic(), self.capture.trouble)

    def caveats(self) -> dict[str, str]:
        """By topic: what works, but not as the robot file asks."""
        assert self.worker is not None
        assert self.capture is not None
        caveats = {"slow": self.worker.slowness()}
        wanted, granted = self.capture.source.wanted_size, self.capture.size
        if wanted and granted and granted != wanted:
            caveats["size"] = "it gives {} x {} pictures, not {} x {}".format(*granted, *wanted)
        if refused := self.capture.source.refused:
            caveats["settings"] = f"it does not take {' or '.join(refused)}; see v4l2-ctl --list-ctrls"
        return {topic: text for topic, text in caveats.items() if text}

    def read(self, now: float) -> Readings:
        if self.worker is None or self.capture is None or (reading := self.latest()) is None:
            return {"links": {"camera": "connecting"}}
        offset = self.worker.offset = now - time.monotonic()
        state: LinkState = "up" if not reading.fault else "reconnecting" if self.capture.is_lost else "stale"
        self._first_read = min(self._first_read, now)
        is_starting = reading.fault == NO_JOINTS and now - self._first_read < _JOINTS_WITHIN
        fault = "" if is_starting else reading.fault
        if fault != self._told:
            self._told = fault
            self._log.warn(f"the camera {fault or 'is up again'}")
        for topic, text in self.caveats().items():
            self._log.warn_once(text, topic)
        return {"detections": self._stamps.apply(reading, offset), "links": {"camera": state}}

    def follow(self, observation: Observation) -> None:
        if self.worker:
            self.worker.perception.follow(observation)

    def write(self, commands: Commands) -> None:
        """A camera takes none."""

    def close(self) -> None:
        capture, worker, self.capture, self.worker = self.capture, self.worker, None, None
        if capture:
            capture.close()
        if worker:
            worker.close()
