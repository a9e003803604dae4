"""`goto` across Nav2's depot map: pace and memory of the whole process, and an hour's wait."""

import json
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import missiontree
from benchmarks._common import Figure, data_file, sample

WAIT = sample(3600, least=60)  # s


def main() -> Iterator[Figure]:
    command = [sys.executable, "-m", "missiontree", "run", "goto", "--json", "--start", "2,2,0"]
    command += ["--map", str(data_file("maps/nav2/depot.yaml")), "--set", "goal=[27,12]"]
    results = [json.loads(subprocess.run(command, capture_output=True, check=True).stdout) for _ in range(3)]
    pace = max(result["mission_time"] / result["wall_time"] for result in results)
    yield Figure("goto on depot", pace, "x real time", at_least=50)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
    yield Figure("goto on depot: peak memory of the process", peak, "MB", at_most=400)
    with tempfile.TemporaryDirectory() as folder:
        mission = Path(folder, "wait.yaml")
        mission.write_text(f"world: depot\ntree: {{wait: {WAIT}}}")
        yield Figure(f"wait: {WAIT} with every sensor simulated", missiontree.run(mission).wall_time, "s")
