"""`goto` in physics, on a base whose delay, lag and dead band the robot file does not tell.

RUNS and SEED in the environment change the sample.
"""

import math
import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from benchmarks._common import Figure, sample
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Pose, wrap_angle
from missiontree.testing import SUCCESS, Workshop

RUNS = sample(50, "RUNS")
ROOM = 0.6  # m round a goal
WITHIN = 0.05  # m


class Arrival(NamedTuple):
    succeeded: bool
    gap: float  # m from the goal: the worse of when it reports success and two seconds later
    yaw_error: float
    speed: float  # m/s when it reports success
    misjudged: float  # s between the true delay and lag together and what it has learnt


def untold(delay: float, lag: float, dead_band: float) -> dict[str, Any]:
    """Parameters for a base that has this response, while its file says that it obeys at once."""
    truth = {"delay": delay, "lag": lag, "dead_band": dead_band}
    return {"robot.base.response": {}, "robot.base.simulated_response": truth}


def goals(rng: np.random.Generator) -> list[list[float]]:
    with Workshop() as harness:
        run = harness.mission("goto")
        grid, scene, room = run.context.map, run.session.rig.simulator.scene, Footprint(radius=ROOM)
    places = rng.choice(grid.centres_of(np.argwhere(grid.distances > ROOM)[:, ::-1]), 2 * RUNS + 10).tolist()
    free = [place for place in places if scene.contact(room, Pose(*place)) is None]  # of unmapped things too
    return [[x, y, rng.uniform(-math.pi, math.pi)] for x, y in free[:RUNS]]


def arrive(robot: str, goal: list[float], response: tuple[float, float, float], seed: int) -> Arrival:
    with Workshop() as harness:
        params = {"goal": goal, **untold(*response)}
        run = harness.mission("goto", robot=robot, params=params, seed=seed, sim="physics")
        succeeded = run.run() is SUCCESS and not run.truth["collisions"]
        if not succeeded:
            print(f"  {robot} to {goal} with {response}, seed {seed}: {run.reason or 'collision'}")
        first, speed = run.truth["pose"], run.session.rig.simulator.velocity.speed
        run.halt()
        run.tick(40)
        last, fit = run.truth["pose"], run.context.response
        gap = max(math.dist(pose[:2], goal[:2]) for pose in (first, last))
        misjudged = abs(fit.delay + fit.lag - response[0] - response[1])
        return Arrival(succeeded, gap, abs(wrap_angle(last[2] - goal[2])), speed, misjudged)


def main() -> Iterator[Figure]:
    rng = np.random.default_rng(int(os.environ.get("SEED", 0)))
    for robot in ("rover", "jackal"):
        arrivals = []
        for number, goal in enumerate(goals(rng)):
            band = 0.05 if number % 2 else rng.uniform(0, 0.05)
            response = (rng.uniform(0.025, 0.15), rng.uniform(0.05, 0.2), band)
            arrivals.append(arrive(robot, goal, response, int(rng.integers(1 << 30))))
        good = sum(each.succeeded and each.gap <= WITHIN for each in arrivals)
        _, gaps, yaws, speeds, misjudged = zip(*arrivals, strict=True)
        yield Figure(f"{robot}: at rest within 50 mm, of {RUNS}", good, at_least=RUNS)
        yield Figure(f"{robot}: median gap", 1000 * float(np.median(gaps)), "mm")
        yield Figure(f"{robot}: worst gap", 1000 * max(gaps), "mm")
        yield Figure(f"{robot}: worst heading", max(yaws), "rad")
        yield Figure(f"{robot}: fastest at its success", 1000 * max(speeds), "mm/s", at_most=20)
        yield Figure(f"{robot}: worst error of delay plus lag", 1000 * max(misjudged), "ms")
