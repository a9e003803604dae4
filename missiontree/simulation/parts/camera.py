"""An object detector with a field of view, noise and misses. Nothing hides one thing from it behind another."""

from __future__ import annotations

import math
from collections.abc import Iterable

from missiontree.config.camera import Camera
from missiontree.core.clock import has_passed
from missiontree.core.geometry import Pose, wrap_angle
from missiontree.core.observation import Detection, Detections
from missiontree.drivers.interface import Readings
from missiontree.simulation.interface import Part, Simulator
from missiontree.simulation.parts.servo_arm import BusArm
from missiontree.skills.vision.field_of_view import FieldOfView, span_of


class SimCamera(Part):
    device = "camera"

    def __init__(self, simulator: Simulator, camera: Camera) -> None:
        super().__init__(simulator)
        self._camera = camera
        self._rng = simulator.random("camera")
        self._shape_rng = simulator.random("camera.shapes")
        self._latest: Detections | None = None
        self._span = None if camera.looks_ahead else span_of(camera.lens())
        self._tags = tuple(self._lone_tags())

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        return [cls(simulator, simulator.robot.camera)] if simulator.robot.camera else []

    def read(self, readings: Readings) -> None:
        now = self.simulator.time
        if self._latest is None or has_passed(now - self._latest.stamp, 1 / self._camera.rate):
            view = self._view()
            seen = [found for thing in self._things_near(view) if (found := self._detect(thing, view))]
            self._latest = Detections(now, tuple(seen))
        readings["detections"] = self._latest

    def visible(self) -> Iterable[Detection]:
        return self._tags

    def _lone_tags(self) -> Iterable[Detection]:
        """The tags that stand by themselves. Those on things are seen as the things."""
        families = [choice.tags for choice in self._camera.detectors if choice.tags]
        for tag in self.simulator.world.layout.tags:
            for known in families:
                if tag.fixed_to is None and tag.at and tag.family == known.family:
                    mark = known.names.get(tag.id)
                    yield Detection(mark.name if mark else f"tag_{tag.id}", *tag.at)

    def _view(self) -> FieldOfView | None:
        """None for a camera that looks ahead: it sees a wedge of the floor plan, at any height."""
        if self._span is None:
            return None
        arm = self.simulator.part(BusArm)
        return FieldOfView(
            self._span, self._camera.pose(self.simulator.robot.arm, arm.joints if arm else None)
        )

    def _things_near(self, view: FieldOfView | None) -> list[Detection]:
        """All that may be within range."""
        camera, pose = self._camera, self.simulator.body.pose
        lens = (camera.mount.x, camera.mount.y) if view is None else view.lens[:2]
        reach = camera.range_max + math.hypot(*lens)
        return [
            thing
            for part in self.simulator.parts
            for thing in part.visible()
            if math.hypot(thing.x - pose.x, thing.y - pose.y) <= reach + 1e-9
        ]

    def _detect(self, thing: Detection, view: FieldOfView | None) -> Detection | None:
        camera = self._camera
        from_base = Pose(thing.x, thing.y).relative_to(self.simulator.pose)
        if view is None:
            from_lens = from_base.relative_to(camera.mount)
            distance = math.hypot(from_lens.x, from_lens.y)
            in_view = abs(math.atan2(from_lens.y, from_lens.x)) <= camera.field_of_view / 2
        else:
            point = (from_base.x, from_base.y, thing.z)
            distance, in_view = math.dist(point[:2], view.lens[:2]), view.shows(point)
        if not in_view or distance > camera.range_max or self._rng.random() < camera.miss_rate:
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
