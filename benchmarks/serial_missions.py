"""Bundled missions and robots, unchanged, against `missiontree emulate` in real time."""

import contextlib
import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks._common import Figure, some_of
from missiontree.language.load import Request, load_mission

COMMAND = [sys.executable, "-m", "missiontree"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
LOG_LINES = 3  # shown of a run that did not succeed
UNPLUGGED_FOR = 3.0  # s
UNPLUG_AFTER = 2.0  # s from the start of the first pick, so that the arm is under way


class Emulator:
    def __init__(self, driver: str, *options: object, ports: int = 1) -> None:
        self._process = subprocess.Popen([*COMMAND, "emulate", driver, *map(str, options)], **PIPES)
        self.ports = [self._process.stdout.readline().strip() for _ in range(ports)]
        self.truth: dict = {}

    def close(self) -> None:
        if self._process.poll() is None:
            self._process.terminate()
            self.truth = json.loads(self._process.communicate()[1].splitlines()[-1])


def start(mission: object, connections: list[str], *options: str) -> subprocess.Popen[str]:
    connect = [f"--connect={connection}" for connection in connections]
    return subprocess.Popen([*COMMAND, "run", str(mission), "--json", *connect, *options], **PIPES)


def result_of(run: subprocess.Popen[str]) -> dict:
    printed, log = run.communicate()
    result = json.loads(printed)
    if result["status"] != "success":
        print(f"    {result['status']}: {result['reason']}", file=sys.stderr)
        print(*log.splitlines()[-LOG_LINES:], sep="\n", file=sys.stderr)
    return result


def drive(folder: Path) -> list[Figure]:
    mission = folder / "drive.yaml"
    mission.write_text("tree: {drive: {vx: 0.25, seconds: 4}}")
    with contextlib.closing(Emulator("wheeltec")) as base:
        result = result_of(start(mission, [f"base=wheeltec:{base.ports[0]}"], "--robot=rover"))
        time.sleep(1.0)  # to coast, or to run away
    driven = base.truth["pose"][0] if result["status"] == "success" else math.nan
    return [Figure("drive on wheeltec, 0.25 m/s for 4 s: distance", driven, "m", at_least=0.9, at_most=1.1)]


def placed(label: str, result: dict, truth: dict) -> list[Figure]:
    blocks = load_mission(Request("pick_and_place")).file.params["blocks"].value
    worst = max(math.dist(block["to"][:2], truth["objects"][block["name"]][:2]) for block in blocks)
    sound = result["status"] == "success" and not truth["collisions"]
    return [
        Figure(f"pick_and_place, {label}: worst block", 1000 * worst if sound else math.nan, "mm", at_most=20)
    ]


def pick_and_place(corruption: float) -> list[Figure]:
    with contextlib.closing(Emulator("roarm", "--corrupt", corruption)) as arm:
        result = result_of(start("pick_and_place", [f"arm=roarm:{arm.ports[0]}"]))
    return placed(f"{corruption:.0%} of bytes damaged", result, arm.truth)


def unplugged(port: Path) -> subprocess.Popen[str]:
    """A run of pick_and_place whose arm has just gone."""
    with contextlib.closing(Emulator("roarm", "--link", port)):
        run = start("pick_and_place", [f"arm=roarm:{port}"])
        next(line for line in run.stderr if line.split()[1:3] == ["running", "pick"])
        time.sleep(UNPLUG_AFTER)
    return run


def replugged(folder: Path) -> list[Figure]:
    # The second arm is started beforehand, so that the outage does not depend on the machine's load.
    with contextlib.closing(Emulator("roarm")) as arm:
        run = unplugged(folder / "returns")
        time.sleep(UNPLUGGED_FOR)
        (folder / "returns").symlink_to(arm.ports[0])
        result = result_of(run)
    return placed("unplugged and back", result, arm.truth)


def left_unplugged(folder: Path) -> list[Figure]:
    run, gone = unplugged(folder / "gone"), time.monotonic()
    clean = (result_of(run)["reason"], run.returncode) == ("link_lost", 1)
    seconds = time.monotonic() - gone if clean else math.nan
    return [
        Figure("pick_and_place, unplugged for good: fails with link_lost after", seconds, "s", at_least=0)
    ]


def robocon(side: str) -> list[Figure]:
    with contextlib.closing(Emulator("stm32", ports=2)) as boards:
        base, intake = boards.ports
        connections = [
            f"base=stm32:{base}",
            f"intake=stm32:{intake}",
            "odometry=sim",
            "lidar=sim",
            "camera=sim",
        ]
        result = result_of(start("robocon", connections, f"--set=side={side}", "--set=balls=2"))
    balls = [ball for silo in result["truth"]["silos"] for ball in silo]
    return [
        Figure(
            f"robocon as {side}, from the start zone: own balls placed of 2", balls.count(side), at_least=2
        ),
        Figure(f"robocon as {side}: collisions", result["truth"]["collisions"], at_most=0),
    ]


def main() -> Iterator[Figure]:
    # The runs mostly sleep, so several share the machine.
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(3) as pool:
        runs = [
            *(pool.submit(robocon, side) for side in some_of(("blue", "red"))),  # the longest
            pool.submit(drive, Path(folder)),
            *(pool.submit(pick_and_place, corruption) for corruption in some_of((0.01, 0.0, 0.02))),
            pool.submit(replugged, Path(folder)),
            pool.submit(left_unplugged, Path(folder)),
        ]
        for run in runs:
            yield from run.result()
