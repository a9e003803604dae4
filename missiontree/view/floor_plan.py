"""Maps and obstacles on matplotlib axes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.colors import is_color_like
from matplotlib.patches import Circle as Disc
from matplotlib.patches import Polygon
from matplotlib.transforms import Affine2D

from missiontree.config.obstacles import Circle, Obstacle
from missiontree.core.errors import InputError, printable
from missiontree.core.geometry import Floats
from missiontree.core.grid import UNKNOWN, Grid
from missiontree.core.shapes import GREY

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


def draw_shapes(axes: Axes, drawings: Mapping[str, Iterable[Mapping[str, Any]]]) -> None:
    """`drawings` are those of `drawings_of`. Each is named once in the legend."""
    for name, shapes in drawings.items():
        for index, shape in enumerate(shapes):
            patch = Disc(shape["points"][0], shape["radius"]) if shape["radius"] else Polygon(shape["points"])
            colour = shape["colour"] if is_color_like(shape["colour"]) else GREY
            patch.set(color=colour, fill=shape["filled"], linewidth=0 if shape["filled"] else 0.8, zorder=4)
            patch.set_label(None if index else printable(name).replace("$", r"\$"))
            axes.add_patch(patch)
