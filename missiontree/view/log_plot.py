"""`localize --plot`: the estimated track on the map."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from missiontree.core.grid import Grid
from missiontree.tools.offline import Localized
from missiontree.view.floor_plan import draw_map


def plot_localized(result: Localized, grid: Grid, title: str, path: Path) -> None:
    figure = Figure(figsize=(10, 8), layout="constrained")
    axes, track = figure.add_subplot(), result.rows[:, 1:3]
    draw_map(axes, grid, track)
    trusted = np.where(result.lost[:, np.newaxis], np.nan, track)
    axes.plot(*trusted.T, color="#c2185b", linewidth=1, label="estimated track")
    if result.lost.any():
        axes.plot(*track[result.lost].T, "x", color="#d9895b", markersize=4, label="lost: only a guess")
    axes.plot(*track[0], "o", color="#14532d", label="start")
    axes.plot(*track[-1], "*", color="#14532d", markersize=12, label="end")
    figure.suptitle(title, parse_math=False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=130)
