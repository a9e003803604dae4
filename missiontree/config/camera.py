"""`camera` in a robot file: where it sits, its lens, and what it looks for."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from missiontree.config.arm import Arm
from missiontree.core.errors import InputError, Problem
from missiontree.core.files import Files
from missiontree.core.geometry import ORIGIN, Floats
from missiontree.core.settings import (
    Hertz,
    Metres,
    Number,
    PoseValue,
    Radians,
    Seconds,
    Settings,
    Whole,
    locate,
)
from missiontree.core.yaml_reader import Yaml
from missiontree.skills.arm.kinematics import forward, hand_axes
from missiontree.skills.vision.camera_info import read_camera_info
from missiontree.skills.vision.camera_model import CameraModel, optical_pose
from missiontree.skills.vision.interface import Detector
from missiontree.skills.vision.pipeline import Pipeline, make_detector, plugin_arguments
from missiontree.skills.vision.settings import DetectorChoice, Share

_USUAL_RESOLUTION = (640, 480)
_WIDEST_PINHOLE = math.radians(170)
_LOOKS_DOWN = math.radians(55)
Side = Annotated[Whole, Field(ge=16, le=8192)]
Outline = Annotated[tuple[tuple[Share, Share], ...], Field(min_length=3)]


class SimulatedCamera(Settings):
    """What `--sim physics` makes of the camera. The errors are standard deviations, drawn once from the seed."""

    detector: Literal["auto", "pixels", "ideal"] = "auto"
    """`pixels` runs the detectors on rendered pictures; `ideal` is the kinematic simulator's. `auto` renders if
    the world has tags or colours, and OpenCV and OpenGL are there."""
    mount_error: Metres = Field(default=0.002, ge=0, le=0.5)
    """Along each axis. The robot is not told of it."""
    aim_error: Radians = Field(default=math.radians(0.3), ge=0, le=0.5)
    """About each axis."""
    light: Number = Field(default=1.0, ge=0, le=4)
    """The brightness; 0 is night."""
    light_error: Number = Field(default=0.15, ge=0, le=1)
    """As a share of the brightness. The light's tint is off by a quarter of that."""
    delay: Seconds = Field(default=0.08, ge=0, le=2)
    """From a picture's exposure to its detections."""


