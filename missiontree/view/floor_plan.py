"""Maps and obstacles on matplotlib axes."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.patches import Circle as Disc
from matplotlib.patches import Polygon
from matplotlib.transforms import Affine2D

from missiontree.config.obstacles import Circle, Obstacle
from missiontree.core.errors import InputError
from missiontree.core.geometry import Floats
from missiontree.core.grid import UNKNOWN, Grid

_MARGIN = 0.5  # m round what is drawn


def check_picture_name(path: Path, option: str) -> None:
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError.at(
            option, f"cannot tell a picture format from '{path.name}'; end it in .png, .svg or .pdf"
        )


def draw_map(axes: Axes, grid: Grid, also_show: Floats) -> None:
    """Frames the part of the map that is known, and the N x 2 points `also_show`."""
    shade = np.where(grid.cells == UNKNOWN, 0.85, 1 - 0.0075 * grid.cells)
    placed = Affine2D().scale(grid.resolution).rotate(grid.origin.yaw).translate(grid.origin.x, grid.origin.y)
    extent = (0, grid.width, 0, grid.height)
    axes.imshow(
        shade, cmap="gray", vmin=0, vmax=1, origin="lower", extent=extent, transform=placed + axes.transData
    )
    shown = np.vstack((grid.centres_of(np.argwhere(grid.occupied)[:, ::-1]), also_show))
    low, high = shown.min(axis=0) - _MARGIN, shown.max(axis=0) + _MARGIN
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x (m)", ylabel="y (m)", aspect="equal")


def draw_unmapped(axes: Axes, obstacles: Iterable[Obstacle]) -> None:
    for index, shape in enumerate(obstacle.shape for obstacle in obstacles if not obstacle.on_map):
        patch = (
            Disc((shape.x, shape.y), shape.radius) if isinstance(shape, Circle) else Polygon(shape.corners)
        )
        patch.set(color="#d9895b", linewidth=0, label=None if index else "not on the map")
        axes.add_patch(patch)
