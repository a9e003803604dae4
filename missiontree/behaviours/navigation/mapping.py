"""Making a map while the robot drives."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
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
from missiontree.core.map_files import write_map
from missiontree.skills.mapping.mapper import prepare_mapping
from missiontree.skills.mapping.saving import check_map_name


class BuildMap(Leaf):
    """Starts mapping, and succeeds once the first scan is drawn. The map then keeps growing by itself."""

    from_scratch = Input(bool, "Know nothing of the world's map. False: add to it.", default=True)
    cover = Input(Pose, "A place that the map must reach, such as a goal not yet seen.", default=None)
    timeout = Input(float, "How long to wait for a scan.", default=10.0, unit="s", above=0)
    needs = ("lidar", "odometry")
    reasons = {"no_scan": "No scan could be drawn: the lidar is silent, or the robot is not localised."}

    def setup(self, **kwargs: Any) -> None:
        prepare_mapping()
        self._live = self.context.belief(LiveMap)

    def steps(self) -> Steps:
        live, context = self._live, self.context
        if not live.active:
            live.begin(self.from_scratch, None if self.from_scratch else context.map)
        if self.cover is not None:
            live.cover(self.cover)
        for _ in self.pause(self.timeout):
            if live.drawn_to > -math.inf and self._covered():
                return
            yield
        raise SkillFailure("no_scan", f"no scan could be drawn within {self.timeout:g} s")

    def _covered(self) -> bool:
        grid, place = self.context.map, self.cover
        return place is None or bool(grid.contains(grid.cells_at(np.array([(place.x, place.y)])))[0])


class SaveMap(Leaf):
    """Saves the robot's map for map_server: a YAML file, and a PGM of the same name beside it."""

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
        write = partial(write_map, context.map, os.path.expanduser(name))
        try:
            yield from self.in_background(write if context.writes_files else lambda: None)
        except OSError as error:
            raise SkillFailure("cannot_write", f"cannot write {name}: {error.strerror}") from None
        self.feedback_message = f"saved {name}"


def _complaint(name: str) -> str:
    try:
        check_map_name(Path(os.path.expanduser(name)), "path")
    except InputError as error:
        return error.problems[0].message
    return ""
