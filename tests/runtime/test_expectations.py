import pytest

import missiontree
from missiontree import InputError
from missiontree.language.load import Request, load_mission
from missiontree.runtime.session import Session

WORLD = "bounds: [-5, -5, 5, 5]\nobstacles: [box: {x: 1, y: 0, width: 0.2, height: 4}]"
BLIND = "base: {footprint: {radius: 0.2}}"


@pytest.fixture
def run(write):
    def run(expect, tree="drive: {vx: 0.5, seconds: 1}"):
        mission = write("m.yaml", f"expect: {expect}\ntree:\n  {tree}")
        return missiontree.run(mission, write("r.yaml", BLIND), write("w.yaml", WORLD))

    return run


def test_conditions_that_hold_change_nothing(run):
    expect = "{always: $truth.collisions == 0, at_end: ['distance($truth.pose, [0.5, 0]) < 0.03']}"
    assert run(expect).status == "success"  # the robot gets that far only by rolling to a stop


def test_a_collision_ends_the_run_at_once_and_names_the_line(run):
    result = run("{always: [$truth.collisions == 0]}", "drive: {vx: 0.5, seconds: 60}")
    assert (result.status, result.reason, result.failure.place.line) == ("failure", "expectation_failed", 1)
    assert "$truth.collisions == 0" in result.failure.message
    assert result.mission_time < 2


def test_a_deadline(run):
    result = run("{always: $robot.time < 500 ms}")
    assert (result.reason, result.mission_time) == ("expectation_failed", 0.5)


def test_the_end_is_judged_only_after_a_success(run):
    assert run("{at_end: $n == 2}", "set: {n: 1}").reason == "expectation_failed"
    assert run("{at_end: $truth.distance > 1}", "fail: jammed").reason == "jammed"


@pytest.mark.parametrize(
    ("expect", "tree", "complaint"),
    [
        ("{always: $truth.colisions == 0}", "succeed", "did you mean 'collisions'"),
        ("{always: $n > 0}", "set: {n: 1}", "may not be written yet"),
        ("{at_end: $truth.distance}", "succeed", "a bool is needed"),
        ("{at_end: $truth.objects.can.x > 0}", "succeed", "no field 'can'"),
        ("{end: $robot.time > 0}", "succeed", "did you mean 'at_end'"),
        ("{always: [{a: 1}]}", "succeed", "expected a condition"),
        ("{always: $robot.time >= 0}", "set: {truth: 1}", "another name"),
        ("{always: $truth.collisions == 0}", "condition: $truth.collisions == 0", r"unknown key \$truth"),
    ],
)
def test_conditions_are_checked_before_the_run_and_the_tree_never_sees_the_truth(
    run, expect, tree, complaint
):
    with pytest.raises(InputError, match=complaint):
        run(expect, tree)


def test_without_a_simulator_only_conditions_on_the_truth_are_skipped(write):
    mission = write("m.yaml", "expect: {always: [$truth.collisions > 0, $robot.time < 0.1]}\ntree: {wait: 1}")
    session = Session(load_mission(Request(mission)), [])
    assert "$robot.time" in session.run().failure.message
