"""The arm's kinematics against the firmware's figures and against themselves, and random blocks on a desk."""

import csv
import math
import os
import time
from collections.abc import Iterator

import numpy as np

from benchmarks._common import Figure, data_file, sample
from missiontree.config.arm import PEDESTAL_HEIGHT
from missiontree.skills.arm.kinematics import JOINT_RANGES, forward, hand_axes, inverse, jacobian
from missiontree.testing import SUCCESS, Workshop

POSES = sample(100_000, least=1000)
SEEDS = sample(100)


def round_trip(poses: list[list[float]]) -> Iterator[Figure]:
    tips = [forward(pose) for pose in poses]
    began = time.process_time()
    solved = [inverse(tip) for tip in tips]
    each = (time.process_time() - began) / len(tips)
    errors = [
        math.dist(forward(joints).point, tip.point) if joints else math.inf
        for joints, tip in zip(solved, tips, strict=True)
    ]
    yield Figure(
        f"inverse then forward, worst of {len(poses):,} poses", max(errors) * 1000, "mm", at_most=0.01
    )
    yield Figure("inverse kinematics, all branches", each * 1e6, "us")


def jacobian_error(pose: np.ndarray, step: float = 1e-6) -> float:
    columns = []
    for nudge in np.eye(5) * step:
        moved = np.subtract(forward(pose + nudge).point, forward(pose - nudge).point)
        spin = (hand_axes(pose + nudge) - hand_axes(pose - nudge)).T @ hand_axes(pose)
        columns.append((*moved, spin[2, 1], spin[0, 2], spin[1, 0]))
    return float(np.abs(np.transpose(columns) / (2 * step) - jacobian(pose)).max())


def moves_a_block(seed: int) -> bool:
    """A block of any size, between two spots anywhere round the arm."""
    rng = np.random.default_rng(seed)
    start, end = rng.uniform(0.12, 0.34, 2) * np.exp(1j * rng.uniform(-math.pi, math.pi, 2))
    height, diameter = rng.uniform(0.015, 0.1), rng.uniform(0.012, 0.06)
    block = {"x": float(start.real), "y": float(start.imag), "height": height, "diameter": diameter}
    here, there = (
        f"{{position: [{at.real}, {at.imag}, {height / 2 - PEDESTAL_HEIGHT}]}}" for at in (start, end)
    )
    with Workshop() as harness:
        world = {"bounds": [-1, -1, 1, 1], "objects": {"block": block}}
        run = harness.tree(
            f"tree: {{sequence: [pick: {here}, place: {there}]}}", robot="roarm_desk", world=world
        )
        ended_well = run.run() is SUCCESS and not run.truth["collisions"]
        return (
            ended_well and math.dist(run.truth["objects"]["block"], (end.real, end.imag, height / 2)) <= 0.005
        )


def main() -> Iterator[Figure]:
    seed = int(os.environ.get("SEED", 0))
    poses = np.random.default_rng(seed).uniform(*np.array(JOINT_RANGES).T, (POSES, 5))
    yield from round_trip(poses.tolist())
    worst = max(map(jacobian_error, poses[:1000]))
    yield Figure("Jacobian less central differences, worst of 1,000 poses", worst, at_most=1e-6)
    moved = sum(map(moves_a_block, range(seed, seed + SEEDS)))
    yield Figure(f"random blocks on a desk: no collision and within 5 mm, of {SEEDS}", moved)
    with data_file("../facts/roarm-m3-fk.csv").open() as stream:
        errors = [
            math.dist(
                np.multiply(forward([float(row[f"{joint}_rad"]) for joint in "bsetr"]).point, 1000),
                [float(row[f"{axis}_mm"]) for axis in "xyz"],
            )
            for row in csv.DictReader(stream)
        ]
    yield Figure(
        f"forward kinematics less the firmware's, worst of {len(errors)}", max(errors), "mm", at_most=0.001
    )
