"""Fitting an upright block or cylinder to what a picture shows of it."""

from __future__ import annotations

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.skills.vision.interface import Picture, Shot

_TURNS = np.arange(24) * math.tau / 24
_DIRECTIONS = np.column_stack((np.cos(_TURNS), np.sin(_TURNS)))
_ACROSS = np.arange(-3.0, 3.5, 0.5)  # pixels at which an edge is sampled
_SPOKES = 64


class Solid:
    """A pose of it is (x, y, z, yaw): its centre in the base frame, and the direction of a face."""

    def __init__(self, is_round: bool, width: float, height: float) -> None:
        self.is_round, self.width, self.height = is_round, width, height
        ring = _DIRECTIONS if is_round else np.array(((1, 1), (-1, 1), (-1, -1), (1, -1)))
        self._ring = np.tile(ring @ (1, 1j), 2) * width / 2
        self._rises = np.repeat((-height / 2, height / 2), len(ring))
        self.yaws = np.zeros(1) if is_round else np.arange(12) * math.pi / 24

    def corners(self, poses: Floats, shot: Shot) -> Floats:
        """For N poses, the N x corners x 2 pixels."""
        level = self._ring * np.exp(1j * poses[:, 3:])
        points = np.stack(
            (poses[:, :1] + level.real, poses[:, 1:2] + level.imag, poses[:, 2:3] + self._rises), 2
        )
        return shot.project(points.reshape(-1, 3)).reshape(len(poses), -1, 2)

    def outline(self, pose: Floats, shot: Shot) -> Floats | None:
        """None if the lens cannot see all of it."""
        corners = self.corners(pose[None], shot)[0]
        return corners[_hull(corners)] if np.isfinite(corners).all() else None

    def overlap(self, poses: Floats, other: Floats, within: float = 0.8) -> NDArray[np.bool_]:
        """Which of these poses are on the level of `other`, and `within` so many widths of it."""
        apart = poses[..., :3] - other[:3]
        is_near = np.hypot(apart[..., 0], apart[..., 1]) < within * self.width
        return np.asarray(is_near & (abs(apart[..., 2]) < self.height / 2))

    def guess(self, border: Floats, is_free: NDArray[np.bool_], shot: Shot) -> Floats | None:
        """The pose that reaches as far in every direction as these pixels, where nothing else may hide it."""
        reaches = border @ _DIRECTIONS.T
        seen, weights = reaches.max(axis=0) + 0.3, np.where(is_free[reaches.argmax(axis=0)], 1.0, 0.15)
        middle = (border.min(axis=0) + border.max(axis=0)) / 2
        distance = shot.camera.fx * (self.width + self.height) / (np.ptp(border, axis=0).sum() + 2) * 1.4
        distance, yaw = max(distance, self.width + self.height), 0.0
        for _ in range(2):
            centre = shot.lens + distance * shot.rays(middle)[0]
            poses = np.column_stack((np.tile(centre, (len(self.yaws), 1)), self.yaws))
            model = ((self.corners(poses, shot) - middle) @ _DIRECTIONS.T).max(axis=1)
            if not np.isfinite(model).all():
                return None
            # For each yaw, the scale and the middle that fit best.
            terms = np.dstack((model, np.broadcast_to(_DIRECTIONS, (*model.shape, 2)))) * weights[:, None]
            across = terms.transpose(0, 2, 1)
            fits = np.linalg.solve(across @ terms + 1e-9 * np.eye(3), across @ (seen * weights)[:, None])
            best = int((((terms @ fits)[..., 0] - seen * weights) ** 2).sum(axis=1).argmin())
            distance, middle, yaw = distance / max(fits[best, 0, 0], 0.2), fits[best, 1:, 0], self.yaws[best]
        return np.append(shot.lens + distance * shot.rays(middle)[0], yaw)

    def refined(self, pose: Floats, shot: Shot, labels: Picture, label: int) -> tuple[Floats, float]:
        """Moved onto the picture's edges, to a part of a pixel; and the share of its free outline that lies on one."""
        nudges = np.vstack((np.zeros(4), np.diag((self.width,) * 3 + (1.0,)) * 0.01))
        start, support = pose, 0.0
        for tolerance in (2.0, 1.2, 0.8, 0.8):
            corners = self.corners(pose + nudges, shot)
            if not np.isfinite(corners).all():
                return pose, 0.0
            points, normals = _along(corners[:, _hull(corners[0])])
            offsets, is_edge = _edges_across(shot.picture, points[0], normals)
            inner, outer = (
                _at(labels, points[0] + (offsets + gap)[:, None] * normals) for gap in (-1.5, 2.0)
            )
            is_own = is_edge & (inner == label)
            # Against another thing, the edge may as well be that one's.
            weights = is_own * np.where(outer == 0, 1.0, 0.1) / (1 + (offsets / tolerance) ** 2) ** 2
            slopes = ((points[1:] - points[0]) * normals).sum(axis=2).T
            normal = slopes.T @ (weights[:, None] * slopes)
            hold = 1e-5 * np.trace(normal) + 1e-9  # keeps what the edges leave open at its first value
            drift = (pose - start) / nudges[1:].diagonal()
            step = np.linalg.solve(normal + hold * np.eye(4), slopes.T @ (weights * offsets) - hold * drift)
            pose = pose + step @ nudges[1:]
            is_free = (outer == 0) & ((inner == label) | (inner == 0))
            on_edge = is_own & (abs(offsets) < 0.8 + 0.01 * np.ptp(points[0], axis=0).max())
            asked = np.where(is_free, 1.0, 0.15)
            support = float(on_edge @ asked / asked.sum())
            if abs(slopes @ step).max() < 0.15:  # pixels
                break
        return pose, support


