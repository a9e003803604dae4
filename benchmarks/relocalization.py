"""In the simulator: kidnapping, crowds, global starts, and the drift of odometry and of a live map."""

import math
import os
from collections.abc import Iterator

import numpy as np
from py_trees.common import Status

from benchmarks._common import Figure, data_file, sample
from benchmarks.navigation import reachable_pairs
from missiontree.core.geometry import Pose
from missiontree.core.map_files import read_map
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Frame, Observer
from missiontree.runtime.session import Session
from missiontree.testing.workshop import Workshop

RUNS = sample(100, "RUNS")  # kidnappings on each map
SEEDS = sample(20)
LAPS = sample(5)
FALSE_SUCCESS = 0.3  # m from the goal
CASES = int(os.environ.get("SEED", 1))  # draws the places and the times
STOPS_WITHIN = 1.5  # s of noticing
AT_REST = 0.01  # m/s and rad/s
IN_A_CROWD = "tree: {sequence: [localize, {wait: 10}, {drive: {vx: 0.15, wz: 1, seconds: 7}}]}"
LAP = [[1, 1], [5, 1.5], [15, 1.7], [16.5, 3.5], [16.5, 11.2], [5, 11.2], [5, 6.5], [2, 6], [1, 1.5]]


class Alarm(Observer):
    """When the robot first called itself lost, and whether it then came to rest."""

    noticed = math.inf
    stopped = False

    def start(self, session: Session) -> None:
        self.estimator, self.simulator = session.context.estimator, session.rig.simulator

    def tick(self, frame: Frame) -> None:
        if self.estimator.state in ("lost", "ambiguous"):
            self.noticed = min(self.noticed, frame.observation.time)
        if 0 <= frame.observation.time - self.noticed <= STOPS_WITHIN:
            velocity = self.simulator.velocity
            self.stopped |= max(velocity.speed, abs(velocity.wz)) < AT_REST


def kidnappings(name: str) -> Iterator[Figure]:
    rng = np.random.default_rng(CASES)
    path = None if name == "bundled depot" else data_file(f"maps/nav2/{name}.yaml")
    pairs = [([1, 1], [16.5, 10.5])] * RUNS
    if path is not None:
        drawn = reachable_pairs(read_map(path), 20 * RUNS, rng)
        pairs = [pair for pair in drawn if math.dist(*pair) > 3][:RUNS]
    arrivals, false_successes, stops, collisions, delays = 0, 0, 0, 0, []
    for seed, (start, goal) in enumerate(pairs):
        when = rng.uniform(1, 0.7 * math.dist(start, goal))
        mission = load_mission(Request("goto", map=path, start=[*start, 0], params={"goal": goal}))
        alarm = Alarm()
        result = prepare(mission, RunOptions(seed, faults=[f"kidnap@{when}"]), [alarm]).run()
        succeeded, gap = result.status == "success", math.dist(result.truth["pose"][:2], goal)
        arrivals += succeeded and gap <= FALSE_SUCCESS
        false_successes += succeeded and gap > FALSE_SUCCESS
        stops += alarm.stopped
        collisions += result.truth["collisions"]
        delays.append(alarm.noticed - when)
        if not (succeeded and gap <= FALSE_SUCCESS and alarm.stopped) or result.truth["collisions"]:
            ending = f"{result.status} {result.reason}, {gap:.2f} m from the goal"
            print(f"  seed {seed}: {ending}, noticed after {delays[-1]:.1f} s", flush=True)
    yield Figure(f"{name}: false successes in {RUNS} kidnappings", false_successes, at_most=0)
    yield Figure(f"{name}: recovers and arrives", 100 * arrivals / RUNS, "%", at_least=95)
    yield Figure(f"{name}: notices and stops", 100 * stops / RUNS, "%", at_least=90)
    yield Figure(f"{name}: median time to notice", np.median(delays), "s")
    yield Figure(f"{name}: collisions", collisions, at_most=0)


def crowds() -> Iterator[Figure]:
    """People mill 0.7 to 1.6 m from a robot that stands, then drives a small circle."""
    rng, path = np.random.default_rng(CASES), data_file("maps/nav2/depot.yaml")
    grid, alarms, hidden, errors = read_map(path), 0, [], []
    for seed, (place, _) in enumerate(reachable_pairs(grid, SEEDS, rng)):
        people = []
        for _ in range(10 + seed):
            angles = rng.uniform(0, math.tau) + np.array([0, rng.uniform(-0.8, 0.8)])
            (x, y), to = (
                place + rng.uniform(0.7, 1.6) * np.column_stack((np.cos(angles), np.sin(angles)))
            ).tolist()
            people.append({"circle": {"x": x, "y": y, "radius": 0.2, "route": [to], "speed": 0.3}})
        with Workshop() as harness:
            world = {"map": str(path), "start": [*place, 0], "obstacles": people}
            run = harness.tree(IN_A_CROWD, robot="rover", world=world, seed=seed)
            estimator = run.context.estimator
            status = run.run(until=lambda: estimator.state in ("lost", "ambiguous"))  # noqa: B023
            alarms += status is not Status.SUCCESS
            errors.append(estimator.pose.distance_to(Pose(*run.truth["pose"])))
            hidden.append(np.mean(run.context.observation.scan.ranges < 1.8))
    yield Figure("crowd: beams that end within 1.8 m, mean", 100 * np.mean(hidden), "%")
    yield Figure(f"crowd: robots that called themselves lost, of {SEEDS}", alarms, at_most=0)
    yield Figure("crowd: median position error at the end", np.median(errors), "m")
    yield Figure("crowd: worst position error at the end", max(errors), "m")


def drifts() -> Iterator[Figure]:
    base = {"footprint": {"radius": 0.2}, "limits": {"speed": 1.0}}
    drive = {"follow_path": LAP}
    for label, devices, tree in (
        ("wheels alone", {}, [drive]),
        ("wheels and gyro", {"imu": {}}, [{"wait": 1}, drive]),
        ("wheels and build_map", {"lidar": {}}, ["build_map", drive]),
    ):
        errors = []
        for seed in range(LAPS):
            with Workshop() as harness:
                # A robot without a lidar would hit the racks, so it gets an empty floor.
                world = "depot" if "lidar" in devices else {"bounds": [-9, -9, 29, 29], "start": [1, 1, 0]}
                text = f"tree: {{sequence: {tree}}}"
                run = harness.tree(text, robot={"base": base, **devices}, world=world, seed=seed)
                assert run.run() is Status.SUCCESS
                errors.append(run.context.pose.distance_to(Pose(*run.truth["pose"])))
        yield Figure(f"drift over a 48 m lap, {label}, mean of {LAPS}", np.mean(errors), "m")


def main() -> Iterator[Figure]:
    for name in ("bundled depot", "depot", "warehouse", "tb3_sandbox"):
        yield from kidnappings(name)
    yield from crowds()
    yield from drifts()
