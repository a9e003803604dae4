"""Dead reckoning round a corridor loop, against its SLAM track. Draws build/dead_reckoning.png."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure as Picture

from benchmarks._common import Figure, data_file
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import FREE, OCCUPIED, UNKNOWN, Grid
from missiontree.skills.localization.dead_reckoning import dead_reckon, encoder_steps, sample_steps
from missiontree.view.floor_plan import draw_map

METRES_PER_COUNT, WRAP = 0.003846154, 30_000
NOISE = (5e-4, 2e-4, 1e-3, 1e-4)
PLOT = Path(__file__).parents[1] / "build" / "dead_reckoning.png"


def slam_map() -> Grid:
    header = dict(
        line.split() for line in data_file("pku/ld.master").read_text().splitlines() if line.strip()
    )
    grey = np.fromfile(data_file("pku/ld.raw"), np.uint8).reshape(int(header["length"]), int(header["width"]))
    cells = np.select([grey < 100, grey > 150], [OCCUPIED, FREE], UNKNOWN).astype(np.int8)
    return Grid(cells, float(header["pixelsize"]), Pose(float(header["ox"]), float(header["oy"])))


def plot(reference: Floats, track: Floats, samples: Floats) -> None:
    picture = Picture(figsize=(8, 9), layout="constrained")
    axes = picture.add_subplot()
    draw_map(axes, slam_map(), track[:, :2])
    for index, sample in enumerate(samples):
        axes.plot(*sample[:, :2].T, color="#9ec5e8", linewidth=0.5, label=None if index else "sampled")
    axes.plot(*reference.T, color="#14532d", label="SLAM reference")
    axes.plot(*track[:, :2].T, color="#c2185b", label="dead reckoning")
    picture.legend(loc="outside lower center", ncols=3, frameon=False)
    PLOT.parent.mkdir(exist_ok=True)
    picture.savefig(PLOT, dpi=110)


def main() -> Iterator[Figure]:
    encoder = np.loadtxt(data_file("pku/COMPort_X_20130903_195003.txt.gz"), usecols=(1, 3))
    imu = np.loadtxt(data_file("pku/InterSense_X_20130903_195003.txt.gz"), usecols=(1, 3, 6))
    imu = imu[imu[:, 1] >= 180]  # the sensor's own mark of a valid reading
    slam = np.loadtxt(data_file("pku/ld.nav"), skiprows=1, usecols=(0, 3, 4, 5))
    # The IMU's yaw grows clockwise, and the reference's zero heading faces +y.
    times, steps = encoder_steps(*encoder.T, imu[:, 0], -np.radians(imu[:, 2]), METRES_PER_COUNT, WRAP)
    shared = (times > slam[0, 0]) & (times <= slam[-1, 0])
    times, steps, start = times[shared], steps[shared], Pose(slam[0, 2], slam[0, 3], slam[0, 1] + math.pi / 2)
    track = dead_reckon(steps, start)
    errors = np.hypot(*(np.interp(slam[:, 0], times, track[:, axis]) - slam[:, 2 + axis] for axis in (0, 1)))
    plot(slam[:, 2:], track, dead_reckon(sample_steps(steps, NOISE, 20, np.random.default_rng(0)), start))
    yield Figure("pku: distance driven", np.abs(steps[:, 1]).sum(), "m")
    yield Figure("pku: distance from the reference at the end", errors[-1], "m", at_most=5.5)
    yield Figure("pku: at worst", errors.max(), "m")
