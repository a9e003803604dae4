"""Every bundled mission recorded and replayed to its end; and a run in real time over two serial emulators."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import missiontree
from benchmarks._common import Figure, some_of
from missiontree.language.library import MISSIONS
from missiontree.language.load import load_robot
from missiontree.runtime.recording.reader import Recording
from missiontree.runtime.replay.comparison import Comparison, compare
from missiontree.runtime.replay.player import Edits, Player
from missiontree.runtime.tuning import Tuning, tuned

ERRAND = """
robot: mobile_manipulator
world: depot
include: [navigation]
tree: {sequence: [localize, arm_home, navigate: [12.0, 3.5, 90 deg], pick: can]}
"""
NEAR_THE_SHELF = [11.0, 2.5, 0.8]


def replayed(path: Path, edits: Edits | None = None) -> Comparison:
    with Player(Recording(path), edits) as player:
        return compare(player)


def matching(label: str, path: Path, result: missiontree.Result) -> Figure:
    comparison = replayed(path)
    for difference in comparison.differences:
        print(f"    {difference}")
    ticks = comparison.ticks if comparison.matches else comparison.differences[0].tick
    return Figure(f"{label} ({result.status}): ticks that match", ticks, at_least=result.ticks)


@contextlib.contextmanager
def emulator(driver: str) -> Iterator[str]:
    command = [sys.executable, "-m", "missiontree", "emulate", driver, "--robot", "mobile_manipulator"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            yield f"{driver}:{process.stdout.readline().strip()}"
        finally:
            process.terminate()


def over_emulators(folder: Path) -> Figure:
    mission, path = folder / "errand.yaml", folder / "serial.mcap"
    mission.write_text(ERRAND)
    with emulator("wheeltec") as base, emulator("roarm") as arm:
        connect = [f"base={base}", f"arm={arm}", "lidar=sim", "camera=sim"]
        result = missiontree.run(mission, start=NEAR_THE_SHELF, connect=connect, record=path)
    return matching("drive and pick over serial emulators", path, result)


def main() -> Iterator[Figure]:
    seed = int(os.environ.get("SEED", 0))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield over_emulators(folder)
        bundled = sorted(path.stem for path in MISSIONS.glob("*.yaml"))
        for mission in sorted({"goto", *some_of(bundled, least=3)}):
            path = folder / f"{mission}.mcap"
            params = {"out": str(folder / "map.yaml")} if mission == "explore" else {}
            yield matching(mission, path, missiontree.run(mission, params=params, seed=seed, record=path))
        rover = load_robot("rover")
        changed = tuned(rover, Tuning("skills.tracking.pid.kp", 1.01 * rover.skills.tracking.pid.kp))
        found = replayed(folder / "goto.mcap", Edits(robot=changed)).differences
        yield Figure("goto with one gain 1 % higher: differences reported", len(found), at_least=1)
