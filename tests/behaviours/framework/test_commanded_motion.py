"""A step that drives succeeds only if the odometry shows it."""

from collections import deque
from dataclasses import replace

import pytest

from missiontree import Leaf, Twist
from missiontree.core.geometry import STOP
from missiontree.testing import FAILURE, RUNNING, SUCCESS, scan_of

FLOOR = {"bounds": [-9, -9, 9, 9]}
WALL = {**FLOOR, "obstacles": [{"box": {"x": 0.315, "y": 0, "width": 0.2, "height": 3}}]}


class Shove(Leaf):
    """A user's leaf that trusts its clock."""

    commands = ("base",)

    def steps(self):
        for _ in self.pause(0.6):
            self.drive(Twist(0.3))
            yield


class Nudge(Leaf):
    """A user's leaf that drives for one tick."""

    commands = ("base",)

    def update(self):
        self.drive(Twist(0.3))
        return SUCCESS


def obeying(run, respond):
    """Puts `respond` between the commands and the simulated motors."""
    simulator = run.session.rig.simulator
    write = simulator.write
    simulator.write = lambda commands: write(replace(commands, base=respond(commands.base)))
    return run


def dead(twist):
    return STOP


def sluggish(delay, lag, dead_band):
    waiting, now = deque([STOP] * round(delay * 20)), [0.0, 0.0]

    def respond(twist):
        waiting.append(twist)
        due = waiting.popleft()
        for axis, wanted in enumerate((due.vx, due.wz)):
            now[axis] += (wanted * (abs(wanted) >= dead_band) - now[axis]) * 0.05 / (0.05 + lag)
        return Twist(now[0], 0.0, now[1])

    return respond


@pytest.mark.parametrize("seconds", [0.15, 0.5, 1.9, 30])
@pytest.mark.parametrize("motion", [{"vx": 0.3}, {"vx": -0.05}, {"wz": 0.5}])
def test_a_drive_of_any_length_fails_on_a_dead_base(harness, motion, seconds):
    run = obeying(harness("drive", {**motion, "seconds": seconds}, world=FLOOR), dead)
    assert (run.run(within=4.5), run.reason) == (FAILURE, "no_motion")
    assert run.commands.base == STOP


@pytest.mark.parametrize("seconds", [0.3, 1, 5])
@pytest.mark.parametrize("response", [(0.6, 0, 0), (0, 0.8, 0), (0.4, 0.4, 0.1)])
def test_delay_lag_and_a_dead_band_are_allowed_for(harness, response, seconds):
    steps = [
        {"drive": {**motion, "seconds": seconds}} for motion in ({"vx": 0.25}, {"wz": 0.6}, {"vx": -0.25})
    ]
    assert (
        obeying(harness.tree(f"tree: {{sequence: {steps}}}", world=FLOOR), sluggish(*response)).run()
        is SUCCESS
    )


def test_a_drive_within_the_dead_band_did_not_happen(harness):
    run = obeying(harness("drive", {"vx": 0.02, "seconds": 5}, world=FLOOR), sluggish(0, 0, 0.05))
    assert (run.run(), run.reason) == (FAILURE, "no_motion")


def test_a_small_correction_may_be_swallowed(harness):
    run = harness("drive", {"vx": 0.06, "wz": 1, "seconds": 6}, world=FLOOR)
    assert obeying(run, sluggish(0, 0, 0.1)).run() is SUCCESS


def test_an_axis_that_is_ignored_is_named(harness):
    run = harness("drive", {"vx": 0.3, "wz": 0.6, "seconds": 6}, world=FLOOR)
    assert obeying(run, lambda twist: Twist(twist.vx)).run() is FAILURE
    assert "turning" in run.session.root.failure.message


def test_a_base_that_dies_on_the_way_fails_the_drive(harness):
    run = harness("drive", {"vx": 0.3, "seconds": 3}, world=FLOOR)
    obeying(run, lambda twist: twist if run.time < 1.5 else STOP)
    assert (run.run(), run.reason) == (FAILURE, "no_motion")


@pytest.mark.parametrize("motion", [{"vx": 0.3}, {"wz": 1.0}, {"vx": 0.1, "wz": 1.5}, {}])
@pytest.mark.parametrize("seconds", [0.05, 0.1, 0.2, 4.2])
def test_a_base_that_obeys_at_once_loses_no_time(harness, motion, seconds):
    run = harness("drive", {**motion, "seconds": seconds}, world=FLOOR, params={"robot.base.response": {}})
    assert (run.run(), run.time) == (SUCCESS, pytest.approx(seconds))


