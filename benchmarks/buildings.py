"""`navigate` with random robots in random and real buildings whose furniture has changed since they were mapped.

RUNS and SEED (the first one) in the environment change the sample; SIM=physics changes the simulator.
A run depends only on its seed, so the tallies of separate ranges add up.
`python -m benchmarks.buildings 7 20-29` runs these seeds. With `--write FOLDER` it writes their files instead.
"""

import argparse
import json
import logging
import math
import os
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from benchmarks._buildings import Errand, errand
from benchmarks._common import Figure, sample
from benchmarks._floor import Array, Shape, corners_of, edge_of, outside
from missiontree.testing import SUCCESS, Workshop

FALSE_SUCCESS = 0.3  # m from the goal


def enters(body: Array, track: Array, areas: Iterable[Shape]) -> bool:
    reach = np.linalg.norm(body, axis=1).max()
    return any(
        outside(corners, edge_of(body, pose)).min() < 0
        for corners in map(corners_of, areas)
        for pose in track[outside(corners, track[:, :2]) < reach]
    )


def judge(seed: int, job: Errand) -> tuple[list[str], str, float]:
    """What happened, in the words that are counted; the details; and the mission's seconds."""
    with Workshop() as harness:
        sim, track = os.environ.get("SIM", "kinematic"), []
        run = harness.tree(json.dumps(job.mission), robot=job.robot, world=job.world, seed=seed, sim=sim)
        simulator = run.session.rig.simulator
        try:
            run.run(until=lambda: track.append((simulator.pose.x, simulator.pose.y, simulator.pose.yaw)))
            failure = run.session.root.failure
            why = "" if run.status is SUCCESS else f"{failure.reason}: {failure.message}"
        except Exception as fault:  # it counts as a miss, and must not end a long campaign
            why = f"fault: {fault!r}"
        pose, believed, collisions = run.truth["pose"], run.context.pose, run.truth["collisions"]
    gap, poses = math.dist(pose[:2], job.goal[:2]), np.array([*track, pose])
    if why:  # a goal that was reached needs no proof that it can be
        verdicts = ["missed" if job.floor.joins(job.body, job.world["start"], job.goal) else "unreachable"]
    else:
        verdicts = ["reached" if gap <= FALSE_SUCCESS else "false success"]
    shapes = [shape for obstacle in job.world["obstacles"] for shape in obstacle.values()]
    verdicts += ["collision"] * bool(collisions)
    verdicts += ["zone entered"] * enters(job.body, poses, (z for z in job.world["zones"] if "keep_out" in z))
    verdicts += ["block entered"] * enters(job.body, poses, (s for s in shapes if "present" in s))
    error = math.dist(pose[:2], (believed.x, believed.y))
    return verdicts, f"{run.time:.0f} s, {gap:.2f} m short, pose off by {error:.2f} m; {why}", run.time


def campaign(seeds: Iterable[int]) -> Iterator[Figure]:
    logging.disable(logging.WARNING)
    tally: Counter[str] = Counter()
    began, seconds, runs = time.process_time(), [], 0
    for runs, seed in enumerate(seeds, 1):
        job = errand(seed)
        verdicts, details, took = judge(seed, job)
        tally.update(verdicts)
        if verdicts == ["reached"]:
            seconds.append(took)
        else:
            print(f"  seed {seed} ({job.kind}): {', '.join(verdicts).upper()} {details}", flush=True)
        if runs % 50 == 0:
            print(f"  after {runs}: {dict(tally)}", flush=True)
    print(f"  tally of {runs}: {dict(tally)}")
    reachable = runs - tally["unreachable"]
    yield Figure(f"false successes in {runs} runs", tally["false success"], at_most=0)
    yield Figure("runs with a collision", tally["collision"], at_most=0)
    yield Figure("runs that enter a keep-out zone", tally["zone entered"], at_most=0)
    yield Figure("runs that enter a mapped block that is gone", tally["block entered"], at_most=0)
    yield Figure(
        f"reached, of {reachable} reachable goals", 100 * tally["reached"] / max(reachable, 1), "%", 98
    )
    yield Figure("mean time of an arrival", float(np.mean(seconds or [math.nan])), "s")
    yield Figure("processor time of a run", (time.process_time() - began) / runs, "s")


def main() -> Iterator[Figure]:
    first = int(os.environ.get("SEED", 0))
    return campaign(range(first, first + sample(2000, "RUNS")))


def write(seed: int, folder: Path) -> None:
    job = errand(seed)
    folder.mkdir(parents=True, exist_ok=True)
    mission = job.mission | {"robot": "robot.yaml", "world": "world.yaml"}
    for name, content in (("mission", mission), ("robot", job.robot), ("world", job.world)):
        (folder / f"{name}.yaml").write_text(json.dumps(content, indent=1))
    print(f"missiontree run {folder / 'mission.yaml'} --seed {seed}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="+", metavar="SEED|FIRST-LAST")
    parser.add_argument("--write", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    spans = [[int(end) for end in text.split("-")] for text in options.seeds]
    chosen = [seed for span in spans for seed in range(span[0], span[-1] + 1)]
    if options.write:
        for each in chosen:
            write(each, options.write / str(each))
    else:
        print(*campaign(chosen), sep="\n")
