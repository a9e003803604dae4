"""The beams that the robot's own body blocks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from missiontree.core.scan import Scan


def without_blocked(scan: Scan, sectors: Sequence[tuple[float, float]]) -> Scan:
    """Each sector runs anticlockwise from its first bearing to its second. Its beams become no reading."""
    bearings = scan.angle_min + scan.angle_step * np.arange(len(scan.ranges))
    blocked = [(bearings - start) % math.tau <= (end - start) % math.tau for start, end in sectors]
    return replace(scan, ranges=np.where(np.any(blocked, axis=0), math.nan, scan.ranges))
