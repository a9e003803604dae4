"""What every kind of log comes down to."""

from __future__ import annotations

from typing import NamedTuple

from missiontree.core.geometry import Pose
from missiontree.core.scan import Scan


class Record(NamedTuple):
    scan: Scan  # stamped with the log's own time
    odometry: Pose
    pose: Pose | None  # in the map frame, where the log has one
    progress: float  # the share of the log that has been read
