"""`dock` in the physical simulator, from starts 0.3 m and 20 degrees off the approach. RUNS sets the count.

The localiser is told that the robot stands on the approach, so the error must be found in the scans.
"""

import math
import os
import sys
from collections.abc import Iterator

import numpy as np

from benchmarks._common import Figure, sample
from missiontree.core.files import Files
from missiontree.core.geometry import Pose
from missiontree.language.catalogue import Catalogue
from missiontree.language.library import MISSIONS
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare

RUNS = sample(100, "RUNS")
FIRST_SEED = int(os.environ.get("SEED", 2000))
PATH = MISSIONS / "dock.yaml"  # never on disk
TEXT = b"{robot: rover, world: laboratory, tree: dock}"


def main() -> Iterator[Figure]:
    catalogue, errors, seconds, good, collisions = Catalogue(), [], [], 0, 0

    def load(start: Pose | None):
        return load_mission(Request(PATH, start=start), Files({Files.key(PATH): TEXT}), catalogue)

    charger = load(None).world.site.chargers["home"]
    mission = load(charger.approach_pose)
    docked = charger.pose.compose(Pose(-charger.standoff(mission.robot.base.footprint)))
    for seed in range(FIRST_SEED, FIRST_SEED + RUNS):
        random = np.random.default_rng(seed)
        way, turn = random.uniform(0, math.tau), math.radians(20) * random.choice((-1, 1))
        start = charger.approach_pose.compose(Pose(0.3 * math.cos(way), 0.3 * math.sin(way), turn))
        session = prepare(mission, RunOptions(seed, sim="physics"))
        session.rig.simulator.carry_to(start)
        result = session.run()
        end = Pose(*result.truth["pose"]).relative_to(docked)
        errors.append((1000 * math.hypot(end.x, end.y), abs(math.degrees(end.yaw))))
        seconds.append(result.mission_time)
        collisions += result.truth["collisions"]
        if result.status == "success" and errors[-1][0] <= 15 and errors[-1][1] <= 3:
            good += 1
        else:
            print(f"    seed {seed}: {result.reason}, {errors[-1]}", file=sys.stderr)
    yield Figure(f"charging within 15 mm and 3 degrees, of {RUNS}", good, at_least=0.98 * RUNS)
    for column, unit in enumerate(("mm", "deg")):
        yield Figure("median error", float(np.median(errors, axis=0)[column]), unit)
        yield Figure("largest error", float(np.max(errors, axis=0)[column]), unit)
    yield Figure("median time", float(np.median(seconds)), "s")
    yield Figure("longest time", max(seconds), "s")
    yield Figure("collisions", collisions, at_most=0)
