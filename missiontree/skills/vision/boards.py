"""Chessboards and ChArUco boards: finding their corners, and drawing them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from missiontree.core.geometry import Floats
from missiontree.skills.vision.interface import Picture
from missiontree.skills.vision.tags import dictionary_of

_LONG_SIDE = 1280  # pixels; a chessboard is sought in a picture no larger
_LEAST_CORNERS = 8


class BoardView(NamedTuple):
    points: Floats  # N x 3, in squares, on the board
    pixels: Floats  # N x 2


@dataclass(frozen=True)
class Chessboard:
    columns: int  # of inner corners
    rows: int

    def __str__(self) -> str:
        return f"chessboard of {self.columns} x {self.rows} inner corners"

    def find(self, picture: Picture) -> BoardView | None:
        grey, size = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), (self.columns, self.rows)
        scale = min(1.0, _LONG_SIDE / max(grey.shape))
        if scale * min(grey.shape) < 4 * max(size):
            return None
        small = cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        flags = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_NORMALIZE_IMAGE | cv2.CALIB_CB_FAST_CHECK
        found, corners = cv2.findChessboardCorners(small, size, flags=flags)
        if not found:
            found, corners = cv2.findChessboardCornersSB(small, size)
        if not found:
            return None
        grid = (np.reshape(corners, (self.rows, self.columns, 2)).astype(np.float32) + 0.5) / scale - 0.5
        spacing = min(np.linalg.norm(np.diff(grid, axis=axis), axis=2).min() for axis in (0, 1))
        window = int(np.clip(0.4 * spacing, 2, 11 / scale))
        until = cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_MAX_ITER, 40, 0.001
        sharp = cv2.cornerSubPix(grey, grid.reshape(-1, 1, 2), (window, window), (-1, -1), until)
        down, across = np.indices((self.rows, self.columns)).reshape(2, -1)
        return BoardView(
            np.column_stack((across, down, 0.0 * down)), np.reshape(sharp, (-1, 2)).astype(np.float64)
        )

    def drawn(self, square: int) -> Picture:
        """In grey, with squares of so many pixels and no margin."""
        squares = np.indices((self.rows + 1, self.columns + 1)).sum(axis=0) % 2 * 255
        return np.asarray(squares.repeat(square, axis=0).repeat(square, axis=1), np.uint8)


@dataclass(frozen=True)
class CharucoBoard:
    """It counts also when part of it is out of the picture, so it can reach the corners."""

    columns: int  # of squares
    rows: int
    family: str
    marker: float  # its side, as a share of a square's

    def __str__(self) -> str:
        return f"ChArUco board of {self.columns} x {self.rows} squares with {self.family} markers"

    def find(self, picture: Picture) -> BoardView | None:
        grey = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)
        for is_old in (False, True)[: 2 - self.rows % 2]:  # before OpenCV 4.6, even rows began with white
            board = self._board()
            board.setLegacyPattern(is_old)
            corners, ids, _, _ = cv2.aruco.CharucoDetector(board).detectBoard(grey)
            if ids is not None and len(ids) >= _LEAST_CORNERS:
                points = np.reshape(board.getChessboardCorners(), (-1, 3))[np.ravel(ids)].astype(np.float64)
                breadth = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[1]
                if breadth > 1.2:  # not all on a line
                    return BoardView(points, np.reshape(corners, (-1, 2)).astype(np.float64))
        return None

    def drawn(self, square: int) -> Picture:
        return np.asarray(self._board().generateImage((self.columns * square, self.rows * square)))

    def _board(self) -> cv2.aruco.CharucoBoard:
        return cv2.aruco.CharucoBoard((self.columns, self.rows), 1.0, self.marker, dictionary_of(self.family))
