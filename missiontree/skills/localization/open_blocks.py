"""Noticing that the scans keep passing through something that the map shows."""

from __future__ import annotations

from collections import Counter

import numpy as np

from missiontree.core.geometry import Floats

_CELL = 0.1  # m
_SCANS = 4  # that must have crossed a cell
_CELLS = 6  # of those close together; fewer are a thin leg or a corner that the beams just miss
_TOGETHER = 0.7  # m
_MOST_CELLS = 5000


class OpenBlocks:
    def __init__(self) -> None:
        self.found: tuple[float, float] | None = None
        """A point at the edge of the first such block, in the map frame."""
        self._crossed: Counter[tuple[int, int]] = Counter()

    def add(self, crossings: Floats) -> None:
        """Takes one scan's `LikelihoodField.crossings`."""
        if len(self._crossed) > _MOST_CELLS:
            self.forget()
        cells = {(column, row) for column, row in np.floor(crossings / _CELL).astype(int).tolist()}
        self._crossed.update(cells)
        newly_open = [cell for cell in sorted(cells) if self._crossed[cell] == _SCANS]
        if not newly_open:
            return
        open_cells = np.array([cell for cell, count in self._crossed.items() if count >= _SCANS])
        for cell in newly_open:
            near = open_cells[np.hypot(*(open_cells - cell).T) * _CELL < _TOGETHER]
            if len(near) >= _CELLS:
                x, y = ((near.mean(axis=0) + 0.5) * _CELL).tolist()
                self.found = x, y
                return

    def forget(self) -> None:
        """Drop crossings that were placed from a pose that is now in doubt."""
        self._crossed.clear()
