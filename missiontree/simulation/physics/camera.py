"""The camera under physics: rendered pictures, and the robot's own detectors on their pixels."""

from __future__ import annotations

import logging
import math
from collections import deque
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from missiontree.core.clock import has_passed
from missiontree.core.errors import InputError
from missiontree.core.geometry import Floats
from missiontree.core.observation import Detections, Observation
from missiontree.drivers.camera.perception import Perception
from missiontree.drivers.interface import DriverSetup, Readings
from missiontree.simulation.interface import Simulator
from missiontree.simulation.physics.arm_model import HAND
from missiontree.simulation.physics.blueprint import CHASSIS
from missiontree.simulation.physics.opengl import why_no_opengl
from missiontree.simulation.physics.part import PhysicalPart
from missiontree.skills.vision import Picture
from missiontree.skills.vision.camera_model import mount_of, optical_pose
from missiontree.skills.vision.extra import require

if TYPE_CHECKING:
    from missiontree.simulation.physics.renderer import Renderer

_STILL = 1e-4  # m and rad; far less than a pixel shows
_LOOKS_AGAIN_FOR = 0.5  # s after all has come to rest, so that the page gets that picture too
_SUN, _SUN_STRAYS = (0.2, 0.3, -1.0), 2.0  # where the light shines; sideways, times `light_error`
_SETTING = "robot.camera.simulated.detector"
_log = logging.getLogger("missiontree")


def renders(setup: DriverSetup) -> bool:
    """Whether the camera gives pictures. If it cannot, this warns, or raises InputError where they were asked for."""
    camera, layout = setup.robot.camera, setup.world.layout
    used = not setup.connections or any((c.device, c.driver) == ("camera", "sim") for c in setup.connections)
    if camera is None or camera.simulated.detector == "ideal" or not used:
        return False
    if camera.simulated.detector == "pixels":
        if lack := _lack():
            raise InputError.at(_SETTING, f"rendering the camera's pictures {lack}")
        return True
    if not camera.detectors:
        return False
    parts = (kind for kind in setup.plugins if issubclass(kind, PhysicalPart) and kind.is_called_for(setup))
    if layout.tags or any(o.colour for o in layout.objects.values()) or any(p.recognisable for p in parts):
        if not (lack := _lack()):
            return True
        why = f"rendering its pictures {lack}"
    elif layout.objects or layout.surfaces or any(charger.tag for charger in layout.chargers.values()):
        why = f"world '{layout.name}' has no 'tags', and no object with a 'colour'"
    else:
        return False  # there is nothing to see either way
    _log.warning("the camera is an ideal detector, and the robot's own detectors do not run: %s", why)
    return False


def _lack() -> str:
    try:
        require(_SETTING)
    except InputError as error:
        return error.problems[0].message
    return (why := why_no_opengl()) and f"needs OpenGL, and {why}"


class RenderedCamera(PhysicalPart):
    """It takes pictures only in `follow`, which neither an emulated board nor a run without use for them calls."""

    device = "camera"

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator)
        assert simulator.robot.camera is not None
        camera = self._camera = simulator.robot.camera
        self._perception, self._lens = Perception(simulator.robot), camera.lens()
        errors = camera.simulated
        draws = simulator.random("camera.errors").normal(size=(4, 3)).clip(-2.5, 2.5)
        told = (camera.mount.x, camera.mount.y, camera.height, camera.roll, camera.pitch, camera.mount.yaw)
        # The errors are about the lens's own axes: a camera that looks straight down has no yaw of its own.
        off = optical_pose(*draws[0] * errors.mount_error, *draws[1] * errors.aim_error)
        self._mount: Floats = optical_pose(*told) @ optical_pose(0, 0, 0, 0, 0, 0).T @ off
        self._gains = errors.light * np.exp(errors.light_error * (draws[3, 2] + draws[2] / 4))
        self._sun = np.add(_SUN, (*draws[3, :2] * errors.light_error * _SUN_STRAYS, 0.0))
        self._carrier = self.engine.data.body(HAND if camera.attached_to == "wrist" else CHASSIS)
        self._exposed: deque[tuple[float, Picture]] = deque()
        self._exposed_at = self._moved_at = -math.inf
        self._drawn: Floats | None = None  # the geoms' places and colours in `picture`
        self._detected_in: Picture | None = None
        self._latest: Detections | None = None
        self.picture: Picture | None = None  # the last that was taken, in BGR

    def follow(self, observation: Observation) -> None:
        self._perception.follow(observation)
        now = self.simulator.time
        if has_passed(now - self._exposed_at, 1 / self._camera.rate):
            self._exposed_at = now
            self._exposed.append((now, self.take_picture()))

    def read(self, readings: Readings) -> None:
        while self._exposed and self._is_due(self._exposed[0][0]):
            stamp, picture = self._exposed.popleft()
            last = self._latest
            if picture is not self._detected_in or last is None or last.fault:
                self._moved_at = stamp
            if last is None or not has_passed(stamp - self._moved_at, _LOOKS_AGAIN_FOR):
                self._latest, self._detected_in = self._perception.see(picture, stamp), picture
            else:
                self._latest = replace(last, stamp=stamp, preview=b"")
        if self._latest:
            readings["detections"] = self._latest

    def take_picture(self) -> Picture:
        """The same array as before if nothing has moved."""
        model, data = self.engine.model, self.engine.data
        now = np.hstack((data.geom_xpos, data.geom_xmat, model.geom_rgba))
        if self.picture is None or self._drawn is None or np.abs(now - self._drawn).max() > _STILL:
            axes = self._carrier.xmat.reshape(3, 3)
            lens = self._carrier.xpos + axes @ self._mount[:3, 3]
            self.picture, self._drawn = self._renderer.picture(lens, axes @ self._mount[:3, :3]), now
        return self.picture

    def report(self, truth: dict[str, Any]) -> None:
        """The true mount, in the robot file's terms."""
        x, y, height, roll, pitch, yaw = mount_of(self._mount)
        truth["camera"] = {"mount": [x, y, yaw], "height": height, "pitch": pitch, "roll": roll}
        truth["camera"]["light"] = self._gains.tolist()

    def _is_due(self, stamp: float) -> bool:
        age = self.simulator.time - stamp
        patient = self._perception.awaits_joints(stamp) and age < self.simulator.robot.safety.stale_after
        return has_passed(age, self._camera.simulated.delay) and not patient

    @cached_property
    def _renderer(self) -> Renderer:
        from missiontree.simulation.physics.renderer import Renderer

        renderer = Renderer(self.engine, self._lens)
        renderer.light(self._gains, self._sun)
        return renderer
