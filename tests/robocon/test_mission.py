import pytest

import missiontree
from missiontree import InputError, Status
from missiontree.robocon.simulation.balls import Balls
from missiontree.testing import fails


@pytest.mark.parametrize(("side", "half"), [("blue", 1), pytest.param("red", -1, marks=pytest.mark.long)])
def test_unopposed_it_wins_at_once_on_either_side(side, half):
    result = missiontree.run("robocon", params={"side": side}, seed=1000)
    truth = result.truth
    assert (result.status, truth["instant_win"], truth["collisions"]) == ("success", side, 0)
    assert {ball for silo in truth["silos"] for ball in silo} == {side}
    assert truth["score"][side] == 270
    assert truth["pose"][0] * half > 0
    assert result.report == {key: truth[key] for key in ("silos", "score", "instant_win")}


def test_a_much_faster_opponent_wins_and_the_mission_says_so():
    result = missiontree.run("robocon", params={"opponent": "on", "opponent_every": 1})
    assert (result.reason, result.truth["instant_win"]) == ("match_lost", "red")
    assert result.mission_time < 40


def test_the_match_clock_ends_play():
    result = missiontree.run("robocon", params={"match_time": 3})
    assert (result.reason, result.mission_time) == ("match_drawn", pytest.approx(3))


def test_with_no_ball_in_sight_it_waits_for_a_delivery(harness):
    run = harness.mission("robocon", start=[2.8, 10, 0], params={"balls": 1})
    run.session.rig.simulator.part(Balls).on_floor.clear()
    assert run.run(within=60) is Status.SUCCESS
    assert run.time > 40
    assert run.truth["score"] == {"blue": 30, "red": 0}


@pytest.mark.parametrize("fault", ["link_loss@1+2", "grasp_slip@3"])
def test_play_goes_on_after_a_mishap(fault):
    result = missiontree.run("robocon", start=[2.8, 10, 0], params={"balls": 1}, faults=[fault])
    assert (result.status, result.truth["score"]["blue"]) == ("success", 30)
    assert 7 < result.mission_time < 20


def test_a_device_that_stays_silent_ends_the_match_with_its_name(harness):
    run = harness.mission("robocon", start=[2.8, 10, 0], replace={"ball_take": fails("intake_silent")})
    assert (run.run(within=15), run.reason) == (Status.FAILURE, "intake_silent")


@pytest.mark.parametrize("param", ["side", "opponent", "strategy"])
def test_a_wrong_choice_is_refused(param):
    with pytest.raises(InputError, match="'green' is not a valid choice"):
        missiontree.run("robocon", params={param: "green"})
