"""Mapping and localising on a recorded log."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from missiontree.core.clock import random_stream
from missiontree.core.geometry import ORIGIN, Floats, Pose
from missiontree.core.grid import Grid
from missiontree.drivers.logs.records import Record
from missiontree.skills.localization.likelihood_field import LikelihoodField
from missiontree.skills.localization.localizer import Localizer
from missiontree.skills.localization.settings import LocalizationSettings
from missiontree.skills.mapping.mapper import Mapper, has_moved
from missiontree.skills.mapping.settings import MappingSettings

Poses = Literal["logged", "odometry", "raw"]
_USUAL_PERIOD = 0.2  # s between scans


@dataclass(frozen=True, eq=False)
class Mapped:
    grid: Grid
    scans: int
    without_pose: int  # scans for which the log had no map-frame pose, when such were asked for


@dataclass(frozen=True, eq=False)
class Localized:
    rows: Floats  # t, x, y, yaw for each scan
    lost: NDArray[np.bool_]  # for each scan, whether the pose was only a guess
    relocalizations: int

    def to_csv(self) -> str:
        lines = (f"{t:.6f},{x:.4f},{y:.4f},{yaw:.5f}\n" for t, x, y, yaw in self.rows.tolist())
        return "t,x,y,yaw\n" + "".join(lines)


def map_log(records: Iterable[Record], settings: MappingSettings, poses: Poses = "logged") -> Mapped:
    """`odometry` is corrected by scan matching; `raw` is the odometry as it is."""

    def fresh() -> Mapper:
        return Mapper(settings, LocalizationSettings(), random_stream(0, "mapping"))

    mapper, correction, drawn_at = fresh(), ORIGIN, None
    scans = without_pose = 0
    for scan, odometry, pose, _ in records:
        if poses == "raw":
            mapper.grid.add(scan, odometry)
        elif poses == "odometry":
            if drawn_at is None or has_moved(drawn_at, odometry):
                correction, drawn_at = mapper.add_matched(scan, odometry, correction), odometry
        else:
            if pose is not None and scans and without_pose == scans:
                mapper = fresh()  # the map frame has only now appeared; what was drawn is in another
            without_pose += pose is None
            mapper.grid.add(scan, pose or odometry)
        scans += 1
    return Mapped(mapper.grid.snapshot(), scans, without_pose)


def localize_log(
    records: Iterable[Record], grid: Grid, settings: LocalizationSettings, start: Pose | None, seed: int = 0
) -> Localized:
    """Looks only at scans and odometry, and never ahead. Without a `start` it searches the whole map."""
    every_scan = dict.fromkeys({"update_min_d", "update_min_a"} - settings.model_fields_set, 0.0)
    settings = settings.model_copy(update=every_scan)
    localizer = Localizer(LikelihoodField(grid, settings), settings, random_stream(seed, "localization"))
    rows, lost = array("d"), array("b")
    clock = 0.0  # paces the searches; a log's own times may stand still or go backwards
    for scan, odometry, _, _ in records:
        passed = scan.stamp - rows[-4] if rows else 0.0
        clock += passed if passed > 0 else _USUAL_PERIOD
        if not rows and start is not None:
            localizer.start_near(start, odometry)
        localizer.update(replace(scan, stamp=clock), odometry)
        pose = localizer.correction.compose(odometry)
        rows.extend((scan.stamp, pose.x, pose.y, pose.yaw))
        lost.append(localizer.state in ("lost", "ambiguous"))
    return Localized(np.array(rows).reshape(-1, 4), np.array(lost, bool), localizer.relocalizations)
