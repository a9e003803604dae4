"""The map that the robot draws while it drives."""

from __future__ import annotations

import base64
import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from missiontree.behaviours.framework.context import Belief, Context
from missiontree.core.clock import has_passed
from missiontree.core.errors import InputError, RunFault, SkillFailure
from missiontree.core.geometry import Pose
from missiontree.core.grid import UNKNOWN, Grid
from missiontree.core.jobs import Job
from missiontree.core.scan import Scan
from missiontree.skills.localization.scan_matching import is_near
from missiontree.skills.mapping.graph_mapper import GraphMapper
from missiontree.skills.mapping.mapper import Mapper, has_moved
from missiontree.skills.slam.doubts import doubt_about
from missiontree.skills.slam.graph import PoseGraph
from missiontree.skills.slam.graph_file import graph_bytes, parse_graph

_STEERED_OUT = (0.1, 0.05)  # m and rad; a larger correction moves the map frame


@dataclass(frozen=True, eq=False)
class _Drawn:
    """What a job hands to the tick. Nothing modifies it afterwards."""

    grid: Grid
    graph: PoseGraph | None = None
    correction: Pose | None = None
    stamp: float = -math.inf

    @cached_property
    def saved(self) -> dict[str, Any]:
        grid = self.grid
        return {
            "origin": [grid.origin.x, grid.origin.y, grid.origin.yaw],
            "resolution": grid.resolution,
            "width": grid.width,
            "cells": base64.b64encode(zlib.compress(grid.cells.tobytes(), 1)).decode(),
            **({"graph": base64.b64encode(graph_bytes(self.graph)).decode()} if self.graph else {}),
        }


