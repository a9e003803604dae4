"""The tick's time at wall-clock pace on Nav2's warehouse while plans run beside it. Needs a quiet machine."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks._common import Figure, data_file, duration
from missiontree.core.jobs import when_ready
from missiontree.core.map_files import read_map
from missiontree.testing import Workshop

SECONDS = duration(40, "SECONDS_EACH", least=28)  # to pass the last barrier
MISSION = """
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


def main() -> Iterator[Figure]:
    """A plan across the map every second, and three barriers. Plans arrive when ready, as on a real robot."""
    path = data_file("maps/nav2/warehouse.yaml")
    grid = read_map(path)
    roomy = grid.centres_of(np.argwhere((grid.distances > 1) & (grid.cells == 0))[:, ::-1])
    start, goal = roomy[0].tolist(), roomy[-1].tolist()
    with Workshop() as harness:
        run = harness.tree(MISSION, world={"map": str(path)}, start=start, params={"goal": goal})
        run.context.jobs.schedule = when_ready
        for moment in (8, 16, 24):
            run.session.inject(f"blocked_path@{moment}")
        period, began, own = run.context.robot.period, time.perf_counter(), []
        for number in range(round(SECONDS / period)):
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
