"""From a stamped picture to the camera's reading: the one way, for devices, ROS topics and rendered pictures."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from missiontree.config.robot import Robot
from missiontree.core.clock import has_passed
from missiontree.core.errors import InputError
from missiontree.core.observation import Detections, Observation, PictureBox
from missiontree.drivers.camera.joint_track import JointTrack
from missiontree.skills.vision import CameraModel, Detector, Picture, Shot, Sighting
from missiontree.skills.vision.extra import require
from missiontree.skills.vision.field_of_view import span_of
from missiontree.skills.vision.pipeline import Pipeline

NO_JOINTS = "rides on the arm, whose joints at the moment of the picture are not known"
DARK = "is dark; is its lens covered, or the light off?"
_PREVIEW_PERIOD = 0.3  # s
_PREVIEW_SIDE, _PREVIEW_QUALITY = 480, 60  # pixels at most, and JPEG's
_BLACK, _DIM, _FLAT = 20, 48, 10  # grey levels; a covered lens at full gain gives an even, dim grey
_PATCHES = (80, 60)  # whose means are judged, so that noise and hot pixels do not count as light


class Perception:
    """`follow` is for the tick. `see` may take long, and may be called from one other thread.

    What is seen is placed in the base frame as it lay at the picture's stamp, and on the wrist by the joints of
    that moment. Whoever uses it looks up the base's pose by that stamp. Making one raises InputError.
    """

    def __init__(self, robot: Robot) -> None:
        assert robot.camera is not None
        require("camera")
        self._arm, self._camera = robot.arm, robot.camera
        self._pipeline = robot.camera.pipeline(robot.detector_kinds)
        names = (choice.name for choice in robot.camera.detectors)
        self._pipeline.detectors = self.detectors = tuple(map(_Watched, names, self._pipeline.detectors))
        self._joints = JointTrack() if robot.camera.attached_to == "wrist" else None
        self._previewed, self._since_preview = -math.inf, 0  # its stamp, and the pictures since

    def use_lens(self, lens: CameraModel) -> None:
        """In place of the robot file's."""
        self._pipeline = Pipeline(self.detectors, lens, self._camera.mask)

    def follow(self, observation: Observation) -> None:
        """Takes each tick's cleaned readings."""
        if self._joints and observation.arm:
            self._joints.add(observation.arm)

    def awaits_joints(self, stamp: float) -> bool:
        """Whether the arm has yet to report from after that moment."""
        return self._joints is not None and self._joints.newest < stamp

    def see(self, picture: Picture, stamp: float) -> Detections:
        """Whatever goes wrong is named in the reading's `fault`."""
        blank = Detections(stamp, (), size=picture.shape[1::-1], preview=self._preview(picture, stamp))
        if is_dark(picture):
            return replace(blank, fault=DARK)
        joints = self._joints.at(stamp) if self._joints else None
        is_placed = joints is not None or self._joints is None
        pose = self._camera.pose(self._arm, joints)
        try:
            found = self._pipeline.detect(picture, pose, mounted=is_placed)
        except InputError as error:
            return replace(blank, fault=f"does not fit its robot file: {error}")
        except _DetectorRaised as error:
            return replace(blank, fault=str(error))
        lens = self._pipeline.shot(picture, pose).camera
        boxes = tuple(_box(sighting, lens) for sighting in found)
        if not is_placed:
            return replace(blank, boxes=boxes, fault=NO_JOINTS)
        x, y = pose[:2, 3].tolist()
        placed = filter(None, (sighting.detection() for sighting in found))
        seen = tuple(each for each in placed if math.hypot(each.x - x, each.y - y) <= self._camera.range_max)
        return replace(blank, seen=seen, boxes=boxes, span=span_of(lens))

    def _preview(self, picture: Picture, stamp: float) -> bytes:
        import cv2

        # Mission time stands still in a pause, so the pictures are counted too.
        self._since_preview += 1
        waited = max(stamp - self._previewed, self._since_preview / self._camera.rate)
        if not has_passed(waited, _PREVIEW_PERIOD):
            return b""
        self._previewed, self._since_preview = stamp, 0
        if (scale := _PREVIEW_SIDE / max(picture.shape)) < 1:
            size = [max(1, round(side * scale)) for side in picture.shape[1::-1]]
            picture = np.asarray(cv2.resize(picture, size, interpolation=cv2.INTER_AREA), np.uint8)
        return cv2.imencode(".jpg", picture, (cv2.IMWRITE_JPEG_QUALITY, _PREVIEW_QUALITY))[1].tobytes()


def is_dark(picture: Picture) -> bool:
    import cv2

    if picture[::16, ::16].mean() >= _DIM:
        return False
    patches = cv2.resize(picture, _PATCHES, interpolation=cv2.INTER_AREA).max(axis=2)
    brightest = int(patches.max())
    return brightest < _BLACK or (brightest < _DIM and brightest - int(patches.min()) < _FLAT)


class _DetectorRaised(Exception):
    pass


class _Watched(Detector):
    """Times a detector, and puts its name to what it raises."""

    def __init__(self, name: str, detector: Detector) -> None:
        self.name, self._detector = name, detector
        self.seconds = 0.0  # for its last picture

    def detect(self, shot: Shot) -> Iterable[Sighting]:
        began = time.monotonic()
        try:
            found = [*self._detector.detect(shot)]
            for each in found:
                if not isinstance(each, Sighting):
                    raise TypeError(f"it gave a {type(each).__name__}, which is no Sighting")
        except Exception as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            raise _DetectorRaised(f"has a detector, {self.name}, that raised {cause}") from error
        self.seconds = time.monotonic() - began
        return found


def _box(sighting: Sighting, lens: CameraModel) -> PictureBox:
    left, top, right, bottom = (round(float(edge), 1) for edge in sighting.box)
    rays = lens.rays(np.array(sighting.corners)) if sighting.corners else np.empty((0, 3))
    flat = (rays[:, :2] / rays[:, 2:]).round(6).ravel().tolist() if np.isfinite(rays).all() else ()
    score = round(float(sighting.score), 2)
    return PictureBox(str(sighting.name), (left, top, right, bottom), score, tuple(flat))
