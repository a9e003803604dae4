"""How far off one key scan may be from each of the others, by the surest chain of edges between them."""

from __future__ import annotations

import heapq
import math

import numpy as np

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel
from missiontree.skills.slam.graph import Indices, PoseGraph

_LEVER = 3.0  # m at which an error of the heading is weighed against one of the position


def covariances_from(graph: PoseGraph, index: int) -> Floats:
    """N x 3 x 3: of the pose of key scan `index` along the map's axes, if that of each other were known."""
    edges = graph.edges
    return _spread(graph.poses, edges["start"], edges["end"], edges["covariance"], index)


def deviations(covariances: Floats) -> Floats:
    """The standard deviation of each position in its worst direction."""
    xx, xy, yy = covariances[:, 0, 0], covariances[:, 0, 1], covariances[:, 1, 1]
    worst: Floats = np.sqrt((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy))
    return worst


@kernel("f8[:, :, ::1](f8[:, :], i8[:], i8[:], f8[:, :, :], i8)")
def _spread(poses: Floats, starts: Indices, ends: Indices, covariances: Floats, source: int) -> Floats:
    """Dijkstra's search. Each edge's error is taken to where the source is, so that those of a chain add up."""
    first, following = np.full(len(poses), -1), np.empty(2 * len(starts), np.int64)
    for link in range(2 * len(starts)):  # each edge from both of its sides
        node = ends[link // 2] if link % 2 else starts[link // 2]
        following[link], first[node] = first[node], link
    sums, costs = np.zeros((len(poses), 3, 3)), np.full(len(poses), math.inf)
    costs[source], lever = 0.0, np.eye(3)
    queue = [(0.0, source)]
    while queue:
        cost, node = heapq.heappop(queue)
        link = first[node] if cost == costs[node] else -1
        while link >= 0:
            edge = link // 2
            other, end = starts[edge] if link % 2 else ends[edge], ends[edge]
            link = following[link]
            dx, dy = poses[source, 0] - poses[end, 0], poses[source, 1] - poses[end, 1]
            own = covariances[edge]
            further = cost + own[0, 0] + own[1, 1] + own[2, 2] * (dx * dx + dy * dy + _LEVER**2)
            if further >= costs[other]:
                continue
            cos, sin = math.cos(poses[end, 2]), math.sin(poses[end, 2])
            lever[0, 0], lever[0, 1], lever[0, 2] = cos, -sin, -dy
            lever[1, 0], lever[1, 1], lever[1, 2] = sin, cos, dx
            for row in range(3):
                for column in range(3):
                    total = sums[node, row, column]
                    for a in range(3):
                        for b in range(3):
                            total += lever[row, a] * own[a, b] * lever[column, b]
                    sums[other, row, column] = total
            costs[other] = further
            heapq.heappush(queue, (further, other))
    return sums
