"""AprilTags and ArUco markers, with their poses."""

from __future__ import annotations

import math
from collections.abc import Iterator

import cv2
import numpy as np

from missiontree.core.geometry import Floats
from missiontree.skills.vision.camera_model import CameraModel
from missiontree.skills.vision.interface import Detector, Picture, Shot, Sighting, as_position
from missiontree.skills.vision.settings import Mark, TagSettings

_SQUARE = np.array(((-0.5, 0.5, 0), (0.5, 0.5, 0), (0.5, -0.5, 0), (-0.5, -0.5, 0)))


def dictionary_of(family: str) -> cv2.aruco.Dictionary:
    name = f"DICT_APRILTAG_{family}" if "h" in family else f"DICT_{family.upper()}"
    return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, name))


class TagDetector(Detector):
    def __init__(self, settings: TagSettings) -> None:
        self._settings = settings
        parameters = cv2.aruco.DetectorParameters()
        parameters.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
        self._finder = cv2.aruco.ArucoDetector(dictionary_of(settings.family), parameters)

    def detect(self, shot: Shot) -> Iterator[Sighting]:
        for number, corners in self.find(shot.picture):
            mark = self._settings.names.get(number) or Mark(name=f"tag_{number}")
            size = mark.size or self._settings.size
            pose = tag_pose(corners, size, shot.camera) if size else None
            position = yaw = None
            if pose is not None:
                placed = shot.pose @ pose
                position = as_position((placed @ (*mark.offset, 1.0))[:3])
                edge = placed[:3, 0] if abs(placed[2, 0]) < math.sqrt(0.5) else placed[:3, 1]  # a level one
                yaw = math.atan2(edge[1], edge[0])
            (left, top), (right, bottom) = (
                (corners.min(axis=0) + 0.5).tolist(),
                (corners.max(axis=0) + 0.5).tolist(),
            )
            outline = tuple((x, y) for x, y in corners.tolist())
            yield Sighting(
                mark.name, (left, top, right, bottom), 1.0, None, position, mark.width, yaw, outline, pose
            )

    def find(self, picture: Picture) -> list[tuple[int, Floats]]:
        """Each tag's id and its 4 x 2 corners."""
        corners, ids, _ = self._finder.detectMarkers(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY))
        numbers = [] if ids is None else np.ravel(ids).tolist()
        return [
            (n, np.reshape(each, (4, 2)).astype(np.float64)) for n, each in zip(numbers, corners, strict=True)
        ]


def tag_pose(corners: Floats, size: float, camera: CameraModel) -> Floats | None:
    """4 x 4, from the tag's frame to the optical frame; None where the calibration has no rays."""
    rays = camera.rays(corners)
    if not np.isfinite(rays).all():
        return None
    flat = np.ascontiguousarray(rays[:, :2] / rays[:, 2:])
    solved, turn, shift = cv2.solvePnP(_SQUARE * size, flat, np.eye(3), np.zeros(4), flags=cv2.SOLVEPNP_SQPNP)
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = cv2.Rodrigues(turn)[0], shift.ravel()
    return pose if solved else None
