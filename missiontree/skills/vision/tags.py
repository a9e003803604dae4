"""AprilTags and ArUco markers, with their poses."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np

from missiontree.core.geometry import Floats
from missiontree.skills.vision.camera_model import CameraModel
from missiontree.skills.vision.interface import (
    TAG_CORNERS,
    Detector,
    Picture,
    Shot,
    Sighting,
    as_position,
    box_round,
)
from missiontree.skills.vision.settings import Mark, TagSettings

_WORST_MISS = 0.2  # of a tag's size in the picture
_MENDABLE_BITS = {"36h11": 5, "36h10": 4, "25h9": 4}  # older OpenCV takes these for 0
_ALONG = np.linspace(0.15, 0.85, 12)  # where each side is measured
_ACROSS = np.linspace(-1, 1, 13)


def dictionary_of(family: str) -> cv2.aruco.Dictionary:
    name = f"DICT_APRILTAG_{family}" if "h" in family else f"DICT_{family.upper()}"
    return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, name))


class TagDetector(Detector):
    def __init__(self, settings: TagSettings) -> None:
        self._settings, dictionary = settings, dictionary_of(settings.family)
        dictionary.maxCorrectionBits = _MENDABLE_BITS.get(settings.family, dictionary.maxCorrectionBits)
        self._cells = dictionary.markerSize + 2
        parameters = cv2.aruco.DetectorParameters()
        # Reading only the middle of each cell finds small and slanted tags.
        parameters.perspectiveRemovePixelPerCell, parameters.perspectiveRemoveIgnoredMarginPerCell = 8, 0.25
        if dictionary.markerSize == 4:  # with one bit mended, much clutter would pass for a tag
            parameters.errorCorrectionRate = 0.0
        self._finder = cv2.aruco.ArucoDetector(dictionary, parameters)

    def detect(self, shot: Shot) -> Iterator[Sighting]:
        grey = np.asarray(cv2.cvtColor(shot.picture, cv2.COLOR_BGR2GRAY), np.uint8)
        outlines, ids, _ = self._finder.detectMarkers(grey)
        for number, rough in zip([] if ids is None else map(int, np.ravel(ids)), outlines, strict=True):
            corners = np.reshape(rough, (4, 2)).astype(np.float64)
            for _turn in range(2):
                corners = _sharpened(corners, grey, shot.camera, self._cells)
            mark = self._settings.names.get(number) or Mark(name=f"tag_{number}")
            size = mark.size or self._settings.size
            pose = tag_pose(corners, size, shot.camera) if size else None
            position = yaw = None
            if pose is not None:
                placed = shot.pose @ pose
                position = as_position((placed @ (*mark.offset, 1.0))[:3])
                edge = placed[:3, 0] if abs(placed[2, 0]) < math.sqrt(0.5) else placed[:3, 1]  # a level one
                yaw = math.atan2(edge[1], edge[0])
            box, outline = box_round(corners, shot, shot), tuple((x, y) for x, y in corners.tolist())
            yield Sighting(mark.name, box, 1.0, None, position, mark.width, yaw, outline, pose)


def _sharpened(corners: Floats, grey: Picture, camera: CameraModel, cells: int) -> Floats:
    """Where the four sides meet. A corner's own pixels are blurred inwards, which puts a tag too far away."""
    sides = np.roll(corners, -1, axis=0) - corners
    lengths = np.hypot(*sides.T)
    outward = sides[:, ::-1] * (1, -1) / lengths[:, None]
    depths = abs((np.roll(sides, -1, axis=0) * outward).sum(axis=1))
    reach = (outward * np.clip(0.6 * depths / cells, 1.2, 3 + 0.02 * depths)[:, None])[:, None]
    points = corners[:, None] + _ALONG[:, None] * sides[:, None]
    at = (
        (points[:, :, None] + _ACROSS[:, None] * reach[:, None])
        .reshape(-1, len(_ACROSS), 2)
        .astype(np.float32)
    )
    profiles = cv2.remap(grey, at[..., 0], at[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    rises = np.diff(np.asarray(profiles, np.float64)).clip(0).reshape(4, len(_ALONG), -1) ** 2
    weights = rises.sum(axis=2, keepdims=True) + 1e-9
    edges = points + reach * (rises @ (_ACROSS[:-1] + _ACROSS[1:])[:, None] / 2) / weights
    rays = camera.rays(edges.reshape(-1, 2)).reshape(4, -1, 3) * np.sqrt(weights)
    if not np.isfinite(rays).all():
        return corners
    planes = np.linalg.eigh(rays.transpose(0, 2, 1) @ rays)[1][..., 0]  # through the lens and each side
    meeting = np.cross(np.roll(planes, 1, axis=0), planes)
    sharp = camera.project(meeting * np.sign(meeting[:, 2:]))
    return sharp if (abs(sharp - corners) < 2.5 + 0.04 * lengths.max()).all() else corners


def tag_pose(corners: Floats, size: float, camera: CameraModel) -> Floats | None:
    """4 x 4, from the tag's frame to the optical frame; None where there are no rays, or no square fits."""
    rays = camera.rays(corners)
    if not np.isfinite(rays).all():
        return None
    flat, lens = np.ascontiguousarray(rays[:, :2] / rays[:, 2:]), (np.eye(3), np.zeros(4))
    starts: list[tuple[Any, Any]] = []
    # A square looks nearly the same tilted either way, and IPPE gives both. It fails on one that faces the lens.
    for method in (cv2.SOLVEPNP_IPPE, cv2.SOLVEPNP_SQPNP):
        with contextlib.suppress(cv2.error):
            starts += zip(*cv2.solvePnPGeneric(TAG_CORNERS, flat, *lens, flags=method)[1:3], strict=True)
    poses, worst = [], _WORST_MISS * np.ptp(corners, axis=0).max()
    for first_turn, first_shift in starts:
        turn, shift = cv2.solvePnPRefineLM(TAG_CORNERS, flat, *lens, first_turn, first_shift)
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = cv2.Rodrigues(turn)[0], shift.ravel() * size
        points = size * TAG_CORNERS @ pose[:3, :3].T + pose[:3, 3]
        if (miss := np.linalg.norm(camera.project(points) - corners)) < worst:
            poses.append((miss, pose))
    return min(poses, key=lambda each: float(each[0]))[1] if poses else None
