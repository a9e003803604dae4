"""pid, mpc and fuzzy_pd on the same paths and base, and mpc round obstacles."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks._common import Figure, some_of
from missiontree.core.footprint import gap_to_point
from missiontree.core.geometry import Floats
from missiontree.core.path import Path
from missiontree.testing import SUCCESS, Workshop

LIMITS = {"speed": 1.0, "turn_rate": 2.0, "acceleration": 1.0, "turn_acceleration": 4.0}
FIELD = {"bounds": [-6, -6, 14, 6]}
_T = np.linspace(0, 1, 400)
PATHS = {
    "slalom": np.column_stack((10 * _T, 0.5 * (1 - np.cos(5 * math.pi * _T)))),
    "eight": np.column_stack((3 * np.sin(math.tau * _T), 1.5 * np.sin(2 * math.tau * _T))),
    "square": np.array([(0.0, 0.0), (3, 0), (3, 3), (0, 3), (0, 0)]),
}
STRAIGHT = {"path": [[0, 0], [10, 0]], "controller": "mpc", "speed": 1.0}
WALKER_RADIUS = 0.25  # m
WALKERS = {  # where it is at the start, and its velocity
    "coming head-on": ((8, 0), (-0.5, 0)),
    "crossing": ((5, 2.75), (0, -0.5)),
    "being overtaken": ((2, 0), (0.3, 0)),
}


def robot(kinematics: str) -> dict[str, Any]:
    """Odometry is exact, so that the error measured is the controller's."""
    base = {"kinematics": kinematics, "footprint": {"radius": 0.2}, "limits": LIMITS}
    return {"base": base, "lidar": {}, "odometry": {"scale": 0, "veer": 0, "slip": 0}}


def follow(points: Floats, controller: str, kinematics: str) -> tuple[float, float, float]:
    """RMS cross-track error in mm, seconds, and the RMS jerk of the true track in m/s^3."""
    start, track = [*points[0], math.atan2(*(points[1] - points[0])[::-1])], []
    with Workshop() as harness:
        inputs = {"path": points.tolist(), "controller": controller}
        run = harness("follow_path", inputs, robot=robot(kinematics), world=FIELD, start=start)
        if run.run(until=lambda: track.append(run.truth["pose"][:2])) is not SUCCESS:
            return math.nan, math.nan, math.nan
        line, period = Path(points).resampled(0.002).points, run.context.robot.period
    errors = np.array([np.hypot(*(line - place).T).min() for place in track])
    jerks = np.hypot(*np.diff(track, 3, axis=0).T) / period**3
    return 1000 * math.sqrt(np.mean(errors**2)), len(track) * period, math.sqrt(np.mean(jerks**2))


def tracking() -> Iterator[Figure]:
    for name, points in some_of([*PATHS.items()]):
        for kinematics, extra in (("differential", ()), ("omnidirectional", ("fuzzy_pd",))):
            for controller in ("pid", "mpc", *extra):
                error, seconds, jerk = follow(points, controller, kinematics)
                label = (
                    f"{name}, {kinematics[:4]}, {controller}: {seconds:.1f} s, jerk {jerk:.1f} m/s^3, off by"
                )
                yield Figure(label, error, "mm", at_most=100)


def passes_barrier(base: Any) -> bool:
    with Workshop() as harness:
        run = harness("follow_path", STRAIGHT, robot=base, world=FIELD)
        run.session.inject("blocked_path@3")
        return run.run() is SUCCESS and not run.truth["collisions"]


def gap_to_walker(base: Any, start: tuple[float, float], velocity: tuple[float, float]) -> float:
    """The least on the way, in metres; 0 for a run that fails. Unlike a world file's, this walker never waits."""
    walker = {"circle": {"x": start[0], "y": start[1], "radius": WALKER_RADIUS, "mapped": False}}
    with Workshop() as harness:
        run = harness("follow_path", STRAIGHT, robot=base, world={**FIELD, "obstacles": [walker]})
        simulator, footprint, gaps = run.session.rig.simulator, run.context.base.footprint, []

        def walk() -> None:
            place = simulator.scene.circles[0, :2] = start + run.time * np.array(velocity)
            gaps.append(gap_to_point(footprint.corners, footprint.rounding, *simulator.pose.to_local(place)))

        return max(0.0, min(gaps) - WALKER_RADIUS) if run.run(until=walk) is SUCCESS else 0.0


def swerving() -> Iterator[Figure]:
    bases = ("rover", "jackal", robot("omnidirectional"))
    label = "mpc round a barrier dropped on its path: untouched, of 3 robots"
    yield Figure(label, sum(map(passes_barrier, bases)), at_least=len(bases))
    for name, walker in some_of([*WALKERS.items()]):
        gap = min(gap_to_walker(base, *walker) for base in bases)
        yield Figure(f"mpc round a walker {name}: least gap of 3 robots", 1000 * gap, "mm", at_least=20)


def main() -> Iterator[Figure]:
    yield from tracking()
    yield from swerving()
