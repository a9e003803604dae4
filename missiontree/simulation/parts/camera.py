"""An object detector with a field of view, noise and misses. Nothing hides one thing from it behind another."""

from __future__ import annotations

import math

from missiontree.config.camera import Camera
from missiontree.core.clock import has_passed
from missiontree.core.geometry import Pose, wrap_angle
from missiontree.core.observation import Detection, Detections
from missiontree.drivers.interface import Readings
from missiontree.simulation.interface import Part, Simulator


class SimCamera(Part):
    device = "camera"

    def __init__(self, simulator: Simulator, camera: Camera) -> None:
        super().__init__(simulator)
        self._camera = camera
        self._rng = simulator.random("camera")
        self._shape_rng = simulator.random("camera.shapes")
        self._latest: Detections | None = None

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        return [cls(simulator, simulator.robot.camera)] if simulator.robot.camera else []

    def read(self, readings: Readings) -> None:
        now = self.simulator.time
        if self._latest is None or has_passed(now - self._latest.stamp, 1 / self._camera.rate):
            things = (thing for part in self.simulator.parts for thing in part.visible())
            self._latest = Detections(now, tuple(filter(None, map(self._detect, things))))
        readings["detections"] = self._latest

    def _detect(self, thing: Detection) -> Detection | None:
        camera = self._camera
        from_base = Pose(thing.x, thing.y).relative_to(self.simulator.pose)
        from_lens = from_base.relative_to(camera.mount)
        distance, bearing = math.hypot(from_lens.x, from_lens.y), math.atan2(from_lens.y, from_lens.x)
        in_view = distance <= camera.range_max and abs(bearing) <= camera.field_of_view / 2
        if not in_view or self._rng.random() < camera.miss_rate:
            return None
        noise = camera.noise + camera.noise_per_metre * distance
        dx, dy, dz = self._rng.normal(0.0, noise, 3).tolist()
        width, yaw = thing.width, thing.yaw
        if width:
            wider, turned = self._shape_rng.normal(0.0, noise, 2).tolist()
            yaw = None if yaw is None else wrap_angle(yaw - self.simulator.pose.yaw + turned / width)
            width = max(width / 2, width + wider)
        return Detection(
            thing.name, from_base.x + dx, from_base.y + dy, thing.z + dz, thing.contents, width, yaw
        )
