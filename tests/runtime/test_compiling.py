"""No kernel compiles inside a tick that keeps time."""

import pytest

from missiontree.core import kernels
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.skills.localization import global_search


@pytest.mark.parametrize(("speed", "ready"), [(1.0, True), (None, False)])
def test_only_a_racing_simulation_leaves_a_rare_kernel_for_later(monkeypatch, speed, ready):
    monkeypatch.setattr(global_search._correlate, "_compiled", None)
    session = prepare(load_mission(Request("goto")), RunOptions(speed=speed))
    session.open()
    session.close()
    assert global_search._correlate in session.kernels
    assert all(each._compiled for each in session.kernels) == ready
    assert kernels._postponed.get() is None
