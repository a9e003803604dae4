"""The safety checks on real logs and bags, and in crowds: none may go off where nothing is wrong.

The check of directions rests once it is satisfied, so it is also started afresh all along each log. The same
stretches with the lidar turned or mirrored show that it could have gone off.
"""

import math
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from benchmarks._common import Figure, data_file, sample
from missiontree.config.robot import Safety
from missiontree.core.errors import RunFault
from missiontree.core.geometry import STOP, Pose
from missiontree.core.observation import Observation, Odometry
from missiontree.core.scan import Scan
from missiontree.drivers.logs.reader import read_log
from missiontree.drivers.logs.records import Record
from missiontree.drivers.wiring import mirrored
from missiontree.safety.blindness import blind_sectors, hidden_bearings
from missiontree.safety.cleaning import Cleaner
from missiontree.skills.localization.scan_agreement import Agreement
from missiontree.testing import Workshop

LOGS = (
    "logs/intel.joined.log.gz",
    "logs/intel-corrected.log.gz",
    "logs/fr079.joined.log.gz",
    "slam/intel.odometry.log.gz",
    "slam/fr079.odometry.log.gz",
    "bags/turtlebot4",
    "bags/mower.bag",
)
STARTS = sample(40, least=20)  # along each log; the last is too late to show a fault, and must not dominate
CROWDS = sample(120)


def turned(degrees: float) -> Callable[[Scan], Scan]:
    return lambda scan: replace(scan, mount=scan.mount.compose(Pose(yaw=math.radians(degrees))))


def goes_off_at(records: list[Record], spoil: Callable[[Scan], Scan] = lambda scan: scan) -> int | None:
    agreement = Agreement(holonomic=False)
    for index, record in enumerate(records):
        agreement.add(spoil(record.scan), record.odometry)
        if agreement.refuted:
            return index
        if agreement.established:
            break
    return None


def miscounted(name: str) -> set[int]:
    """The scans up to which Freiburg's odometry counts a backward move as forward, by the reference poses."""
    if "fr079" not in name:
        return set()
    steps = pairwise(read_log(data_file("logs/fr079.joined.log.gz"), []))
    return {
        index
        for index, (a, b) in enumerate(steps, 1)
        if b.pose.relative_to(a.pose).x < -0.03 and b.odometry.relative_to(a.odometry).x > 0.03
    }


def directions(name: str, records: list[Record]) -> Iterator[Figure]:
    if "mower" in name:
        # Its TF omits the lidar, which faces backwards: ranges at bearing 0 grow as the mower drives on.
        yield Figure("  its reversed lidar is found", goes_off_at(records) is not None, at_least=1)
        records = [record._replace(scan=turned(180)(record.scan)) for record in records]
    starts, wrong = np.linspace(0, len(records) - 40, STARTS).astype(int), miscounted(name)
    began = time.process_time()
    alarms = [start + at for start in starts if (at := goes_off_at(records[start:])) is not None]
    cost = 1000 * (time.process_time() - began) / STARTS
    true = sum(bool(wrong & {*range(at - 5, at + 1)}) for at in alarms)
    yield Figure(f"  false alarms of direction in {STARTS} starts", len(alarms) - true, at_most=0)
    if true:
        yield Figure("  alarms where its odometry does run backwards", true)
    yield Figure("  processor time until the check rests, mean", cost, "ms")
    spoils = (turned(180), turned(90), mirrored)
    found = [goes_off_at(records[start:], spoil) is not None for start in starts for spoil in spoils]
    yield Figure(f"  turned or mirrored lidars found, of {len(found)}", sum(found), at_least=0.9 * len(found))


def readings(records: list[Record]) -> Iterator[Figure]:
    cleaner, now, refused, blind = Cleaner(Safety()), -math.inf, 0, []
    for record in records:
        now = max(now, record.scan.stamp)
        odometry = Odometry(record.scan.stamp, record.odometry, STOP)
        cleaned = cleaner.clean(Observation(now, odometry, scan=record.scan))
        refused += any(flaw.grave for flaw in cleaned.flaws.values())
        blind.append(len(hidden_bearings(blind_sectors(cleaned.scan), 0.0)) > 0)
    yield Figure("  readings that would stop the base", refused, at_most=0)
    yield Figure("  scans that would make it creep", sum(a and b for a, b in pairwise(blind)), at_most=0)


def crowds() -> Iterator[Figure]:
    """People file past, half of the time in step. At twice its speed they look like walls passed backwards."""
    rng, alarms = np.random.default_rng(int(os.environ.get("SEED", 0))), 0
    walls = [{"box": {"x": 0, "y": y, "width": 80, "height": 0.2}} for y in (-1.5, 1.5)]
    places = [(x, y) for x in np.arange(-4, 4, 0.9) for y in (-0.95, 0.95)] + [(1.2, 0), (-4, 0)]
    for seed in range(CROWDS):
        speed, people = float(rng.choice([0.15, 0.3, 0.5])), []
        pace = speed * float(rng.choice([2, 2, 1, -1, 3]))
        for x, y in rng.permutation(places)[: rng.choice([0, 3, 8, 20])].tolist():
            own = abs(pace) * (rng.uniform(0.7, 1.3) if seed % 2 else 1.0)
            route = [[x + math.copysign(30, pace), y]]
            people.append({"circle": {"x": x, "y": y, "radius": 0.22, "route": route, "speed": own}})
        world = {"bounds": [-40, -2, 40, 2], "obstacles": people + (walls if seed % 3 else [])}
        with Workshop() as harness:
            run = harness("drive", {"vx": speed, "seconds": 4}, robot="rover", world=world, seed=seed)
            try:
                run.run()
                alarms += run.reason is not None
            except RunFault:
                alarms += 1
    yield Figure(f"corridors and crowds: false alarms in {CROWDS} drives", alarms, at_most=0)


def main() -> Iterator[Figure]:
    for name in LOGS:
        records = list(read_log(data_file(name), []))
        yield Figure(name, len(records), "scans")
        yield from directions(name, records)
        yield from readings(records)
    yield from crowds()
