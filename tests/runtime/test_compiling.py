"""No kernel compiles inside a tick that keeps time."""

import pytest

from missiontree.core import kernels
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.skills.localization import global_search
from missiontree.skills.mapping import obstacle_memory


@pytest.mark.parametrize(("speed", "ready"), [(1.0, True), (None, False)])
def test_only_a_racing_simulation_leaves_a_rare_kernel_for_later(monkeypatch, speed, ready):
    monkeypatch.setattr(global_search._correlate, "_compiled", None)
    session = prepare(load_mission(Request("goto")), RunOptions(speed=speed))
    session.open()
    session.close()
    assert global_search._correlate in session.kernels
    assert all(each._compiled for each in session.kernels) == ready
    assert kernels._postponed.get() is None


@pytest.mark.parametrize("step", ["relocalize", "confirm_pose", "forget_obstacles"])
def test_a_step_that_starts_the_obstacle_memory_asks_for_its_kernels_ahead(harness, monkeypatch, step):
    monkeypatch.setattr(obstacle_memory._merge, "_compiled", None)
    assert obstacle_memory._merge in harness(step, world="laboratory").session.kernels
