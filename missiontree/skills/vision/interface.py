"""What a detector is given, and what it answers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.core.observation import Detection
from missiontree.skills.vision.camera_model import CameraModel

Picture = NDArray[np.uint8]
"""Rows x columns x 3, in OpenCV's order: blue, green, red."""
Box = tuple[float, float, float, float]
"""Left, top, right and bottom edge in pixels. The whole picture is (0, 0, width, height)."""
TAG_CORNERS = np.array(((-0.5, 0.5, 0), (0.5, 0.5, 0), (0.5, -0.5, 0), (-0.5, -0.5, 0)))
"""Of a tag of size 1, in its own frame, clockwise from the top left."""


@dataclass(frozen=True, eq=False)
class Shot:
    """One picture, and how it was taken."""

    picture: Picture
    camera: CameraModel
    """At the picture's own resolution."""
    pose: Floats
    """4 x 4, from the optical frame to the base frame, whose z = 0 is the floor."""
    mounted: bool = True
    """False if it may have been taken from somewhere else, so that nothing may be rejected for its place."""
    hidden: NDArray[np.bool_] | None = None
    """Rows x columns: where the robot sees its own parts."""

    @property
    def lens(self) -> Floats:
        """Where the lens is, in the base frame."""
        return self.pose[:3, 3]

    def rays(self, pixels: Floats) -> Floats:
        """N x 2 pixels as unit vectors from the lens, in the base frame; NaN where the calibration has none."""
        return self.camera.rays(pixels) @ self.pose[:3, :3].T

    def project(self, points: Floats) -> Floats:
        """N x 3 points of the base frame as pixels; NaN for one that the lens cannot see."""
        return self.camera.project((np.asarray(points) - self.lens) @ self.pose[:3, :3])

    def on_plane(self, pixels: Floats, z: float) -> Floats:
        """Where the pixels' rays meet the level plane at height `z`; NaN for a ray that never does."""
        rays = self.rays(pixels)
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = (z - self.lens[2]) / rays[:, 2:]
        points: Floats = self.lens + rays * np.where(np.isfinite(reach) & (reach > 0), reach, np.nan)
        return points


@dataclass(frozen=True)
class Sighting:
    """One thing in one picture. What the detector cannot tell is None."""

    name: str
    box: Box
    score: float = 1.0
    """From 0 to 1."""
    colour: str | None = None
    position: tuple[float, float, float] | None = None
    """Of its centre, in the base frame."""
    width: float | None = None
    """On the level, the narrow way."""
    yaw: float | None = None
    """The direction of that width in the base frame, for something that is not round."""
    corners: tuple[tuple[float, float], ...] = ()
    """A tag's, in pixels, clockwise from its own top left."""
    tag_pose: Floats | None = field(default=None, compare=False, repr=False)
    """4 x 4, from a tag's frame (x right, y up, z out of its face) to the optical frame."""

    def detection(self) -> Detection | None:
        """As behaviours get it. They have no use for a thing without a position."""
        if self.position is None:
            return None
        return Detection(self.name, *self.position, width=self.width, yaw=self.yaw)


class Detector(ABC):
    """A subclass in a plugin can be named under `camera.detectors`: `ConeDetector` is `cone`.

    Its settings there are the arguments of its constructor. It runs off the tick, on one picture at a time.
    """

    @abstractmethod
    def detect(self, shot: Shot) -> Iterable[Sighting]:
        """It must leave the picture as it is."""


def box_round(pixels: Floats, found_in: Shot, shot: Shot) -> Box:
    """In `shot`, round N x 2 pixels of `found_in`, which is the same view at any size."""
    width, height = shot.camera.width, shot.camera.height
    edges = (pixels + 0.5) * (width / found_in.camera.width, height / found_in.camera.height)
    (left, top), (right, bottom) = np.fmin.reduce(edges).tolist(), np.fmax.reduce(edges).tolist()
    return max(0.0, left), max(0.0, top), min(float(width), right), min(float(height), bottom)


def as_position(point: Floats) -> tuple[float, float, float] | None:
    x, y, z = np.ravel(point).tolist()
    return (x, y, z) if np.isfinite(point).all() else None
