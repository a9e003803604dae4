"""`goto` in real time on four omni wheels, over each link, with a simulated lidar that rides on them."""

import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks._common import Figure, some_of
from benchmarks._motors import ENVIRONMENT, Chassis, robot_file, setup_of

GOAL = (16.5, 10.5)  # the mission's own
CASES = (("vesc", "kinematic"), ("dji", "kinematic"), ("ethercat", "kinematic"), ("dji", "physics"))


def goto(driver: str, sim: str) -> list[Figure]:
    robot = robot_file(driver, patient=False) | {"lidar": {}}
    with tempfile.TemporaryDirectory() as folder, Chassis(driver, setup_of(robot)) as chassis:
        (Path(folder) / "bot.yaml").write_text(json.dumps(robot))
        options = [
            "--robot=bot.yaml",
            f"--connect={chassis.connection}",
            "--connect=lidar=sim",
            f"--sim={sim}",
        ]
        command = [sys.executable, "-m", "missiontree", "run", "goto", "--json", *options]
        run = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    result, label = json.loads(run.stdout), f"goto on {driver}, {sim}"
    succeeded = result["status"] == "success"
    if not succeeded:
        print(run.stderr, file=sys.stderr)
    miss = math.dist(result["truth"]["pose"][:2], GOAL) if succeeded else math.nan
    return [
        Figure(f"{label}: distance from the goal", miss, "m", at_most=0.2),
        Figure(
            f"{label}: contacts in {result['truth']['distance']:.1f} m",
            result["truth"]["collisions"],
            at_most=0,
        ),
    ]


def main() -> Iterator[Figure]:
    for driver, sim in some_of(CASES):
        yield from goto(driver, sim)
