"""The pose graph: key scans, where they were taken, and what is known of how they lie to each other."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats, Pose
from missiontree.core.scan import Scan
from missiontree.skills.slam.surfaces import Surfaces, gathered, surfaces_of

Indices = NDArray[np.int64]
Edges = NDArray[Any]
EDGE = np.dtype(
    [("start", "<i8"), ("end", "<i8"), ("kind", "<i8"), ("step", "<f8", 3), ("covariance", "<f8", (3, 3))]
)
"""`step` is the pose of key scan `end` as seen from `start`; `covariance` is along the axes of `end`."""

NEIGHBOUR, CLOSURE, GUESS = range(3)
"""From one key scan to the next; between two visits to a place; where a later drive is thought to begin."""


@dataclass(frozen=True, eq=False)
class Key:
    scan: Scan

    @cached_property
    def surfaces(self) -> Surfaces:
        return surfaces_of(replace(self.scan))  # the copy takes the cached points away with it


class PoseGraph:
    """`poses` has a row of x, y, yaw in the map frame for each of `keys`."""

    def __init__(
        self, keys: list[Key] | None = None, poses: Floats | None = None, edges: Edges | None = None
    ) -> None:
        self.keys = keys or []
        self.poses = np.empty((0, 3)) if poses is None else poses
        self.edges = np.empty(0, EDGE) if edges is None else edges

    def __len__(self) -> int:
        return len(self.keys)

    def copy(self) -> PoseGraph:
        return PoseGraph([*self.keys], self.poses.copy(), self.edges.copy())

    def pose(self, index: int) -> Pose:
        return Pose(*self.poses[index].tolist())

    @property
    def closures(self) -> Edges:
        found: Edges = self.edges[self.edges["kind"] == CLOSURE]
        return found

    def add_key(self, key: Key, pose: Pose) -> None:
        self.keys.append(key)
        self.poses = _appended(self.poses, (pose.x, pose.y, pose.yaw))

    def add_edge(self, start: int, end: int, kind: int, step: Pose, covariance: Floats) -> None:
        self.edges = _appended(self.edges, (start, end, kind, (step.x, step.y, step.yaw), covariance))

    def surfaces(self, indices: Indices) -> Surfaces:
        """Of these key scans, in the map frame."""
        return gathered([self.keys[index].surfaces for index in indices.tolist()], self.poses[indices])


def _appended(rows: NDArray[Any], row: Any) -> NDArray[Any]:
    """`rows` is the start of a longer array where possible, which keeps the copying linear."""
    store = rows.base
    if not (isinstance(store, np.ndarray) and store.shape[1:] == rows.shape[1:] and len(store) > len(rows)):
        store = np.zeros((2 * len(rows) + 16, *rows.shape[1:]), rows.dtype)
        store[: len(rows)] = rows
    store[len(rows)] = row
    return store[: len(rows) + 1]
