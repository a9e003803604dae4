"""Finds a dock's face in a scan. A face is a line through points, in the dock's own frame."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.geometry import Floats, Pose
from missiontree.core.path import Path

_SEARCH_RADIUS = 0.8  # m from the expected place
_SEARCH_TURNS = np.radians([-36, -24, -12, 0, 12, 24, 36])
_MOST_POINTS = 120  # that a search tries as the face's middle
_GATES = (0.07, 0.05, 0.04, 0.035)  # m within which a point belongs to the face, round by round
_SEEN_WITHIN = 0.035  # m from a part of the face at which a point shows that part
_LEAST_SEEN = 0.9  # share of the face
_PARTS = 6
_WORST_FIT = 0.009  # m; the root mean square of the parts' mean errors
_FEWEST_POINTS = 8


class DockFinder:
    """Points and poses are in one frame, usually the base's."""

    def __init__(self, shape: Floats) -> None:
        self._starts, edges = shape[:-1], np.diff(shape, axis=0)
        self._lengths = np.hypot(*edges.T)
        self._along = edges / self._lengths[:, np.newaxis]
        self._normals = self._along[:, ::-1] * (1, -1)
        face = Path(shape)
        self._samples = face.resampled(face.length / 14).points
        self._reach = float(np.hypot(*shape.T).max()) + 2 * _GATES[0]

    def search(self, points: Floats, expected: Pose) -> Pose | None:
        """Wherever the face is near `expected`; None if nothing there has its shape."""
        points = points[np.hypot(*(points - (expected.x, expected.y)).T) < _SEARCH_RADIUS + self._reach]
        if len(points) < _FEWEST_POINTS:
            return None
        anchors = points[:: math.ceil(len(points) / _MOST_POINTS)]
        middle = self._samples[len(self._samples) // 2]
        guesses = []  # the best place for each heading
        for yaw in (expected.yaw + _SEARCH_TURNS).tolist():
            turn = Pose(yaw=yaw)
            origins = anchors - turn.to_parent(middle)
            apart = (origins[:, np.newaxis] + turn.to_parent(self._samples))[:, :, np.newaxis] - anchors
            misses = np.minimum(np.hypot(apart[..., 0], apart[..., 1]).min(axis=2), _GATES[0]).mean(axis=1)
            x, y = origins[misses.argmin()].tolist()
            guesses.append(Pose(x, y, yaw))
        fits = [fit for guess in guesses if (fit := self._fit(points, guess))]
        fits = [fit for fit in fits if fit[1].distance_to(expected) <= _SEARCH_RADIUS]
        return max(fits, key=lambda fit: fit[0])[1] if fits else None

    def follow(self, points: Floats, last: Pose) -> Pose | None:
        """The face within a few centimetres of where it was."""
        fit = self._fit(points, last)
        return fit[1] if fit else None

    def _fit(self, points: Floats, pose: Pose) -> tuple[int, Pose] | None:
        """Point-to-line ICP. Gives the number of points on the face too."""
        points = points[np.hypot(*(points - (pose.x, pose.y)).T) < self._reach]
        for gate in _GATES:
            local = pose.to_local(points)
            apart = local[:, np.newaxis] - self._starts
            across, along = (apart * self._normals).sum(axis=2), (apart * self._along).sum(axis=2)
            gaps = np.hypot(across, along - np.clip(along, 0.0, self._lengths))
            rows = np.flatnonzero(gaps.min(axis=1) < gate)
            if len(rows) < _FEWEST_POINTS:
                return None
            edges, near = gaps[rows].argmin(axis=1), local[rows]
            normals, errors = self._normals[edges], across[rows, edges]
            turning = normals[:, 1] * near[:, 0] - normals[:, 0] * near[:, 1]
            # A direction that the shape leaves open, as along a flat face, is left alone.
            step = np.linalg.lstsq(np.column_stack((normals, turning)), errors, rcond=0.01)[0]
            pose = pose.compose(Pose(*step.tolist()))
        apart = self._samples[:, np.newaxis] - near
        gaps = np.hypot(apart[..., 0], apart[..., 1])
        seen = float(np.mean(gaps.min(axis=1) < _SEEN_WITHIN))
        # Noise cancels within a part of the face; another shape, such as a room's corner, does not.
        parts = gaps.argmin(axis=0) * _PARTS // len(self._samples)
        means = np.bincount(parts, errors) / np.maximum(np.bincount(parts), 1)
        error = float(np.sqrt(np.mean(means**2)))
        return (len(near), pose) if seen >= _LEAST_SEEN and error <= _WORST_FIT else None
