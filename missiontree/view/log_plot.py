"""`localize --plot` and `map --plot`: the estimated track on the map."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from missiontree.core.geometry import Floats
from missiontree.core.grid import Grid
from missiontree.tools.offline import Localized, Mapped
from missiontree.view.floor_plan import draw_map


def plot_localized(result: Localized, grid: Grid, title: str, path: Path) -> None:
    figure = Figure(figsize=(10, 8), layout="constrained")
    axes, track = figure.add_subplot(), result.rows[:, 1:3]
    draw_map(axes, grid, track)
    trusted = np.where(result.lost[:, np.newaxis], np.nan, track)
    axes.plot(*trusted.T, color="#c2185b", linewidth=1, label="estimated track")
    if result.lost.any():
        axes.plot(*track[result.lost].T, "x", color="#d9895b", markersize=4, label="lost: only a guess")
    _finish(figure, track, title, path)


def plot_mapped(result: Mapped, title: str, path: Path) -> None:
    figure = Figure(figsize=(10, 8), layout="constrained")
    axes, track, graph = figure.add_subplot(), result.rows[:, 1:3], result.graph
    draw_map(axes, result.grid, track)
    axes.plot(*track.T, color="#c2185b", linewidth=0.7, label="track")
    if graph:
        ends = graph.poses[np.column_stack((graph.closures["start"], graph.closures["end"])), :2]
        label = f"{len(ends)} closures"
        axes.add_collection(
            LineCollection(list(ends), colors="#1565c0", linewidths=0.8, label=label, zorder=3)
        )
        axes.plot(*ends[:, 1].T, ".", color="#1565c0", markersize=3)
    if result.doubt:
        axes.set_title(result.doubt, color="#b45309", fontsize="small", wrap=True)
    _finish(figure, track, title, path)


def _finish(figure: Figure, track: Floats, title: str, path: Path) -> None:
    (axes,) = figure.axes
    axes.plot(*track[0], "o", color="#14532d", label="start")
    axes.plot(*track[-1], "*", color="#14532d", markersize=12, label="end")
    figure.suptitle(title, parse_math=False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=130)
