"""pid, mpc and fuzzy_pd on the same paths and base; mpc round obstacles; the tick's time while replanning."""

import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks._common import Figure, data_file
from missiontree.core.geometry import Floats
from missiontree.core.jobs import when_ready
from missiontree.core.map_files import read_map
from missiontree.core.path import Path
from missiontree.testing import SUCCESS, Workshop

LIMITS = {"speed": 1.0, "turn_rate": 2.0, "acceleration": 1.0, "turn_acceleration": 4.0}
FIELD = {"bounds": [-6, -6, 14, 6]}
_T = np.linspace(0, 1, 400)
PATHS = {
    "slalom": np.column_stack((10 * _T, 0.5 * (1 - np.cos(5 * math.pi * _T)))),
    "eight": np.column_stack((3 * np.sin(math.tau * _T), 1.5 * np.sin(2 * math.tau * _T))),
    "square": np.array([(0.0, 0.0), (3, 0), (3, 3), (0, 3), (0, 0)]),
}
OBSTACLES = {
    "a crate on the path": {"box": {"x": 5, "y": 0, "width": 0.8, "height": 1.0, "mapped": False}},
    "a walker coming head-on": {"circle": {"x": 8, "y": 0, "radius": 0.25, "route": [[-4, 0]]}},
    "a walker crossing": {"circle": {"x": 5, "y": 2.2, "radius": 0.25, "route": [[5, -3]], "speed": 0.4}},
}


def robot(kinematics: str) -> dict[str, Any]:
    """Odometry is exact, so that the error measured is the controller's."""
    base = {"kinematics": kinematics, "footprint": {"radius": 0.2}, "limits": LIMITS}
    return {"base": base, "lidar": {}, "odometry": {"scale": 0, "veer": 0, "slip": 0}}


def follow(points: Floats, controller: str, kinematics: str) -> tuple[float, float, float]:
    """RMS cross-track error in mm, seconds, and the RMS jerk of the true track in m/s^3."""
    start, track = [*points[0], math.atan2(*(points[1] - points[0])[::-1])], []
    with Workshop() as harness:
        inputs = {"path": points.tolist(), "controller": controller}
        run = harness("follow_path", inputs, robot=robot(kinematics), world=FIELD, start=start)
        if run.run(until=lambda: track.append(run.truth["pose"][:2])) is not SUCCESS:
            return math.nan, math.nan, math.nan
        line, period = Path(points).resampled(0.002).points, run.context.robot.period
    errors = np.array([np.hypot(*(line - place).T).min() for place in track])
    jerks = np.hypot(*np.diff(track, 3, axis=0).T) / period**3
    return 1000 * math.sqrt(np.mean(errors**2)), len(track) * period, math.sqrt(np.mean(jerks**2))


def tracking() -> Iterator[Figure]:
    for name, points in PATHS.items():
        for kinematics, extra in (("differential", ()), ("omnidirectional", ("fuzzy_pd",))):
            for controller in ("pid", "mpc", *extra):
                error, seconds, jerk = follow(points, controller, kinematics)
                label = (
                    f"{name}, {kinematics[:4]}, {controller}: {seconds:.1f} s, jerk {jerk:.1f} m/s^3, off by"
                )
                yield Figure(label, error, "mm", at_most=100)


def swerving() -> Iterator[Figure]:
    for name, obstacle in OBSTACLES.items():
        clean = 0
        for base in ("rover", "jackal", robot("omnidirectional")):
            with Workshop() as harness:
                inputs = {"path": [[0, 0], [10, 0]], "controller": "mpc", "speed": 1.0}
                run = harness("follow_path", inputs, robot=base, world={**FIELD, "obstacles": [obstacle]})
                clean += run.run() is SUCCESS and not run.truth["collisions"]
        yield Figure(f"mpc round {name}: robots that arrive untouched", clean, at_least=3)


REPLANNING = """
robot: rover
params: {goal: [0, 0]}
tree:
  sequence:
    - localize
    - plan_astar: {goal: $goal, path: $route}
    - parallel:
        until: any
        children:
          - follow_path: {path: $route, controller: mpc, replan: true}
          - every: {seconds: 1, do: {plan_astar: {goal: $goal, path: $spare}}}
"""


def tick_times(seconds: float = 30.0) -> Iterator[Figure]:
    """A plan across the map every second, delivered when it is ready, as with a real robot."""
    path = data_file("maps/nav2/warehouse.yaml")
    grid = read_map(path)
    roomy = grid.centres_of(np.argwhere((grid.distances > 1) & (grid.cells == 0))[:, ::-1])
    start, goal = roomy[0].tolist(), roomy[-1].tolist()
    with Workshop() as harness:
        run = harness.tree(REPLANNING, world={"map": str(path)}, start=start, params={"goal": goal})
        run.context.jobs.schedule = when_ready
        period, began, own = run.context.robot.period, time.perf_counter(), []
        for number in range(round(seconds / period)):
            time.sleep(max(0.0, began + number * period - time.perf_counter()))
            before = time.thread_time()
            run.tick()
            own.append(time.thread_time() - before)
        busy, plans = [frame.busy for frame in run.frames], sum(len(f.delivered_jobs) for f in run.frames)
        yield Figure("warehouse at wall-clock pace: metres driven", run.truth["distance"], "m", at_least=10)
    yield Figure("warehouse: background jobs finished meanwhile", plans, at_least=10)
    yield Figure(
        "warehouse: 99th-percentile tick, by the wall clock",
        1e3 * np.percentile(busy, 99),
        "ms",
        at_most=1e3 * period / 5,
    )
    yield Figure(
        "warehouse: the same in processor time, with the simulator", 1e3 * np.percentile(own, 99), "ms"
    )


def main() -> Iterator[Figure]:
    yield from tracking()
    yield from swerving()
    yield from tick_times()
