"""A pose graph of version 1 must open in every release. Never remake the sample."""

import math
from pathlib import Path

import numpy as np
import pytest

from missiontree.core.geometry import Pose
from missiontree.skills.mapping.settings import MappingSettings
from missiontree.skills.slam.graph_file import read_graph
from missiontree.tools.offline import slam_log
from tests.building import drive, gap, scan_from

SAMPLE = Path(__file__).parent / "formats/pose_graph_1/floor.graph"


def test_an_old_graph_gives_its_scans_and_takes_a_new_drive():
    graph, records = read_graph(SAMPLE), drive(math.tau)[30:36]
    first = graph.keys[0].scan
    assert len(graph.closures) > 0
    assert (first.stamp, first.mount) == (100, Pose(0.1, 0, 0.5))
    assert np.array_equal(first.ranges[:2], [np.nan, np.inf], equal_nan=True)
    assert first.ranges[2:] == pytest.approx(
        scan_from(graph.pose(0), mount=first.mount).ranges[2:], abs=0.003
    )
    result = slam_log(records, MappingSettings(), graph, records[0].pose.compose(Pose(0.3, 0.2)))
    assert gap(Pose(*result.rows[-1, 1:]), records[-1].pose) < 0.05
