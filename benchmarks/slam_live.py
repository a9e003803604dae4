"""The tick's time at wall-clock pace while `build_map` closes a loop and the state is saved. Needs a quiet machine."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks._common import Figure, sample
from benchmarks._corridors import grid_of, walls_of
from missiontree.behaviours.beliefs.live_map import LiveMap
from missiontree.core.geometry import Pose
from missiontree.core.jobs import when_ready
from missiontree.core.map_files import write_map
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Frame, Observer

LENGTH, WIDTH = sample(30, least=18), sample(20, least=12)  # m
CORNERS = [(0.0, 0.0), (LENGTH, 0.0), (LENGTH, WIDTH), (0.0, WIDTH)]
ROBOT = """
version: 1
base: {footprint: {radius: 0.2}, limits: {speed: 1.0}}
lidar: {range_max: 6}
odometry: {scale: 0.02, veer: 0.01}
"""
MISSION = f"""
version: 1
robot: ./hobby.yaml
tree:
  sequence:
    - build_map
    - follow_path: [[0, 0], [{LENGTH}, 0], [{LENGTH}, {WIDTH}], [0, {WIDTH}], [0, 0], [8, 0]]
"""


class _TickTimes(Observer):
    def __init__(self) -> None:
        self.busy: list[float] = []
        self.processor: list[float] = []

    def tick(self, frame: Frame) -> None:
        self.busy.append(frame.busy)
        self.processor.append(time.thread_time())


def main() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_map(grid_of(walls_of(CORNERS)), folder / "loop.yaml")
        (folder / "hobby.yaml").write_text(ROBOT)
        (folder / "lap.yaml").write_text(MISSION)
        mission = load_mission(Request(folder / "lap.yaml", map=folder / "loop.yaml", start=[0, 0, 0]))
        times = _TickTimes()
        session = prepare(mission, RunOptions(state=folder / "state.json", speed=1), [times])
        session.context.jobs.schedule = when_ready  # as on a real robot
        result = session.run()
    graph, busy, own = session.context.belief(LiveMap).graph, times.busy, np.diff(times.processor)
    assert result.status == "success", result.failure
    assert graph
    assert result.truth
    yield Figure("metres driven", result.truth["distance"], "m")
    yield Figure("closures", len(graph.closures), at_least=1)
    yield Figure(
        "error at the end", session.context.pose.distance_to(Pose(*result.truth["pose"])), "m", at_most=0.1
    )
    yield Figure(
        f"99th percentile of {len(busy)} ticks, by the wall clock",
        1e3 * np.percentile(busy, 99),
        "ms",
        at_most=10,
    )
    yield Figure(
        "the same in processor time, with simulator and state", 1e3 * np.percentile(own, 99), "ms", at_most=10
    )
