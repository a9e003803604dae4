"""How the processor time of SLAM grows with the log: two laps of a 76 m loop, and twenty."""

import time
from collections.abc import Iterator

from benchmarks._common import Figure
from benchmarks._corridors import drive, poses_round, walls_of
from missiontree.skills.mapping.settings import MappingSettings
from missiontree.tools.offline import slam_log

CORNERS = [(0.0, 0.0), (24.0, 0.0), (24.0, 14.0), (0.0, 14.0)]


def main() -> Iterator[Figure]:
    records, seconds = drive(walls_of(CORNERS), poses_round(CORNERS, 20 * 76), 0), []
    for count in (50, len(records) // 10, len(records)):  # the first only warms up
        began = time.process_time()
        slam_log(records[:count], MappingSettings())
        seconds.append(time.process_time() - began)
    yield Figure(f"{len(records) // 10} scans", seconds[1], "s")
    yield Figure("ten times the scans", seconds[2] / seconds[1], "x", at_most=15)
