"""`map --poses odometry` on two public logs, also cut to a hobby lidar's range, scored as by Kuemmerle et al."""

import gzip
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks._common import Figure, data_file, some_of
from missiontree.core.geometry import Floats, Pose

REVISIT = 60.0  # s between the two scans of a relation
NO_RETURN = "81.91"
# The log, the range that it is cut to, and the targets for all relations (m, degrees) and for revisits (m).
CASES = [
    ("intel", math.inf, 0.018, 0.43, None),
    ("intel", 8, None, None, 0.1),
    ("intel", 6, None, None, 0.1),
    ("intel", 4.5, None, None, None),
    ("intel", 3.5, None, None, 0.5),
    ("fr079", math.inf, 0.045, 0.54, None),
]


def write_cut(name: str, reach: float, path: Path) -> None:
    with gzip.open(data_file(f"slam/{name}.odometry.log.gz"), "rt") as lines, path.open("w") as out:
        for words in map(str.split, lines):
            if words[:1] == ["FLASER"]:
                end = 2 + int(words[1])
                words[2:end] = [NO_RETURN if float(word) > reach else word for word in words[2:end]]
            print(*words, file=out)


def relation_errors(rows: Floats, name: str) -> Floats:
    """Metres, degrees and seconds apart, for every relation. One whose scan has no pose raises KeyError."""
    poses, errors = {round(t, 4): Pose(x, y, yaw) for t, x, y, yaw in rows.tolist()}, []
    for first, second, x, y, _, _, _, yaw in np.loadtxt(data_file(f"slam/{name}.subset.relations")).tolist():
        error = poses[round(second, 4)].relative_to(poses[round(first, 4)]).relative_to(Pose(x, y, yaw))
        errors.append((math.hypot(error.x, error.y), math.degrees(abs(error.yaw)), abs(second - first)))
    return np.array(errors)


def map_command(log: Path, *options: str) -> tuple[Floats, float, float]:
    """The trajectory, and the whole command's processor seconds and peak megabytes."""
    track = log.with_suffix(".csv")
    arguments = [
        str(log),
        "--poses",
        "odometry",
        "--out",
        str(log.with_suffix(".yaml")),
        "--trajectory",
        str(track),
    ]
    command = [sys.executable, "-m", "missiontree", "map", *arguments, *options]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert status == 0
    return (
        np.loadtxt(track, delimiter=",", skiprows=1),
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / 1024,
    )


def main() -> Iterator[Figure]:
    """With PICTURES set to a folder, each map is also drawn there."""
    with tempfile.TemporaryDirectory() as folder:
        for name, reach, metres, degrees, revisits in some_of(CASES, least=2):
            label, log = name if reach == math.inf else f"{name} cut to {reach:g} m", Path(folder) / "cut.log"
            write_cut(name, reach, log)
            pictures = os.environ.get("PICTURES")
            rows, seconds, peak = map_command(
                log, *(["--plot", f"{pictures}/{label}.png"] if pictures else [])
            )
            errors = relation_errors(rows, name)
            yield Figure(f"{label}: all {len(errors)} relations", errors[:, 0].mean(), "m", at_most=metres)
            yield Figure(f"{label}: the same", errors[:, 1].mean(), "degrees", at_most=degrees)
            again = errors[errors[:, 2] > REVISIT, 0]
            yield Figure(f"{label}: {len(again)} revisits", again.mean(), "m", at_most=revisits)
            yield Figure(
                f"{label}: the log's duration over the time taken", np.ptp(rows[:, 0]) / seconds, "x", 50
            )
            yield Figure(f"{label}: peak memory", peak, "MB", at_most=500)