def _hull(corners: Floats) -> NDArray[np.int32]:
    return np.ravel(cv2.convexHull(corners.astype(np.float32), returnPoints=False))


def _along(outlines: Floats) -> tuple[Floats, Floats]:
    """Points spread evenly round the first outline, the same ones of the others, and the outward normals."""
    sides = np.roll(outlines, -1, axis=1) - outlines
    lengths = np.maximum(np.hypot(*sides[0].T), 1e-9)
    ends = np.cumsum(lengths)
    travelled = (np.arange(_SPOKES) + 0.5) * ends[-1] / _SPOKES
    side = np.searchsorted(ends, travelled)
    points = outlines[:, side] + sides[:, side] * (1 - (ends[side] - travelled) / lengths[side])[:, None]
    return points, sides[0, side, ::-1] * (1, -1) / lengths[side, None]


def _edges_across(picture: Picture, points: Floats, normals: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """How far along each normal the colour changes most, and whether it changes at all."""
    at = (points[:, None] + _ACROSS[:, None] * normals[:, None]).astype(np.float32)
    samples = cv2.remap(picture, at[..., 0], at[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    profiles = np.asarray(samples, np.float64)
    own = profiles[:, :1] / (np.linalg.norm(profiles[:, :1], axis=2, keepdims=True) + 1e-9)
    steps = np.diff(profiles, axis=1)
    steps -= 0.8 * (steps * own).sum(axis=2, keepdims=True) * own  # a thing's own faces differ only in shade
    change, middles = np.linalg.norm(steps, axis=2), _ACROSS[:-1] + 0.25
    change *= abs(middles - middles[change.argmax(axis=1)][:, None]) < 1.6
    total = change.sum(axis=1)
    return change @ middles / np.maximum(total, 1e-9), total > 6


def _at(labels: Picture, points: Floats) -> Picture:
    columns, rows = np.clip(np.rint(points), 0, (labels.shape[1] - 1, labels.shape[0] - 1)).astype(int).T
    found: Picture = labels[rows, columns]
    return found
