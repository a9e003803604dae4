"""Signs that a map is bent or doubled, found without knowing the truth."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Floats
from missiontree.core.grid import FREE, Grid
from missiontree.skills.mapping.grids import new_grid
from missiontree.skills.mapping.settings import MappingSettings
from missiontree.skills.slam.graph import GUESS, PoseGraph
from missiontree.skills.slam.uncertainty import covariances_from, deviations

_OFF_WALL = 0.15  # m
_ASTRAY = 0.06  # share of a key scan's points on open floor
_MOST_ASTRAY = 0.04  # share of the key scans; people and doors account for fewer
_FEWEST_POINTS = 10
_BLIND = 0.3  # share of the key scans that see too little to be matched
_CROSSING = 2.5  # m between two parts of the track that should have been tied
_OPEN = 0.6  # m of deviation between them
_PROBES = 60
_COARSEST = 0.1  # m; larger cells hide a doubled wall
_FEWEST_UNTIED = 5  # key scans of a drive that is tied to no earlier one


def doubt_about(graph: PoseGraph, grid: Grid, first: int = 0) -> str:
    """Why the map is unsure; empty if nothing says so. Key scans before `first` may show what has since moved."""
    indices = np.arange(first, len(graph))
    if not len(graph):
        return ""
    if grid.resolution > _COARSEST or not (grid.cells == FREE).any():  # as by voting
        grid = _traced(graph, min(grid.resolution, _COARSEST), grid)
    blind = sum(len(key.surfaces) < _FEWEST_POINTS for key in graph.keys) / len(graph)
    astray = indices[[_is_astray(graph.surfaces(np.array([index]))[:, 0], grid) for index in indices]]
    if len(astray) > max(2, _MOST_ASTRAY * len(indices)):
        where = _place(graph.poses[astray[len(astray) // 2]])
        why = f"{len(astray) / len(indices):.0%} of the scans contradict it, so walls may be doubled, as near {where}"
    elif (start := _untied_start(graph)) is not None:
        why = f"the drive from {_place(start)} could not be joined to the earlier map; drive on over known ground"
    elif (gap := _open_loop(graph, grid, first)) is not None:
        why = f"the robot came back to {_place(gap)}, but the loop could not be closed; drive on over known ground"
    elif blind > _BLIND and len(graph) > 10:
        why = f"{blind:.0%} of the scans show too little to be matched, and rest on the odometry alone"
    else:
        return ""
    return f"the map is unsure: {why}"


def _traced(graph: PoseGraph, resolution: float, fallback: Grid) -> Grid:
    grid = new_grid(MappingSettings(resolution=resolution))
    try:
        for index, key in enumerate(graph.keys):
            grid.add(key.scan, graph.pose(index))
    except SkillFailure:  # too large
        return fallback
    return grid.snapshot()


def _untied_start(graph: PoseGraph) -> Floats | None:
    """Where a drive began that was only said to begin there, as after a restart."""
    closures, starts = graph.closures, graph.edges["end"][graph.edges["kind"] == GUESS].tolist()
    for start, end in pairwise([*starts, len(graph)]):
        if (
            end - start >= _FEWEST_UNTIED
            and not ((closures["start"] < start) & (closures["end"] >= start)).any()
        ):
            place: Floats = graph.poses[start, :2]
            return place
    return None


def _is_astray(points: np.ndarray, grid: Grid) -> bool:
    cells = grid.cells_at(np.column_stack((points.real, points.imag)))
    columns, rows = cells[grid.contains(cells)].T
    clear = grid.distances[rows, columns] > max(_OFF_WALL, 2 * grid.resolution)
    return bool(np.count_nonzero(clear & (grid.cells[rows, columns] == FREE)) > _ASTRAY * len(points) + 2)


def _open_loop(graph: PoseGraph, grid: Grid, first: int) -> Floats | None:
    places = graph.poses[:, :2]
    first = min(first, len(graph) - 1)
    probes = np.linspace((0, first), (first, len(graph) - 1), _PROBES)  # of earlier drives, and of this one
    for index in np.unique(probes.astype(int))[::-1].tolist():
        distance = np.hypot(*(places - places[index]).T)
        loose = (distance < _CROSSING) & (deviations(covariances_from(graph, index)) > _OPEN)
        if loose.any():
            other = np.flatnonzero(loose)[distance[loose].argmin()]
            # Rooms on either side of a wall are near each other too.
            if (
                index == len(graph) - 1
                or grid.distances_at(np.linspace(places[index], places[other], 60)).all()
            ):
                here: Floats = places[index]
                return here
    return None


def _place(point: Floats) -> str:
    return f"({point[0]:.1f}, {point[1]:.1f})"
