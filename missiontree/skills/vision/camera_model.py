"""A lens: from points to pixels, and from pixels to rays.

Points are in the optical frame: x right, y down, z ahead. A pixel's centre has whole coordinates, as in OpenCV.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats

_OPTICAL_AXES = np.array(((0.0, 0.0, 1.0), (-1.0, 0.0, 0.0), (0.0, -1.0, 0.0)))  # columns, in a body's frame
_SAME_SHAPE = 0.01  # by which two aspect ratios may differ through rounding
_RAY_MISS = 0.25  # pixels
_WIDEST = math.radians(87)  # off the axis


@dataclass(frozen=True)
class CameraModel:
    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: tuple[float, ...] = ()
    """OpenCV's k1, k2, p1, p2, k3, k4, k5, k6, or as many as there are; of a fisheye, k1 to k4."""
    fisheye: bool = False

    @classmethod
    def pinhole(cls, width: int, height: int, field_of_view: float) -> CameraModel:
        """With square pixels. `field_of_view` is from the left edge to the right, in radians."""
        focal = width / 2 / math.tan(field_of_view / 2)
        return cls(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)

    @property
    def matrix(self) -> Floats:
        return np.array(((self.fx, 0.0, self.cx), (0.0, self.fy, self.cy), (0.0, 0.0, 1.0)))

    def scaled(self, width: int, height: int) -> CameraModel:
        """For the same view at another resolution. Raises ValueError for another shape, which is a crop."""
        if (width, height) == (self.width, self.height):
            return self
        if abs(width / self.width * self.height / height - 1) > _SAME_SHAPE:
            raise ValueError(
                f"the calibration is for {self.width} x {self.height} pictures, and this one is {width} x {height}, "
                "which is another shape; calibrate at this resolution, or set the camera to that one"
            )
        return self.stretched(width, height)

    def stretched(self, width: int, height: int) -> CameraModel:
        """For its pictures once they are resized."""
        across, down = width / self.width, height / self.height
        cx, cy = (self.cx + 0.5) * across - 0.5, (self.cy + 0.5) * down - 0.5
        return replace(self, width=width, height=height, fx=self.fx * across, fy=self.fy * down, cx=cx, cy=cy)

    def project(self, points: Floats) -> Floats:
        """N x 3 points as N x 2 pixels. NaN for one behind the lens, or beyond where the distortion folds back."""
        points = np.asarray(points, dtype=np.float64).reshape(-1, 3)
        flat = points[:, :2] / np.where(points[:, 2:] > 0, points[:, 2:], np.nan)
        flat[flat[:, 0] ** 2 + flat[:, 1] ** 2 > self._radii[0][-1] ** 2] = np.nan
        pixels: Floats = self._distorted(flat) * (self.fx, self.fy) + (self.cx, self.cy)
        return pixels

    def rays(self, pixels: Floats) -> Floats:
        """N x 2 pixels as N x 3 unit vectors. NaN where no ray projects back onto the pixel."""
        seen = (np.asarray(pixels, dtype=np.float64).reshape(-1, 2) - (self.cx, self.cy)) / (self.fx, self.fy)
        flat = self._undistorted(seen) if self.fisheye or any(self.distortion) else seen
        rays = np.column_stack((flat, np.ones(len(flat))))
        unit: Floats = rays / np.linalg.norm(rays, axis=1, keepdims=True)
        return unit

    def holds(self, pixels: Floats) -> NDArray[np.bool_]:
        """Which of N x 2 pixels are in the picture."""
        inside = (pixels > -0.5) & (pixels < (self.width - 0.5, self.height - 0.5))
        return np.asarray(inside[:, 0] & inside[:, 1])

    def usable_share(self) -> float:
        """Of the picture, the share whose pixels have rays."""
        across, down = np.meshgrid(np.linspace(0, self.width - 1, 40), np.linspace(0, self.height - 1, 30))
        return float(np.isfinite(self.rays(np.column_stack((across.ravel(), down.ravel())))[:, 0]).mean())

    def _undistorted(self, seen: Floats) -> Floats:
        """The radial part is inverted by a table, and the small tangential part by iteration."""
        true_radii, seen_radii = self._radii
        aim = seen
        for _ in range(12):
            radius = np.maximum(np.hypot(*aim.T), 1e-12)
            flat: Floats = aim * (np.interp(radius, seen_radii, true_radii) / radius)[:, None]
            miss = seen - self._distorted(flat)
            if not (np.abs(miss) > 1e-7).any():
                break
            aim = aim + miss
        flat[~(np.hypot(*(miss * (self.fx, self.fy)).T) < _RAY_MISS)] = np.nan
        return flat

    @cached_property
    def _radii(self) -> tuple[Floats, Floats]:
        """Distances from the axis at z = 1, before and after distortion, as far as the second grows."""
        true = np.tan(np.linspace(0, _WIDEST, 1000))
        seen = true * self._stretch(true**2)
        folds = np.flatnonzero(~(np.diff(seen) > 0))
        end = folds[0] + 1 if len(folds) else len(true)
        return true[:end], seen[:end]

    def _stretch(self, square: Floats) -> Floats:
        k = (*self.distortion, *(0.0,) * 8)
        if self.fisheye:
            radius = np.maximum(np.sqrt(square), 1e-12)
            angle = np.arctan(radius)
            stretch: Floats = angle * np.polyval((k[3], k[2], k[1], k[0], 1.0), angle**2) / radius
        else:
            above = 1 + square * (k[0] + square * (k[1] + square * k[4]))
            stretch = above / (1 + square * (k[5] + square * (k[6] + square * k[7])))
        return stretch

    def _distorted(self, flat: Floats) -> Floats:
        if not (self.fisheye or any(self.distortion)):
            return flat
        x, y = flat.T
        square = x * x + y * y
        stretch = self._stretch(square)
        p1, p2 = (0.0, 0.0) if self.fisheye else (*self.distortion, 0.0, 0.0, 0.0)[2:4]
        across = x * stretch + 2 * p1 * x * y + p2 * (square + 2 * x * x)
        return np.column_stack((across, y * stretch + p1 * (square + 2 * y * y) + 2 * p2 * x * y))


def optical_pose(x: float, y: float, z: float, roll: float, pitch: float, yaw: float) -> Floats:
    """The 4 x 4 transform from the optical frame to that of a lens's parent.

    With no turns the lens looks along x, upright. As in a URDF, it turns by yaw, then pitch (down), then roll.
    """
    (cr, cp, cy), (sr, sp, sy) = np.cos((roll, pitch, yaw)), np.sin((roll, pitch, yaw))
    body = (
        (cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr),
        (sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr),
        (-sp, cp * sr, cp * cr),
    )
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = np.array(body) @ _OPTICAL_AXES, (x, y, z)
    return pose


def mount_of(pose: Floats) -> tuple[float, float, float, float, float, float]:
    """The inverse of `optical_pose`: x, y, z, roll, pitch and yaw."""
    body = pose[:3, :3] @ _OPTICAL_AXES.T
    level = math.hypot(body[0, 0], body[1, 0])
    if level > 1e-9:
        roll, yaw = math.atan2(body[2, 1], body[2, 2]), math.atan2(body[1, 0], body[0, 0])
    else:  # looking straight up or down, roll and yaw are one turn
        roll, yaw = 0.0, math.atan2(-body[0, 1], body[1, 1])
    x, y, z = pose[:3, 3].tolist()
    return x, y, z, roll, math.atan2(-body[2, 0], level), yaw