@pytest.mark.parametrize("tree", ["shove", "{repeat: {times: 200, do: nudge}}"])
def test_users_leaves_are_checked_too(harness, tree):
    def make():
        return harness.tree(f"tree: {tree}", world=FLOOR, plugins=[Shove, Nudge])

    run = obeying(make(), dead)
    assert (run.run(), run.reason) == (FAILURE, "no_motion")
    assert make().run() is SUCCESS


def test_the_tree_can_try_again(harness):
    run = harness.tree(
        "tree: {retry: {attempts: 2, only: [no_motion], do: shove}}", world=FLOOR, plugins=[Shove]
    )
    assert obeying(run, lambda twist: twist if run.time > 2 else STOP).run() is SUCCESS


def test_a_halt_ends_the_wait_for_the_odometry(harness):
    run = obeying(harness(Shove, world=FLOOR), dead)
    assert (run.tick(20), run.requests) == (RUNNING, {})
    run.halt()
    run.restart()
    assert (run.tick(), run.requests) == (RUNNING, {"base": Twist(0.3)})


def test_a_leaf_that_knows_no_progress_keeps_that_reason(harness):
    run = obeying(harness("follow_path", {"path": [[0, 0], [3, 0]]}, world=FLOOR), dead)
    assert (run.run(within=3), run.reason) == (FAILURE, "no_progress")


def test_a_drive_that_the_gate_held_throughout_is_blocked(harness):
    run = harness("drive", {"vx": 0.3, "seconds": 1}, world=WALL)
    assert (run.run(), run.reason) == (FAILURE, "blocked")
    assert "obstacle" in run.session.root.failure.message


def test_a_drive_that_the_gate_stops_on_the_way_succeeds_with_a_warning(harness):
    run = harness("drive", {"vx": 0.3, "seconds": 9}, world=WALL, start=[-0.5, 0, 0])
    assert run.run() is SUCCESS
    assert any("held back" in message and "obstacle" in message for message in run.messages)


@pytest.mark.parametrize(("start", "ending"), [(-0.5, (FAILURE, "blocked")), (-5, (SUCCESS, None))])
def test_a_drive_that_must_finish_fails_once_the_gate_holds_it_back(harness, start, ending):
    run = harness("drive", {"vx": 0.3, "seconds": 4, "must_finish": True}, world=WALL, start=[start, 0, 0])
    assert (run.run(), run.reason or None, run.messages) == (*ending, [])
    assert (run.time < 3) is (run.status is FAILURE)


def test_a_drive_that_was_held_only_in_the_middle_warns_too(harness):
    run = harness("drive", {"vx": 0.3, "seconds": 4}, world=FLOOR)
    run.tick(10)
    run.session.inject("lidar_dropout@0.6+1.5")
    assert run.run() is SUCCESS
    assert any("held back" in message and "lidar" in message for message in run.messages)


def test_a_scripted_robot_need_not_move(harness):
    assert harness(Shove).run() is SUCCESS
    held = harness("drive", {"vx": 0.3, "seconds": 5})
    held.feed(scan=scan_of((0.21, 0)))
    assert (held.run(), held.time) == (SUCCESS, pytest.approx(5))


def test_without_odometry_a_drive_says_that_nothing_confirms_it(harness):
    run = harness(
        "drive", {"vx": 0.3, "seconds": 3}, world=FLOOR, robot={"base": {"footprint": {"radius": 0.2}}}
    )
    driver = run.session.rig.drivers[0]
    read, run.context.devices = driver.read, run.context.devices - {"odometry"}
    driver.read = lambda now: {**read(now), "odometry": None}
    run.session.gate = type(run.session.gate)(run.context.robot, run.context.devices)
    assert run.run() is SUCCESS
    assert sum("without odometry" in message for message in run.messages) == 1


@pytest.mark.parametrize("motion", [{"vx": -0.2}, {"wz": 0.8}])
def test_a_base_that_drives_another_way_by_itself_confirms_nothing(harness, motion):
    run = harness("drive", {**motion, "seconds": 0.4}, world=FLOOR)
    obeying(run, lambda _: Twist(0.2) if 0.6 < run.time < 2 else STOP)
    assert (run.run(), run.reason) == (FAILURE, "no_motion")
    assert "not the way it was told" in run.session.root.failure.message
