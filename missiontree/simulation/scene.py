"""The world's side of a simulator."""

from __future__ import annotations

from abc import ABC, abstractmethod

from missiontree.config.obstacles import Box, Circle
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import Grid


class Scene(ABC):
    """The solid things round the robot, in the map frame. It knows nothing of the robot itself."""

    circles: Floats
    """A row of x, y, radius for each: those of the world file that are present first, in its order."""
    cells: Grid | None = None
    """The map image, whose occupied cells are solid."""

    @abstractmethod
    def add(self, shapes: list[Circle | Box]) -> None:
        """Circles take the next rows of `circles`, in order."""

    @abstractmethod
    def remove(self, box: Box) -> None:
        """Take away a box of the world file, or one that was added."""

    def set_cells(self, grid: Grid | None) -> None:
        self.cells = grid

    @abstractmethod
    def move_circle(self, row: int, x: float, y: float) -> None:
        """Put the centre of a circle there."""

    @abstractmethod
    def cast(self, pose: Pose, first: float, step: float, count: int, reach: float) -> Floats:
        """Exact ranges of `count` beams from `pose`; infinite where nothing is within `reach`."""

    @abstractmethod
    def contact(self, footprint: Footprint, pose: Pose) -> float | None:
        """The bearing from `pose` to what the footprint overlaps there, or None if it is clear."""
