"""One step (move, collide, 720 beams) among 250 cylinders, beside IR-SIM."""

import math
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import yaml

from benchmarks._common import Figure, best_times
from missiontree.config.robot import Robot
from missiontree.config.world import Layout, World
from missiontree.core.commands import Commands
from missiontree.core.geometry import Twist
from missiontree.drivers import DriverSetup
from missiontree.simulation.registry import make_simulator

PERIOD, BEAMS, RANGE, FIELD_OF_VIEW, RADIUS = 0.05, 720, 30.0, 1.5 * math.pi, 0.075
CIRCLING = (0.3, 1.0)  # m/s and rad/s, which stays in the clearing
OUR_STEPS, THEIR_STEPS = 2000, 10


def cylinders() -> list[list[float]]:
    places = np.random.default_rng(0).uniform(-5, 5, (1000, 2))
    return places[np.hypot(*places.T) > 1.2][:250].tolist()


def ours() -> Callable[[], None]:
    lidar = {"beams": BEAMS, "field_of_view": FIELD_OF_VIEW, "range_max": RANGE, "rate": 1 / PERIOD}
    robot = Robot(base={"footprint": {"radius": 0.2}}, lidar=lidar, imu={}, bumper=True, battery={})
    obstacles = [{"circle": {"x": x, "y": y, "radius": RADIUS}} for x, y in cylinders()]
    simulator = make_simulator(DriverSetup(robot, World(Layout(bounds=(-6, -6, 6, 6), obstacles=obstacles))))

    def steps() -> None:
        for _ in range(OUR_STEPS):
            simulator.write(Commands(Twist(CIRCLING[0], 0, CIRCLING[1])))
            simulator.advance_to(simulator.time + PERIOD)
            assert simulator.read()["scan"].stamp == simulator.time
        assert simulator.collisions == 0

    return steps


def theirs() -> Callable[[], None]:
    import irsim

    lidar = {
        "name": "lidar2d",
        "number": BEAMS,
        "angle_range": FIELD_OF_VIEW,
        "range_max": RANGE,
        "noise": True,
    }
    robot = {"kinematics": {"name": "diff"}, "shape": {"name": "circle", "radius": 0.2}, "sensors": [lidar]}
    world = {
        "world": {"height": 12, "width": 12, "offset": [-6, -6], "step_time": PERIOD},
        "robot": [{**robot, "state": [0, 0, 0], "goal": [5, 5, 0]}],
        "obstacle": [
            {"shape": {"name": "circle", "radius": RADIUS}, "state": [x, y, 0]} for x, y in cylinders()
        ],
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "world.yaml").write_text(yaml.safe_dump(world))
        environment = irsim.make(
            f"{folder}/world.yaml", display=False, disable_all_plot=True, log_level="ERROR"
        )

    def steps() -> None:
        for _ in range(THEIR_STEPS):
            environment.step(np.array(CIRCLING).reshape(2, 1))
            assert min(environment.get_lidar_scan()["ranges"]) < RANGE

    return steps


def main() -> Iterator[Figure]:
    our_time, their_time = best_times(ours(), theirs(), rounds=3)
    our_step, their_step = our_time / OUR_STEPS, their_time / THEIR_STEPS
    yield Figure("our step", our_step * 1000, "ms")
    yield Figure("IR-SIM's step", their_step * 1000, "ms")
    yield Figure("IR-SIM's step over ours", their_step / our_step, "x", at_least=100)
