"""Closing a 200 m loop of identical corridors with a 6 m lidar. SEED is the first seed."""

import os
from collections.abc import Iterator

import numpy as np

from benchmarks._common import Figure, sample
from benchmarks._corridors import COMB, RING, closure_errors, drive, poses_round, walls_of
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.skills.mapping.mapper import prepare_mapping
from missiontree.skills.mapping.settings import MappingSettings
from missiontree.tools.offline import slam_log

RUNS = sample(20)
FALSE = 0.3  # m by which a closure is wrong


def main() -> Iterator[Figure]:
    prepare_mapping()
    first = int(os.environ.get("SEED", 100))
    for name, corners in (("ring", RING), ("comb", COMB)):
        gaps, false, unsure = [], 0, 0
        for seed in range(first, first + RUNS):
            rng = np.random.default_rng(seed)
            walls = walls_of(corners, door_spacing=rng.uniform(3, 6))
            records = drive(walls, poses_round(corners, 210, begin=rng.uniform(0, 200)), seed)
            result = slam_log(records, MappingSettings())
            assert result.graph
            start, end = (record.pose or ORIGIN for record in (records[0], records[-1]))
            false += np.count_nonzero(closure_errors(result.graph, records) > FALSE)
            found = Pose(*result.rows[-1, 1:]).relative_to(Pose(*result.rows[0, 1:]))
            gap = found.distance_to(end.relative_to(start))
            gaps += [gap] if len(result.graph.closures) else []
            if not len(result.graph.closures):
                print(f"  {name}: open with seed {seed}, by {gap:.2f} m")
            unsure += bool(result.doubt)
        yield Figure(f"{name}: loops closed, of {RUNS}", len(gaps), at_least=RUNS)
        yield Figure(f"{name}: false closures", false, at_most=0)
        yield Figure(f"{name}: worst error from the start to the end", max(gaps), "m", at_most=0.1)
        yield Figure(f"{name}: maps called unsure", unsure)
