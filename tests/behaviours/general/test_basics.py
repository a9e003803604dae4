import math

import pytest

from missiontree import InputError, Twist
from missiontree.core.geometry import STOP
from missiontree.core.observation import Battery
from missiontree.testing import FAILURE, RUNNING, SUCCESS


def test_succeed(harness):
    assert harness("succeed").tick() is SUCCESS


@pytest.mark.parametrize(("inputs", "reason"), [({}, "failed"), ({"reason": "no_ball"}, "no_ball")])
def test_fail_gives_its_reason(harness, inputs, reason):
    leaf = harness("fail", inputs)
    assert (leaf.tick(), leaf.reason) == (FAILURE, reason)


@pytest.mark.parametrize("seconds", [0, 0.05, 0.3, 60])
def test_wait_takes_exactly_its_mission_time(harness, seconds):
    leaf = harness("wait", {"seconds": seconds})
    assert (leaf.run(), leaf.time) == (SUCCESS, seconds)


def test_a_halted_wait_starts_afresh(harness):
    leaf = harness("wait", {"seconds": 1})
    leaf.tick(10)
    leaf.halt()
    leaf.restart()
    leaf.run()
    assert leaf.time == pytest.approx(0.55 + 1)


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("$n of $n / $n.", "3 of 3 / 3."),
        ("$n", "3"),
        ("costs $5 or $$n", "costs $5 or $n"),
        ("no", "no"),
        ("1.50", "1.50"),
        ("007", "007"),
        ("'[bold]{x} %s'", "[bold]{x} %s"),
    ],
)
def test_log_keeps_text_as_text(harness, written, shown):
    tree = harness.tree(f"params: {{n: 3}}\ntree:\n  log: {written}")
    assert (tree.tick(), tree.messages) == (SUCCESS, [shown])


def test_condition_follows_the_readings(harness):
    tree = harness.tree("tree: {condition: $robot.battery > 0.2}")
    assert tree.tick() is SUCCESS
    tree.feed(battery=Battery(0, 0.1))
    assert (tree.tick(), tree.reason) == (FAILURE, "condition_false")


def test_set_and_compute_write_in_order(harness):
    tree = harness.tree("""
        tree:
          sequence:
            - set: {a: 2, word: on, turn: 90 deg, copy: $a, spot: [$a, 250 mm]}
            - compute: {a: $a * 10, b: $a + $spot.y}
    """)
    tree.tick()
    assert tree.outputs == {
        "a": 20,
        "b": 20.25,
        "copy": 2,
        "spot": [2, 0.25],
        "turn": math.pi / 2,
        "word": "on",
    }


def test_drive_asks_for_its_velocity_until_the_time_is_up(harness):
    leaf = harness("drive", {"vx": 0.3, "wz": "45 deg/s", "seconds": 1})
    assert (leaf.tick(), leaf.requests) == (RUNNING, {"base": Twist(0.3, 0, math.pi / 4)})
    assert (leaf.run(), leaf.time, leaf.commands.base) == (SUCCESS, 1.0, STOP)


def test_a_halted_drive_stops_the_base(harness):
    leaf = harness("drive", {"vx": 0.3, "seconds": 5})
    leaf.tick(10)
    assert leaf.commands.base == Twist(0.3)
    leaf.halt()
    assert leaf.commands.base == STOP


def test_a_differential_base_cannot_be_asked_to_drive_sideways(harness):
    with pytest.raises(InputError, match="cannot drive sideways"):
        harness("drive", {"vy": 0.3, "seconds": 1})


@pytest.mark.parametrize(("written", "seconds"), [("2 * 3", 6), ("1 min + 30 s", 90), ("pi/2", 1.5708)])
def test_a_number_may_be_arithmetic_without_a_key(harness, written, seconds):
    assert harness.tree(f"tree: {{wait: {written}}}").node("wait").seconds == pytest.approx(seconds, abs=1e-4)


def test_a_heading_may_be_a_part_of_pi_wherever_it_is_written(harness):
    tree = harness.tree(
        "params: {goal: [1, 2, -3*pi/4]}\ntree: {log: $goal.yaw}",
        world={"bounds": [-1, -1, 1, 1], "start": [0, 0, "pi / 2"]},
    )
    tree.run()
    assert (tree.messages, tree.truth["pose"][2]) == (["-2.35619"], pytest.approx(1.5708, abs=1e-4))
