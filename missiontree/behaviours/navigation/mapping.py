"""Making a map while the robot drives."""

from __future__ import annotations

import math
import os
from collections.abc import Generator, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from missiontree.behaviours.beliefs.live_map import LiveMap
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import InputError, SkillFailure
from missiontree.core.geometry import Pose
from missiontree.skills.mapping.mapper import prepare_mapping
from missiontree.skills.mapping.saving import check_map_name, save_map
from missiontree.skills.slam.graph import PoseGraph
from missiontree.skills.slam.graph_file import parse_graph


class BuildMap(Leaf):
    """Starts mapping, and succeeds once the first scan is drawn. The map then keeps growing by itself."""

    from_scratch = Input(
        bool, "Know nothing of the world's map. False: add to it, and to its pose graph.", default=True
    )
    cover = Input(Pose, "A place that the map must reach, such as a goal not yet seen.", default=None)
    timeout = Input(float, "How long to wait for a scan.", default=10.0, unit="s", above=0)
    needs = ("lidar", "odometry")
    reasons = {
        "no_scan": "No scan could be drawn: the lidar is silent, or the robot is not localised.",
        "not_on_map": "The scans do not fit the saved pose graph near where the robot believes that it is.",
        "bad_graph": "The pose graph beside the world's map is damaged, or of a newer version.",
    }

    def setup(self, **kwargs: Any) -> None:
        prepare_mapping()
        self._live = self.context.belief(LiveMap)

    def steps(self) -> Steps:
        live, context = self._live, self.context
        graph = None if live.active or self.from_scratch else (yield from self._saved_graph())
        if not live.active:  # another node may have begun meanwhile
            if graph:
                live.resume(graph, context.map)
            else:
                live.begin(self.from_scratch, None if self.from_scratch else context.map)
        if self.cover is not None:
            live.cover(self.cover)
        for _ in self.pause(self.timeout):
            if live.drawn_to > -math.inf and self._covered():
                return
            yield
        if live.searching and context.observation.scan is not None:
            raise SkillFailure("not_on_map", "the scans do not fit the saved map here; check the start pose")
        raise SkillFailure("no_scan", f"no scan could be drawn within {self.timeout:g} s")

    def _saved_graph(self) -> Generator[None, None, PoseGraph | None]:
        context = self.context
        if context.map_graph is None or context.estimator.from_outside:
            return None
        try:
            stored = yield from self.in_background(partial(parse_graph, context.map_graph, "the pose graph"))
        except InputError as error:
            raise SkillFailure("bad_graph", f"beside the world's map, {error.problems[0].message}") from None
        if not stored.belongs_to(context.map):
            context.say(
                "the map has changed since its pose graph was saved, so no loops are closed", warning=True
            )
            return None
        for _ in self.pause(self.timeout):  # AMCL makes the start pose exact
            if context.estimator.localized:
                break
            yield
        return stored.graph

    def _covered(self) -> bool:
        grid, place = self.context.map, self.cover
        return place is None or bool(grid.contains(grid.cells_at(np.array([(place.x, place.y)])))[0])


class SaveMap(Leaf):
    """Saves the robot's map for map_server: a YAML file, and beside it a PGM and the pose graph."""

    path = Input(str, "The YAML file, relative to the working folder. It is replaced.", main=True)
    reasons = {"cannot_write": "The file cannot be written."}

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        if "path" in values and (complaint := _complaint(values["path"])):
            yield "path", complaint

    def steps(self) -> Steps:
        context, name = self.context, self.path
        if complaint := _complaint(name):
            raise SkillFailure("cannot_write", complaint)
        live, asked = context.belief(LiveMap), context.now
        for _ in self.pause(3 * context.robot.skills.mapping.period):
            if not live.active or live.drawn_to >= asked:
                break
            yield  # the last scans are still being drawn
        write = partial(save_map, context.map, live.graph, os.path.expanduser(name))
        try:
            yield from self.in_background(write if context.writes_files else lambda: None)
        except OSError as error:
            raise SkillFailure("cannot_write", f"cannot write {name}: {error.strerror}") from None
        if live.graph and (doubt := (yield from self.in_background(live.judging()))):
            context.say(doubt, warning=True)
        self.feedback_message = f"saved {name}"


def _complaint(name: str) -> str:
    try:
        check_map_name(Path(os.path.expanduser(name)), "path")
    except InputError as error:
        return error.problems[0].message
    return ""