class LiveMap(Belief):
    """Once begun, keeps `context.map` up to date. Scans queue up on the tick; one job at a time draws them."""

    saved_as = "map"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.drawn_to = -math.inf  # the stamp of the newest scan on `context.map`
        self.searching = False  # for the robot's place on a saved graph
        self._mapper: Mapper | GraphMapper | None = None
        self._drawn: _Drawn | None = None
        self._from_scratch = True
        self._inherited = 0  # key scans of earlier drives
        self._places: list[Pose] = []  # that the map has yet to cover
        self._queue: list[tuple[Scan, Pose]] = []  # with the odometry at the scan's time
        self._queued: tuple[float, Pose] | None = None
        self._job: Job[_Drawn | None] | None = None
        self._submitted = -math.inf
        self._relocalizations = context.estimator.relocalizations
        self._displaced = False  # since the last job was submitted
        self._is_saved = False
        self._body = context.robot.base.footprint if context.robot.base else None

    @property
    def active(self) -> bool:
        return self._mapper is not None

    @property
    def graph(self) -> PoseGraph | None:
        """Of `context.map`, and as safe as that to hand to a job. None where no loops are closed."""
        return self._drawn.graph if self._drawn else None

    @property
    def doubt(self) -> str:
        """Why the map is unsure, or nothing. Too slow for a tick: see `judging`."""
        return self.judging()()

    def judging(self) -> Callable[[], str]:
        """Work for a job, which gives the `doubt` about the map as it is now."""
        return partial(doubt_about, self.graph or PoseGraph(), self.context.map, self._inherited)

    def begin(self, from_scratch: bool, prior: Grid | None) -> None:
        """Loops are closed unless a known map or an outside localiser gives the pose."""
        context, estimator, settings = self.context, self.context.estimator, self.context.robot.skills.mapping
        if from_scratch:
            estimator.forget_map()
        self._from_scratch = from_scratch
        if estimator.uses_map or estimator.from_outside or (prior is not None and prior.occupied.any()):
            self._start(
                Mapper(settings, estimator.settings, context.random("mapping"), prior, self._body), prior
            )
        else:
            self._start(GraphMapper(settings, prior, body=self._body), prior)

    def resume(self, graph: PoseGraph, picture: Grid | None = None, *, trusted: bool = False) -> None:
        """Go on from a saved graph and its map, from about where the robot believes that it is."""
        self.context.estimator.forget_map()
        self._from_scratch, self._inherited, self.searching = True, len(graph), not trusted
        mapper = GraphMapper(
            self.context.robot.skills.mapping, picture, graph, trusted=trusted, body=self._body
        )
        self._start(mapper, picture, graph)

    def cover(self, place: Pose) -> None:
        self._places.append(place)

    def sense(self) -> None:
        if self._mapper is None or self._drawn is None:
            return
        context, estimator = self.context, self.context.estimator
        if estimator.relocalizations != self._relocalizations:
            self._queue, self._displaced = [], True
        if self._job is not None and self._job.done:
            self._take(self._job)
        context.map, self._relocalizations = self._drawn.grid, estimator.relocalizations
        period, scan = context.robot.skills.mapping.period, context.observation.scan
        if scan is not None and estimator.settled:
            odometry, last = estimator.odometry.track.at(scan.stamp), self._queued
            if last is None or has_passed(scan.stamp - last[0], period) or has_moved(last[1], odometry):
                self._queued = scan.stamp, odometry
                self._queue.append((scan, odometry))
        if self._job is None and self._queue and has_passed(context.now - self._submitted, period):
            work = partial(
                _draw, self._mapper, self._queue, self._places, estimator.correction,
                matching=not (estimator.uses_map or estimator.from_outside),
                displaced=self._displaced, packed=self._is_saved,
            )  # fmt: skip
            self._job, self._submitted = context.jobs.submit(work), context.now
            self._queue, self._places, self._displaced = [], [], False

    def save(self) -> Any:
        self._is_saved = True
        began = {"from_scratch": self._from_scratch, "inherited": self._inherited}
        return self._drawn and {**began, **self._drawn.saved}

    def load(self, saved: Any) -> None:
        if saved is None:
            return
        cells = np.frombuffer(zlib.decompress(base64.b64decode(saved["cells"])), np.int8)
        grid = Grid(cells.reshape(-1, saved["width"]).copy(), saved["resolution"], Pose(*saved["origin"]))
        if "graph" not in saved:
            self.begin(saved["from_scratch"], grid)
            return
        try:
            graph = parse_graph(base64.b64decode(saved["graph"]), "the live map").graph
        except InputError as error:
            raise ValueError(error.problems[0].message) from None
        self.resume(graph, grid, trusted=True)
        self._inherited = int(saved.get("inherited", 0))  # doubts from before the restart still hold

    def _start(self, mapper: Mapper | GraphMapper, grid: Grid | None, graph: PoseGraph | None = None) -> None:
        context = self.context
        nothing = Grid(
            np.full((1, 1), UNKNOWN, np.int8), context.robot.skills.mapping.resolution, context.pose
        )
        self._mapper, self._drawn = mapper, _Drawn(grid or nothing, graph)
        context.map, self._relocalizations = self._drawn.grid, context.estimator.relocalizations

    def _take(self, job: Job[_Drawn | None]) -> None:
        self._job, estimator = None, self.context.estimator
        try:
            drawn = job.result()
        except SkillFailure as failure:
            raise RunFault(failure.reason, f"{failure.message}; raise skills.mapping.resolution") from None
        if drawn is None:
            return
        self._drawn, self.drawn_to, self.searching = drawn, drawn.stamp, False
        if drawn.correction is None or self._displaced:
            return
        if is_near(drawn.correction.compose(estimator.odometry.pose), estimator.pose, *_STEERED_OUT):
            estimator.correct(drawn.correction)
        else:
            estimator.move_frame(drawn.correction)


def _draw(
    mapper: Mapper | GraphMapper, scans: list[tuple[Scan, Pose]], places: list[Pose], correction: Pose,
    *, matching: bool, displaced: bool, packed: bool,
) -> _Drawn | None:  # fmt: skip
    """None while the scans have not been found on a saved graph."""
    graph = None
    if places:
        mapper.cover(np.array([(place.x, place.y) for place in places]))
    if isinstance(mapper, GraphMapper):
        if displaced:
            mapper.start_again()
        correction = mapper.add(scans, correction)
        if not mapper.placed:
            return None
        graph = mapper.slam.graph.copy()
    else:
        for scan, odometry in scans:
            if matching:
                correction = mapper.add_matched(scan, odometry, correction)
            else:
                mapper.grid.add(scan, correction.compose(odometry))
    drawn = _Drawn(mapper.grid.snapshot(), graph, correction if matching else None, scans[-1][0].stamp)
    # These fill their caches here, or a tick would have to.
    _ = drawn.grid.distances, packed and drawn.saved
    return drawn