class Camera(Settings):
    attached_to: Literal["base", "wrist"] = "base"
    """A camera over a desk is attached to the base. On the wrist, the mount is in the gripper's frame: from the
    tip, x where it points, y towards the fixed jaw."""
    mount: PoseValue = ORIGIN
    """Where it sits and looks, in the base frame."""
    height: Metres = 0.0
    """Of the lens above the floor; on the wrist, its z."""
    pitch: Radians = Field(default=0.0, ge=-math.pi - 0.01, le=math.pi + 0.01)
    """Positive looks down."""
    roll: Radians = Field(default=0.0, ge=-math.tau, le=math.tau)
    """Positive is clockwise, seen from behind."""
    field_of_view: Radians = Field(default=math.pi / 2, gt=0, le=math.tau + 0.01)
    """From the picture's left edge to its right."""
    resolution: tuple[Side, Side] | None = None
    """Width and height in pixels. By default the calibration's, or 640 x 480."""
    calibration: str | None = None
    """A ROS camera_info file, beside the robot file. Without it, the lens is a pinhole of field_of_view."""
    exposure: Seconds | None = Field(default=None, gt=0, le=1)
    """Fixes a device's exposure time. By default the device chooses."""
    white_balance: Number | None = Field(default=None, ge=1000, le=12000)
    """Fixes a device's white balance, in kelvin."""
    delay: Seconds = Field(default=0.0, ge=0, le=1)
    """By how much a device's pictures are older than it says."""
    detectors: tuple[DetectorChoice, ...] = ()
    mask: tuple[Outline, ...] = ()
    """Polygons in which the camera sees the robot itself: [x, y] as shares of the picture, from its top left."""
    range_max: Metres = Field(default=3.0, gt=0)
    rate: Hertz = Field(default=10.0, gt=0)
    noise: Metres = Field(default=0.002, ge=0)
    """Standard deviation of a simulated position, close up."""
    noise_per_metre: Number = Field(default=0.005, ge=0)
    miss_rate: Number = Field(default=0.05, ge=0, le=1)
    """The share of simulated frames that overlook a given thing."""
    simulated: SimulatedCamera = Field(default_factory=SimulatedCamera)

    @model_validator(mode="after")
    def _is_possible(self) -> Camera:
        if self.detectors and not self.calibration and self.field_of_view > _WIDEST_PINHOLE:
            raise ValueError("detectors need a field_of_view below 170 deg, or a calibration")
        if self.attached_to == "base" and self.height < 0:
            raise ValueError("the height puts the lens under the floor")
        return self

    @property
    def looks_ahead(self) -> bool:
        """Whether it looks out from the base, rather than down on a desk or from the wrist."""
        return self.attached_to == "base" and abs(self.pitch) < _LOOKS_DOWN

    def lens(self) -> CameraModel:
        """At `resolution`. It reads the calibration's file, and raises InputError."""
        if self.calibration is None:
            return CameraModel.pinhole(*self.resolution or _USUAL_RESOLUTION, self._pinhole_angle)
        model = read_camera_info(Path(self.calibration))
        try:
            return model.scaled(*self.resolution) if self.resolution else model
        except ValueError as error:
            raise InputError.at("camera.resolution", str(error)) from None

    def pose(self, arm: Arm | None = None, joints: Sequence[float] | None = None) -> Floats:
        """4 x 4, from the optical frame to the base frame. On the wrist it needs the arm, by default at home."""
        mount = optical_pose(self.mount.x, self.mount.y, self.height, self.roll, self.pitch, self.mount.yaw)
        if self.attached_to == "base":
            return mount
        if arm is None:
            raise ValueError("a camera on the wrist needs an arm")
        return gripper_pose(arm, arm.home if joints is None else joints) @ mount

    def pipeline(self, plugins: Mapping[str, type[Detector]] | None = None) -> Pipeline:
        """Its detectors, ready to run. `plugins` is the robot's `detector_kinds`. Raises InputError."""
        detectors = [make_detector(choice, plugins or {}) for choice in self.detectors]
        return Pipeline(detectors, self.lens() if self.calibration else self._pinhole_angle, self.mask)

    @property
    def _pinhole_angle(self) -> float:
        return min(self.field_of_view, _WIDEST_PINHOLE)


def gripper_pose(arm: Arm, joints: Sequence[float]) -> Floats:
    """4 x 4, to the base frame from the gripper's: at the tip, x where it points, y towards the fixed jaw."""
    cos, sin = math.cos(arm.mount.yaw), math.sin(arm.mount.yaw)
    pose = np.eye(4)
    pose[:3, :3] = np.array(((cos, -sin, 0), (sin, cos, 0), (0, 0, 1))) @ hand_axes(joints)[[2, 0, 1]].T
    pose[:3, 3] = arm.from_shoulder(forward(joints).point)
    return pose


def with_files_found(
    camera: Camera, document: Yaml, files: Files, plugins: Mapping[str, type[Detector]], notes: list[Problem]
) -> Camera:
    """With absolute paths, once its calibration and its plugins' settings are checked. Raises InputError."""

    def beside(name: str) -> str:
        return os.path.abspath(Path(document.place.file).parent / os.path.expanduser(name.replace("\\", "/")))

    if camera.calibration is not None:
        path = beside(camera.calibration)
        model = read_camera_info(Path(path), files, locate(document, ("camera", "calibration")))
        try:
            model.scaled(*camera.resolution or (model.width, model.height))
        except ValueError as error:
            raise InputError.at(locate(document, ("camera", "resolution")), str(error)) from None
        camera = camera.model_copy(update={"calibration": path})
    choices = []
    for index, choice in enumerate(camera.detectors):
        place = locate(document, ("camera", "detectors", index))
        if choice.onnx:
            onnx = choice.onnx.model_copy(update={"model": beside(choice.onnx.model)})
            choice = choice.model_copy(update={"onnx": onnx})
            if not os.path.isfile(onnx.model):  # a rehearsal or a replay does without it
                notes.append(Problem(place, f"there is no model at {onnx.model}", warning=True))
        elif choice.model_extra:
            try:
                plugin_arguments(choice, plugins)
            except ValueError as error:
                raise InputError.at(place, str(error)) from None
        choices.append(choice)
    return camera.model_copy(update={"detectors": tuple(choices)}) if choices else camera
