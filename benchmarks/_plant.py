"""A base in a walled room that shares no model with the gate: a delay, a lag, and friction that brakes it."""

import dataclasses
import math
from collections import deque

import numpy as np

from missiontree import Pose, Twist
from missiontree.config.robot import Robot
from missiontree.drivers import Battery, Bumper, Imu, Observation, Odometry, Scan
from missiontree.safety.gate import SafetyGate

STEP = 0.01  # s
RADIUS = 0.2
BEARINGS = np.linspace(-math.pi, math.pi, 180, endpoint=False)
BAD_NUMBERS = (math.nan, math.inf, -math.inf)
STAMP_ERRORS = (*BAD_NUMBERS, 1.7e9, -1.7e9, 3.0, -3.0, 0.3, -0.3)


@dataclasses.dataclass
class Trial:
    speed: float = 1.0
    acceleration: float = 1.0  # as the robot file states it
    grip: float = 1.0  # what the base really manages, as a multiple of that
    delay: float = 0.0
    lag: float = STEP  # the time constant of its speed controller
    gain: float = 1.0
    tick: float = 0.05  # from `slow_from` on
    slow_from: float = 0.0
    wall: float = 4.0
    turn: float = 0.0
    scan_period: float = 0.1
    scan_delay: float = 0.0
    lose_every: int = 0
    seconds: float = 10.0
    seed: int = 0


@dataclasses.dataclass
class Outcome:
    gap: float = math.inf  # the least
    speeds: list = dataclasses.field(default_factory=list)  # as commanded


def random_trial(rng, **fixed):
    """Delay and lag together stay within the default `safety.reaction`."""
    lag, speed, acceleration = rng.uniform(STEP, 0.05), rng.uniform(0.3, 2), rng.uniform(0.7, 3)
    wall = rng.uniform(0.5, 5)
    drawn = Trial(
        speed, acceleration, rng.uniform(1, 2), rng.uniform(0, 0.1 - lag), lag, wall=wall,
        turn=rng.choice([0, rng.uniform(-0.3, 0.3)]), scan_period=rng.choice([0.05, 0.1, 0.18]),
        scan_delay=rng.uniform(0, 0.18), seconds=5 + wall / speed, seed=rng.integers(1 << 30),
    )  # fmt: skip
    return dataclasses.replace(drawn, **fixed)


def drive(trial, spoil=lambda observation: observation):
    """Ask for full speed throughout. `spoil` may alter each observation."""
    limits = {"speed": trial.speed, "acceleration": trial.acceleration}
    robot = Robot.model_validate({"base": {"footprint": {"radius": RADIUS}, "limits": limits}, "lidar": {}})
    gate, rng = SafetyGate(robot, {"base", "odometry", "lidar", "bumper"}), np.random.default_rng(trial.seed)
    x = y = yaw = speed = turn = next_tick = next_scan = 0.0
    orders, target, scans, scan, sweeps, outcome = deque(), Twist(), deque(), None, 0, Outcome()
    for step in range(round(trial.seconds / STEP)):
        now = step * STEP
        if now >= next_scan - 1e-9:
            next_scan, sweeps = next_scan + trial.scan_period, sweeps + 1
            if not trial.lose_every or sweeps % trial.lose_every:
                scans.append((now, x, y, yaw))
        while scans and scans[0][0] + trial.scan_delay <= now + 1e-9:
            scan = _scan(*scans.popleft(), trial.wall, rng)
        if now >= next_tick - 1e-9:
            next_tick = now + (trial.tick if now >= trial.slow_from else 0.05)
            odometry = Odometry(now, Pose(x, y, yaw), Twist(speed + rng.normal(0, 0.005), 0.0, turn))
            others = {"imu": Imu(now, turn, yaw), "bumper": Bumper(now, False), "battery": Battery(now, 1.0)}
            seen = gate.clean(spoil(Observation(now, odometry, scan=scan, **others)))
            command = gate.admit({"base": Twist(trial.speed, 0, trial.turn)}, seen).base
            orders.append((now + trial.delay, command.scaled(trial.gain)))
            outcome.speeds.append(command.vx)
        while orders and orders[0][0] <= now + 1e-9:
            target = orders.popleft()[1]
        most = trial.grip * trial.acceleration * STEP
        speed += min(most, max(-most, (target.vx - speed) * STEP / trial.lag))
        turn += (target.wz - turn) * STEP / trial.lag
        x, y, yaw = x + speed * math.cos(yaw) * STEP, y + speed * math.sin(yaw) * STEP, yaw + turn * STEP
        outcome.gap = min(outcome.gap, trial.wall - max(abs(x), abs(y)) - RADIUS)
    return outcome


def _scan(stamp, x, y, yaw, wall, rng):
    cos, sin = np.cos(BEARINGS + yaw) + 1e-12, np.sin(BEARINGS + yaw) + 1e-12
    ranges = np.minimum((np.sign(cos) * wall - x) / cos, (np.sign(sin) * wall - y) / sin)
    return Scan(
        stamp, ranges + rng.normal(0, 0.005, len(ranges)), -math.pi, math.tau / len(ranges), 0.05, 30.0
    )


def number_paths(value, path=()):
    """The way to each number, flag or array in a reading."""
    if dataclasses.is_dataclass(value):
        parts = [(field.name, getattr(value, field.name)) for field in dataclasses.fields(value)]
    elif isinstance(value, tuple):
        parts = enumerate(value)
    else:
        return [path] if isinstance(value, float | bool | np.ndarray) else []
    return [found for key, part in parts for found in number_paths(part, (*path, key))]


def spoilt(value, path, error):
    """`error` is added to the number at `path`."""
    if not path:
        return value + error
    key, rest = path[0], path[1:]
    if isinstance(value, tuple):
        return (*value[:key], spoilt(value[key], rest, error), *value[key + 1 :])
    return dataclasses.replace(value, **{key: spoilt(getattr(value, key), rest, error)})


def spoilings():
    """Each field of each of the plant's readings, with each error that it can have."""
    sample = Observation(
        0.0, Odometry(0.0, Pose(), Twist()), None, Imu(0.0, 0.0, 0.0), Scan(0.0, np.ones(2), 0.0, 1.0),
        Bumper(0.0, False), Battery(0.0, 1.0),
    )  # fmt: skip
    # A scan of nothing but infinity is a sound report of open space, which no gate can doubt.
    return [
        (path, error)
        for path in number_paths(sample)[1:]
        for error in (STAMP_ERRORS if path[-1] == "stamp" else BAD_NUMBERS)
        if (path[-1], error) != ("ranges", math.inf)
    ]


def spoiling(path, error, since, until):
    def spoil(observation):
        due = since <= observation.time < until and getattr(observation, path[0])
        return spoilt(observation, path, error) if due else observation

    return spoil
