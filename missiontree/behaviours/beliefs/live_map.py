"""The map that the robot draws while it drives."""

from __future__ import annotations

import base64
import math
import zlib
from functools import partial
from typing import Any

import numpy as np

from missiontree.behaviours.framework.context import Belief, Context
from missiontree.core.clock import has_passed
from missiontree.core.errors import RunFault, SkillFailure
from missiontree.core.geometry import Pose
from missiontree.core.grid import UNKNOWN, Grid
from missiontree.core.jobs import Job
from missiontree.core.scan import Scan
from missiontree.skills.mapping.mapper import Mapper, has_moved


class LiveMap(Belief):
    """Once begun, keeps `context.map` up to date. Scans queue up on the tick; one job at a time draws them."""

    saved_as = "map"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.drawn_to = -math.inf  # the stamp of the newest scan on `context.map`
        self._mapper: Mapper | None = None
        self._grid: Grid | None = None
        self._from_scratch = True
        self._places: list[Pose] = []  # that the map has yet to cover
        self._queue: list[tuple[Scan, Pose]] = []  # with the odometry at the scan's time
        self._queued: tuple[float, Pose] | None = None
        self._job: Job[tuple[Grid, Pose | None, float]] | None = None
        self._submitted = -math.inf
        self._relocalizations = 0

    @property
    def active(self) -> bool:
        return self._mapper is not None

    def begin(self, from_scratch: bool, prior: Grid | None) -> None:
        context, settings = self.context, self.context.robot.skills.mapping
        self._from_scratch = from_scratch
        self._mapper = Mapper(settings, context.estimator.settings, context.random("mapping"), prior)
        if from_scratch:
            context.estimator.forget_map()
        nothing = Grid(np.full((1, 1), UNKNOWN, np.int8), settings.resolution, context.pose)
        self._grid = context.map = prior or nothing

    def cover(self, place: Pose) -> None:
        self._places.append(place)

    def sense(self) -> None:
        if self._mapper is None or self._grid is None:
            return
        context, estimator = self.context, self.context.estimator
        if self._job is not None and self._job.done:
            self._take(self._job)
        context.map = self._grid
        if estimator.relocalizations != self._relocalizations:
            self._relocalizations, self._queue = estimator.relocalizations, []
        period, scan = context.robot.skills.mapping.period, context.observation.scan
        if scan is not None and estimator.settled:
            odometry, last = estimator.odometry.track.at(scan.stamp), self._queued
            if last is None or has_passed(scan.stamp - last[0], period) or has_moved(last[1], odometry):
                self._queued = scan.stamp, odometry
                self._queue.append((scan, odometry))
        if self._job is None and self._queue and has_passed(context.now - self._submitted, period):
            matching = not (estimator.uses_map or estimator.from_outside)
            work = partial(_draw, self._mapper, self._queue, self._places, estimator.correction, matching)
            self._job, self._submitted = context.jobs.submit(work), context.now
            self._queue, self._places = [], []

    def save(self) -> Any:
        grid = self._grid
        if grid is None:
            return None
        return {
            "from_scratch": self._from_scratch,
            "origin": [grid.origin.x, grid.origin.y, grid.origin.yaw],
            "resolution": grid.resolution,
            "width": grid.width,
            "cells": base64.b64encode(zlib.compress(grid.cells.tobytes(), 1)).decode(),
        }

    def load(self, saved: Any) -> None:
        if saved is not None:
            cells = np.frombuffer(zlib.decompress(base64.b64decode(saved["cells"])), np.int8)
            grid = Grid(cells.reshape(-1, saved["width"]).copy(), saved["resolution"], Pose(*saved["origin"]))
            self.begin(saved["from_scratch"], grid)

    def _take(self, job: Job[tuple[Grid, Pose | None, float]]) -> None:
        self._job = None
        try:
            self._grid, correction, self.drawn_to = job.result()
        except SkillFailure as failure:
            raise RunFault(failure.reason, f"{failure.message}; raise skills.mapping.resolution") from None
        if correction is not None and self.context.estimator.relocalizations == self._relocalizations:
            self.context.estimator.correct(correction)


def _draw(
    mapper: Mapper, scans: list[tuple[Scan, Pose]], places: list[Pose], correction: Pose, matching: bool
) -> tuple[Grid, Pose | None, float]:
    if places:
        mapper.grid.cover(np.array([(place.x, place.y) for place in places]))
    for scan, odometry in scans:
        if matching:
            correction = mapper.add_matched(scan, odometry, correction)
        else:
            mapper.grid.add(scan, correction.compose(odometry))
    grid = mapper.grid.snapshot()
    grid.distances  # noqa: B018 - fills the cache here, or a tick would have to
    return grid, correction if matching else None, scans[-1][0].stamp
