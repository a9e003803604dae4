"""Mapping and localising on a recorded log."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from missiontree.core.clock import random_stream
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import ORIGIN, Floats, Pose, wrap_angles
from missiontree.core.grid import Grid
from missiontree.core.scan import Scan
from missiontree.drivers.logs.records import Record
from missiontree.skills.localization.likelihood_field import LikelihoodField
from missiontree.skills.localization.localizer import Localizer
from missiontree.skills.localization.scan_matching import is_near
from missiontree.skills.localization.settings import LocalizationSettings
from missiontree.skills.mapping.grids import new_grid
from missiontree.skills.mapping.settings import MappingSettings
from missiontree.skills.slam.doubts import doubt_about
from missiontree.skills.slam.graph import PoseGraph
from missiontree.skills.slam.slam import ANYWHERE, ROUGHLY, Placement, Slam

Poses = Literal["logged", "odometry", "raw"]
_USUAL_PERIOD = 0.2  # s between scans
_FARTHEST_START = 200.0  # m
_DRAWN_EVERY = 0.15  # m or rad
_DRAWN_STANDING = 10  # scans


@dataclass(frozen=True, eq=False)
class Mapped:
    grid: Grid
    rows: Floats  # t, x, y, yaw for each scan
    without_pose: int = 0  # scans for which the log had no map-frame pose, when such were asked for
    graph: PoseGraph | None = None
    doubt: str = ""  # why the map is unsure

    @property
    def scans(self) -> int:
        return len(self.rows)


@dataclass(frozen=True, eq=False)
class Localized:
    rows: Floats  # t, x, y, yaw for each scan
    lost: NDArray[np.bool_]  # for each scan, whether the pose was only a guess
    relocalizations: int


def to_csv(rows: Floats) -> str:
    lines = (f"{t:.6f},{x:.4f},{y:.4f},{yaw:.5f}\n" for t, x, y, yaw in rows.tolist())
    return "t,x,y,yaw\n" + "".join(lines)


def map_log(records: Iterable[Record], settings: MappingSettings, poses: Poses = "logged") -> Mapped:
    """`odometry` is corrected by SLAM; `raw` is the odometry as it is."""
    if poses == "odometry":
        return slam_log(records, settings)
    grid, rows, without_pose, frame = new_grid(settings), array("d"), 0, ORIGIN
    for count, (scan, odometry, pose, _) in enumerate(records):
        if poses == "raw":
            pose = odometry
        elif pose is None:
            without_pose += 1
        elif count and without_pose == count:
            # The map frame has only now appeared; what was drawn is in another.
            grid, frame = new_grid(settings), pose.compose(ORIGIN.relative_to(odometry))
        pose = pose or odometry
        grid.add(scan, pose)
        rows.extend((scan.stamp, pose.x, pose.y, pose.yaw))
    table = np.array(rows).reshape(-1, 4)
    early = table[:without_pose]
    early[:, 1:3], early[:, 3] = frame.to_parent(early[:, 1:3]), wrap_angles(early[:, 3] + frame.yaw)
    return Mapped(grid.snapshot(), table, without_pose)


def slam_log(
    records: Iterable[Record],
    settings: MappingSettings,
    earlier: PoseGraph | None = None,
    start: Pose | None = None,
) -> Mapped:
    """Adds to an `earlier` graph, from near `start` or else from anywhere on it.

    A new map has the first scan at `start`, or else where its odometry says.
    """
    slam = Slam(earlier, ROUGHLY if start else ANYWHERE)
    if earlier and start is None:
        start = earlier.pose(0)
    elif (
        earlier and start and np.hypot(*(earlier.poses[:, :2] - (start.x, start.y)).T).min() > _FARTHEST_START
    ):
        raise SkillFailure("not_on_map", f"the start is over {_FARTHEST_START:g} m from the saved map")
    placed: list[tuple[float, Placement]] = []
    between: list[tuple[Scan, Placement]] = []  # scans that are drawn besides the key scans
    last_drawn, skipped = ORIGIN, 0
    for scan, odometry, _, _ in records:
        count = len(slam.graph)
        placed.append((scan.stamp, slam.add(scan, odometry, start or odometry)))
        skipped += 1
        if len(slam.graph) > count:
            last_drawn, skipped = odometry, 0
        elif skipped >= _DRAWN_STANDING or not is_near(odometry, last_drawn, _DRAWN_EVERY, _DRAWN_EVERY):
            between.append((replace(scan, ranges=scan.ranges.astype(np.float32)), placed[-1][1]))
            last_drawn, skipped = odometry, 0
    slam.finish()
    if not slam.joined:
        raise SkillFailure("not_on_map", "no stretch of the log fits exactly one place of the saved map")
    graph, grid = slam.graph, new_grid(settings)
    keys = [(key.scan, Placement(index, ORIGIN)) for index, key in enumerate(graph.keys)]
    for scan, placement in sorted(keys + between, key=lambda drawn: drawn[1].key):  # so the newest view wins
        grid.add(scan, slam.pose_of(placement))
    poses = ((stamp, slam.pose_of(placement)) for stamp, placement in placed)
    rows, picture = np.array([(stamp, p.x, p.y, p.yaw) for stamp, p in poses]), grid.snapshot()
    return Mapped(picture, rows, 0, graph, doubt_about(graph, picture, slam.first))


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
