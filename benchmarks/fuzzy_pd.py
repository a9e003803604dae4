"""Cross-track error at 2 m/s: `fuzzy_pd` beside the same follower with fixed gains, and a plain PD."""

import cmath
import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
import yaml
from scipy.spatial import KDTree

from benchmarks._common import Figure, sample
from missiontree import Input, Leaf, Path, Pose, Status, Steps, Twist
from missiontree.config.robot import ROBOTS
from missiontree.core.geometry import STOP, Floats
from missiontree.core.observation import Odometry
from missiontree.skills.tracking.fuzzy_settings import FuzzyPdSettings
from missiontree.testing import Workshop

SPEED = 2.0  # m/s
SEEDS = sample(10)
R2 = yaml.safe_load((ROBOTS / "robocon_r2.yaml").read_text())
ANGLES = np.linspace(0, math.tau, 600)
EIGHT = np.column_stack((8 * np.sin(ANGLES), 4 * np.sin(2 * ANGLES)))
FUZZY = FuzzyPdSettings()
FIXED = {"kp_boost": 0, "kd_boost": 0}
FIXED_HIGH = FIXED | {"kp": FUZZY.kp + FUZZY.kp_boost, "kd": FUZZY.kd + FUZZY.kd_boost}
FOLLOWERS = {"fuzzy_pd": {}, "fixed low gains": FIXED, "fixed high gains": FIXED_HIGH}
BASES = {"prompt": (0, 0.0), "50 ms late, 100 ms lag": (1, 0.1), "100 ms late, 100 ms lag": (2, 0.1)}


class PlainPd(Leaf):
    """The competition team's gains, on a target that runs along the path; no feed-forward."""

    path = Input(Path)
    commands = ("base",)

    def steps(self) -> Steps:
        context, period = self.context, self.context.robot.period
        before = 0j
        for x, y in self.path.resampled(SPEED * period).points:
            error = complex(x - context.pose.x, y - context.pose.y)
            velocity = (0.85 * error + 0.15 * (error - before) / period) / cmath.rect(1, context.pose.yaw)
            before = error
            self.drive(Twist(velocity.real, velocity.imag))
            yield


def robot(gains: dict[str, float]) -> dict[str, Any]:
    return R2 | {"skills": R2["skills"] | {"tracking": R2["skills"]["tracking"] | {"fuzzy_pd": gains}}}


def rms_from(path: Floats, track: list[Any]) -> float:
    gaps, _ = KDTree(Path(path).resampled(0.001).points).query(track)
    return 100 * float(np.sqrt(np.mean(gaps**2)))


def round_the_eight(gains: dict[str, float] | None, delay: int, lag: float) -> tuple[float, float]:
    """RMS error in cm and mean speed, on a base that obeys `delay` ticks late and settles in `lag` seconds."""
    with Workshop() as harness:
        machine = {key: value for key, value in robot(gains or {}).items() if key not in ("lidar", "imu")}
        inputs = {"path": EIGHT.tolist()}
        if gains is None:
            run = harness(PlainPd, inputs, robot=machine)
        else:
            run = harness("follow_path", inputs | {"controller": "fuzzy_pd", "heading": 3.0}, robot=machine)
        period, on_the_way = run.context.robot.period, deque([STOP] * delay)
        pose, velocity, track = Pose(), np.zeros(3), []
        run.feed(odometry=Odometry(0.0, pose, STOP))
        while run.tick() is Status.RUNNING:
            on_the_way.append(run.commands.base)
            order = on_the_way.popleft()
            change = (np.array((order.vx, order.vy, order.wz)) - velocity) * period / (lag + period)
            pose, velocity = pose.advanced(Twist(*(velocity + change / 2)), period), velocity + change
            run.feed(odometry=Odometry(0.0, pose, Twist(*velocity)))
            track.append((pose.x, pose.y))
        assert run.status is Status.SUCCESS, run.reason
        return rms_from(EIGHT, track), Path(np.array(track)).length / run.time


def up_the_ramps(gains: dict[str, float], seed: int) -> float:
    """RMS error in cm of the true track from the start zone to area 3, on the robot's own localisation."""
    tree = """
        tree:
          sequence:
            - localize
            - plan_astar: {goal: [2.8, 10, 0], path: $route}
            - follow_path: {path: $route, controller: fuzzy_pd}
    """
    with Workshop() as harness:
        run, track = harness.tree(tree, robot=robot(gains), world="robocon_2024", seed=seed), []
        while run.tick() is Status.RUNNING:
            if run.commands.base != STOP:
                track.append(run.truth["pose"][:2])
        assert (run.status, run.truth["collisions"]) == (Status.SUCCESS, 0), run.reason
        return rms_from(run.outputs["route"].points, track)


def main() -> Iterator[Figure]:
    for base, (delay, lag) in BASES.items():
        for name, gains in (FOLLOWERS | {"plain PD": None}).items():
            error, speed = round_the_eight(gains, delay, lag)
            label = f"eight, {base}: {name}, mean {speed:.2f} m/s"
            yield Figure(label, error, "cm RMS", at_most=5 if name == "fuzzy_pd" else None)
    for name, gains in FOLLOWERS.items():
        errors = [up_the_ramps(gains, seed) for seed in range(SEEDS)]
        label = f"field, localised by lidar, worst of {SEEDS} seeds: {name}"
        yield Figure(label, max(errors), "cm RMS", at_most=5 if name == "fuzzy_pd" else None)
