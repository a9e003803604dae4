"""A camera that gives pictures has no word for a silo, and one ball hides another from it.

A silo's contents are the balls seen above its place, each in at least two of the last ten pictures. A ball
that shows only by holding up another is `unknown`. A silo counts as empty only from so near that a ball would
be 18 pixels wide, which for `robocon_r2` is 2.4 m.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from missiontree.core.geometry import Pose
from missiontree.core.observation import Detection, Detections
from missiontree.robocon.strategy.rules import BALL_RADIUS, CAPACITY
from missiontree.robocon.strategy.sightings import SiloMemory
from missiontree.robocon.strategy.stacks import Stack, height_of, level_of
from missiontree.skills.tracking.holonomic import place_of
from missiontree.skills.vision.field_of_view import FieldOfView

_SURELY_FOUND = 18  # pixels across a ball
_OVERLAP = 1.5  # radii between two balls in the picture, within which the further may be missed
_OFF_THE_FLOOR = 3.5 * BALL_RADIUS  # m; a ball on the next terrace is lower


class Picture:
    """One frame, taken from `pose`."""

    def __init__(self, frame: Detections, view: FieldOfView, pose: Pose, range_max: float) -> None:
        self.stamp, self._view, self._pose = frame.stamp, view, pose
        self._balls = [thing for thing in frame.seen if thing.name.endswith("_ball")]
        self._sights = np.array([(ball.x, ball.y, ball.z) for ball in self._balls]).reshape(-1, 3) - view.lens
        focal = frame.size[0] / (view.span[2] - view.span[0])
        self._range = min(range_max, 2 * BALL_RADIUS * focal / _SURELY_FOUND)

    def would_show(self, place: complex, height: float = BALL_RADIUS) -> bool:
        """Whether a ball at that place of the map would be found."""
        local = self._local(place)
        point = (local.real, local.imag, height)
        sight = np.subtract(point, self._view.lens)
        distance = math.hypot(*sight)
        if distance > self._range or not self._view.shows(point, BALL_RADIUS / 2):
            return False
        along = self._sights @ sight / distance
        beside = np.linalg.norm(self._sights - np.outer(along, sight / distance), axis=1)
        return not ((along < distance - BALL_RADIUS) & (beside < _OVERLAP * BALL_RADIUS)).any()

    def in_silo(self, place: complex) -> dict[int, Detection]:
        lens, silo = self._view.lens.tolist(), self._local(place)
        levels = ((level_of(lens, (ball.x, ball.y, ball.z), silo), ball) for ball in self._balls)
        return {level: ball for level, ball in levels if level is not None}

    def on_floor(self, silos: Sequence[complex]) -> list[Detection]:
        stacked = [ball for place in silos for ball in self.in_silo(place).values()]
        return [ball for ball in self._balls if ball.z < _OFF_THE_FLOOR and ball not in stacked]

    def is_near(self, place: complex) -> bool:
        """Further off, the balls are too small to tell whether they are in a silo or beside it."""
        return abs(self._local(place) - complex(*self._view.lens[:2])) <= self._range

    def faces(self, place: complex, height: float) -> bool:
        local = self._local(place)
        return self._view.shows((local.real, local.imag, height))

    def _local(self, place: complex) -> complex:
        return place_of(Pose(place.real, place.imag).relative_to(self._pose))


class SiloWatch:
    """Counts the balls at each place where the mission says that a silo stands."""

    def __init__(self, memory: SiloMemory) -> None:
        self._memory = memory
        self._stacks: dict[complex, Stack] = {}

    @property
    def places(self) -> list[complex]:
        return [*self._stacks]

    def expect(self, place: complex) -> None:
        if place not in self._stacks:
            # A place that is given anew, a little beside another, is the same silo.
            self._stacks = {
                at: stack for at, stack in self._stacks.items() if abs(at - place) > 2 * BALL_RADIUS
            }
            known = self._memory.at(place)
            self._stacks[place] = Stack(known.contents if known else ())

    def update(self, picture: Picture) -> None:
        for place, stack in self._stacks.items():
            if not picture.is_near(place):
                continue
            seen = {level: ball.name.removesuffix("_ball") for level, ball in picture.in_silo(place).items()}
            in_view = [picture.would_show(place, height_of(level)) for level in range(CAPACITY)]
            stack.update(seen, in_view)
            top = min(len(stack.contents), CAPACITY - 1)
            if stack.is_known and picture.faces(place, height_of(top)):
                self._memory.update(place, stack.contents, picture.stamp)
