from dataclasses import replace

import numpy as np
import pytest

from missiontree.behaviours.framework.node import nodes_below
from missiontree.core.geometry import STOP
from missiontree.view.web.snapshot import snapshot_of


def link(run, device):
    return snapshot_of(run.session, nodes_below(run.session.root), run.frames[-1])["links"][device][0]


@pytest.fixture
def driving(harness):
    run = harness("drive", {"vx": 0.3, "seconds": 60}, robot="rover")
    run.tick(5)
    assert (link(run, "lidar"), run.commands.base.vx > 0) == ("up", True)
    return run


def test_a_covered_lidar_reads_silent_for_just_as_long_as_the_gate_holds_the_base(driving):
    scan = driving.context.observation.scan
    driving.feed(scan=replace(scan, ranges=np.zeros_like(scan.ranges)))
    driving.tick()
    assert (link(driving, "lidar"), link(driving, "odometry")) == ("silent", "up")
    assert driving.commands.base == STOP
    driving.feed(scan=scan)
    driving.tick()
    assert (link(driving, "lidar"), driving.commands.base.vx > 0) == ("up", True)


def test_a_link_that_its_driver_calls_up_reads_silent_once_its_readings_cease(driving):
    driving.feed(links={"lidar": "up"})
    driving.silence("scan")
    driving.tick(15)
    assert (link(driving, "lidar"), driving.commands.base) == ("silent", STOP)


def test_a_drivers_own_word_for_a_lost_link_is_shown(driving):
    driving.feed(links={"lidar": "reconnecting"})
    driving.tick()
    assert link(driving, "lidar") == "reconnecting"
