"""What a filter update costs beside plain NumPy, and how the log commands scale."""

import gzip
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks._common import Figure, best_times, data_file, sample
from benchmarks._logs import map_and_odd_scans
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import Grid
from missiontree.skills.localization.amcl import Amcl
from missiontree.skills.localization.likelihood_field import LikelihoodField
from missiontree.skills.localization.scan_matching import evenly
from missiontree.skills.localization.settings import LocalizationSettings

PARTICLES, BEAMS, UPDATES = 2000, 60, 100


class NumpyFilter:
    """Move, weigh on a precomputed likelihood field, resample. No KLD sampling and no scan matching."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.rng = grid, np.random.default_rng(0)
        self.field = np.log(0.5 * np.exp(-0.5 * (grid.distances / 0.1) ** 2) + 0.5)

    def start_near(self, pose: Pose) -> None:
        self.particles = self.rng.normal((pose.x, pose.y, pose.yaw), (0.2, 0.2, 0.1), (PARTICLES, 3))

    def update(self, step: Pose, points: Floats) -> None:
        grid, (x, y, yaw) = self.grid, self.particles.T
        dx, dy, turn = self.rng.normal((step.x, step.y, step.yaw), 0.1, (PARTICLES, 3)).T
        cos, sin = np.cos(yaw), np.sin(yaw)
        x, y, yaw = x + cos * dx - sin * dy, y + sin * dx + cos * dy, yaw + turn
        cos, sin = np.cos(yaw)[:, None], np.sin(yaw)[:, None]
        ahead, aside = points.T / grid.resolution
        columns = ((x - grid.origin.x) / grid.resolution)[:, None] + cos * ahead - sin * aside
        rows = ((y - grid.origin.y) / grid.resolution)[:, None] + sin * ahead + cos * aside
        cells = rows.astype(int).clip(0, grid.height - 1), columns.astype(int).clip(0, grid.width - 1)
        scores = self.field[cells].sum(axis=1)
        weights = np.exp(scores - scores.max()).cumsum()
        picks = np.searchsorted(weights, (self.rng.random() + np.arange(PARTICLES)) / PARTICLES * weights[-1])
        self.particles = np.column_stack((x, y, yaw))[picks]


def update_costs() -> Iterator[Figure]:
    grid, records = map_and_odd_scans("intel")
    steps = [
        (now.odometry.relative_to(before.odometry), evenly(now.scan.points, BEAMS))
        for before, now in pairwise(records[: UPDATES + 1])
    ]
    settings = LocalizationSettings(min_particles=PARTICLES, max_particles=PARTICLES, max_beams=BEAMS)
    ours, theirs = (
        Amcl(LikelihoodField(grid, settings), settings, np.random.default_rng(0)),
        NumpyFilter(grid),
    )

    def follow(particle_filter: Amcl | NumpyFilter) -> None:
        particle_filter.start_near(records[0].pose)
        for step, points in steps:
            particle_filter.update(step, points)

    own, baseline = best_times(lambda: follow(ours), lambda: follow(theirs), rounds=9)
    yield Figure(f"update, {PARTICLES} particles and {BEAMS} beams, with matching", own / UPDATES * 1e3, "ms")
    yield Figure("the same in vectorised NumPy, without matching", baseline / UPDATES * 1e3, "ms")
    yield Figure("ratio", own / baseline, at_most=0.2)


def cost_of(*arguments: object) -> tuple[float, float]:
    """Processor seconds and peak megabytes of a command, in a process of its own."""
    process = subprocess.Popen([sys.executable, "-c", TIMED, *map(str, arguments)], stdout=subprocess.PIPE)
    seconds, peak = process.communicate()[0].splitlines()[-1].split()
    assert process.returncode == os.EX_OK
    return float(seconds), float(peak) / 1024


# Start-up is left out of the time, or it would hide how the rest grows.
TIMED = """
import re, sys, time
from missiontree.cli import make_app
from missiontree.skills.localization.localizer import prepare_localizing
from missiontree.skills.mapping.mapper import prepare_mapping
import missiontree.tools.offline, missiontree.drivers.logs.reader, rich.progress, PIL.Image
app = make_app(); prepare_localizing(); prepare_mapping()
began = time.process_time()
app(sys.argv[1:], standalone_mode=False)
print(time.process_time() - began, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def scaling() -> Iterator[Figure]:
    lines = gzip.decompress(data_file("logs/intel.joined.log.gz").read_bytes()).splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # There and back again, so that the long log is one unbroken drive over the same floor.
        (folder / "1.log").write_bytes(b"".join(lines))
        (folder / "10.log").write_bytes(b"".join((lines + lines[::-1]) * 5))
        grid = folder / "map.yaml"
        for command, options in (
            ("map", ("--out", grid)),
            ("localize", ("--map", grid, "--out", folder / "p.csv")),
        ):
            short, long = np.full(2, math.inf), np.full(2, math.inf)
            for _ in range(sample(2)):
                short = np.minimum(short, cost_of(command, folder / "1.log", *options))
                long = np.minimum(long, cost_of(command, folder / "10.log", *options))
            yield Figure(f"{command}: intel's 910 scans", short[0], "s")
            yield Figure(f"{command}: time for ten times the log", long[0] / short[0], "times", at_most=12)
            yield Figure(
                f"{command}: more peak memory for ten times the log", long[1] - short[1], "MB", at_most=3
            )


def main() -> Iterator[Figure]:
    yield from update_costs()
    yield from scaling()
