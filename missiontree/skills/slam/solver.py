"""Robust sparse least squares on a pose graph."""

from __future__ import annotations

import numpy as np

from missiontree.core.geometry import Floats, wrap_angles
from missiontree.skills.slam.graph import CLOSURE, Edges, PoseGraph

_ROUNDS = 12
_SETTLED = 2e-3  # m or rad
_TOLERATED = 6.0  # squared standard deviations from which a closure's pull fades
_CONTRADICTED = 40.0  # and from which it is removed


def solve(graph: PoseGraph, first_free: int = 1, trusted: int = 0) -> None:
    """Move the poses from `first_free` on. The last `trusted` edges pull in full, however far off they are."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.linalg import splu

    poses, size = graph.poses, 3 * (len(graph) - first_free)
    if size <= 0:
        return
    edges = graph.edges[graph.edges["end"] >= first_free]
    doubted = edges["kind"] == CLOSURE
    doubted[len(edges) - trusted :] = False
    information = np.linalg.inv(edges["covariance"])
    unknowns = np.hstack([3 * (edges[key][:, None] - first_free) + np.arange(3) for key in ("start", "end")])
    rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None, :])
    free = (rows >= 0) & (columns >= 0)
    places = rows[free], columns[free]
    for _ in range(_ROUNDS):
        errors, jacobians = _linearised(poses, edges)
        # Dynamic covariance scaling: a closure that the rest contradicts loses its say.
        scale = np.minimum(1.0, 2 * _TOLERATED / (_TOLERATED + _squared(errors, information)))
        weighted = jacobians.transpose(0, 2, 1) @ (
            information * np.where(doubted, scale**2, 1.0)[:, None, None]
        )
        hessian = coo_matrix(((weighted @ jacobians)[free], places), (size, size)).tocsc()
        pulls = (weighted @ errors[:, :, None])[:, :, 0]
        gradient = np.bincount(unknowns[unknowns >= 0], pulls[unknowns >= 0], size)
        factors = splu(hessian, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        change = factors.solve(gradient).reshape(-1, 3)
        poses[first_free:] -= change
        if np.abs(change).max() < _SETTLED:
            break
    poses[first_free:, 2] = wrap_angles(poses[first_free:, 2])


def misfits(graph: PoseGraph) -> Floats:
    """How far each edge is from the poses, in squared standard deviations."""
    return _squared(_linearised(graph.poses, graph.edges)[0], np.linalg.inv(graph.edges["covariance"]))


def strain(graph: PoseGraph) -> float:
    """The sum of the misfits, in which no single closure counts for much."""
    each = misfits(graph)
    return float(np.where(graph.edges["kind"] == CLOSURE, np.minimum(each, 3 * _TOLERATED), each).sum())


def drop_contradicted(graph: PoseGraph) -> None:
    graph.edges = graph.edges[(graph.edges["kind"] != CLOSURE) | (misfits(graph) < _CONTRADICTED)]


def _squared(errors: Floats, information: Floats) -> Floats:
    squared: Floats = np.einsum("ni,nij,nj->n", errors, information, errors)
    return squared


def _linearised(poses: Floats, edges: Edges) -> tuple[Floats, Floats]:
    """Each edge's error along the axes of its end, and that error's slope by both poses: N x 3, N x 3 x 6."""
    start, end, step = poses[edges["start"]], poses[edges["end"]], edges["step"]
    back = np.exp(-1j * (start[:, 2] + step[:, 2]))
    apart = (end[:, 0] - start[:, 0] + 1j * (end[:, 1] - start[:, 1])) * back
    error = apart - (step[:, 0] + 1j * step[:, 1]) * np.exp(-1j * step[:, 2])
    jacobians = np.zeros((len(edges), 3, 6))
    for column, slope in enumerate((-back, -1j * back, -1j * apart, back, 1j * back)):
        jacobians[:, 0, column], jacobians[:, 1, column] = slope.real, slope.imag
    jacobians[:, 2, 2], jacobians[:, 2, 5] = -1.0, 1.0
    turn = wrap_angles(end[:, 2] - start[:, 2] - step[:, 2])
    return np.column_stack((error.real, error.imag, turn)), jacobians
