"""The public CARMEN logs, split so that the localiser never meets a scan that the map was made from."""

from functools import cache

import numpy as np

from benchmarks._common import data_file
from missiontree.core.geometry import Floats
from missiontree.core.grid import Grid
from missiontree.drivers.logs.reader import read_log
from missiontree.drivers.logs.records import Record
from missiontree.skills.localization.settings import LocalizationSettings
from missiontree.skills.mapping.settings import MappingSettings
from missiontree.tools.offline import localize_log, map_log


@cache
def records_of(name: str) -> list[Record]:
    return list(read_log(data_file(f"logs/{name}.joined.log.gz"), []))


@cache
def map_and_odd_scans(name: str) -> tuple[Grid, list[Record]]:
    records = records_of(name)
    return map_log(records[::2], MappingSettings()).grid, records[1::2]


def position_errors(grid: Grid, records: list[Record], *, known_start: bool, seed: int = 0) -> Floats:
    blind = [record._replace(pose=None) for record in records]
    start = records[0].pose if known_start else None
    rows = localize_log(blind, grid, LocalizationSettings(), start, seed).rows
    return np.hypot(*(rows[:, 1:3] - [(record.pose.x, record.pose.y) for record in records]).T)
