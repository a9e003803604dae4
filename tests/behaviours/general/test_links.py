import pytest

import missiontree
from missiontree import InputError, Twist
from missiontree.testing import RUNNING, SUCCESS

NEARBY = {"goal": [3, 2]}


def test_a_drive_goes_on_once_its_link_is_back():
    result = missiontree.run("goto", params=NEARBY, faults=["link_loss@1.5+4"])
    assert (result.status, result.mission_time > 5.5) == ("success", True)


def test_a_link_that_stays_down_ends_the_drive_with_its_reason():
    result = missiontree.run("goto", params=NEARBY, faults=["link_loss@1.5"])
    assert (result.reason, result.failure.node) == ("link_lost", "wait_for_link")
    assert result.mission_time == pytest.approx(11.5, abs=0.2)


def test_it_moves_nothing_and_can_be_halted(harness):
    waiting = harness("wait_for_link", {"device": "base"}, world="depot")
    waiting.session.inject("link_loss@0")
    assert (waiting.tick(3), waiting.commands.base) == (RUNNING, Twist())
    waiting.halt()
    assert not waiting.node("wait_for_link").active


def test_a_misspelt_device_is_refused(harness):
    with pytest.raises(InputError, match="did you mean 'base'"):
        harness("wait_for_link", {"device": "bse"})


def test_deliver_waits_for_the_link_even_where_it_need_not_drive(harness):
    deliver = harness.mission(
        "deliver", replace=dict.fromkeys(["navigate", "arm_home"], SUCCESS) | {"pick": RUNNING}
    )
    deliver.session.inject("link_loss@0.05+3")
    deliver.run(until=lambda: "pick" in deliver.ticked)
    assert deliver.time >= 3
