"""`missiontree.load`."""

import inspect
import signal
import time

import py_trees
import pytest
from py_trees.blackboard import Blackboard

import missiontree
from missiontree import Leaf, RunFault, Status, Twist
from missiontree.drivers import Driver

MISSION = (
    "version: 1\nparams: {n: 1}\ntree: {sequence: [compute: {m: $n + 1}, drive: {vx: 0.2, seconds: %s}]}"
)


class LatchingDriver(Driver):
    """A real base that keeps its last command."""

    serves = {"base": ()}
    last = Twist()

    def read(self, now):
        return {}

    def write(self, commands):
        LatchingDriver.last = commands.base


class Crash(Leaf):
    def update(self):
        raise OSError("gone")


def test_it_takes_runs_arguments():
    assert inspect.signature(missiontree.load).parameters == inspect.signature(missiontree.run).parameters


def test_py_trees_tools_work_on_it_and_the_result_is_runs(write):
    mission, snapshot, calls = write("m.yaml", MISSION % 1), py_trees.visitors.SnapshotVisitor(), []
    with missiontree.load(mission) as run:
        run.tree.setup(timeout=15)
        run.tree.add_visitor(snapshot)
        run.tree.add_pre_tick_handler(lambda tree: calls.append("before"))
        run.tree.tick(post_tick_handler=lambda tree: calls.append(tree.tip().name))
        assert (calls, len(snapshot.visited)) == (["before", "drive"], 3)
        assert "--> drive [*]" in py_trees.display.ascii_tree(run.tree.root, show_status=True)
        assert py_trees.display.dot_tree(run.tree.root, with_blackboard_variables=True).get_edges()
        with pytest.raises(RunFault, match="change its file"):
            run.tree.prune_subtree(run.tree.tip().id)
        run.tree.tick_tock(0, stop_on_terminal_state=True)
    whole = missiontree.run(mission)
    assert (run.result.status, run.tree.count, run.result.truth) == ("success", whole.ticks, whole.truth)


def test_the_activity_stream_shows_reads_and_writes(write):
    with missiontree.load(write("m.yaml", MISSION % 1)) as run:
        Blackboard.enable_activity_stream()
        try:
            run.tree.tick()
            seen = [(i.client_name, i.activity_type, i.key[-2:]) for i in Blackboard.activity_stream.data]
        finally:
            Blackboard.disable_activity_stream()
    assert seen == [("compute", "READ", "/n"), ("compute", "INITIALISED", "/m")]


def tick_until_it_moves(run):
    for _ in range(200):
        run.tree.tick()
        if LatchingDriver.last.vx:
            return
    pytest.fail("the base never moved")


def test_ceasing_to_tick_stops_the_robot_and_so_does_leaving(write, caplog):
    with missiontree.load(
        write("m.yaml", MISSION % 60), connect=["base=latching"], plugins=[LatchingDriver]
    ) as run:
        tick_until_it_moves(run)
        deadline = time.monotonic() + 10
        while LatchingDriver.last.vx and time.monotonic() < deadline:
            time.sleep(0.01)
        assert LatchingDriver.last == Twist()
        tick_until_it_moves(run)
    assert (LatchingDriver.last, run.result.status) == (Twist(), "interrupted")
    assert caplog.text.count("was not ticked") == 1


@pytest.mark.parametrize("last", ["succeed", "fail"])
def test_ticks_after_the_end_repeat_no_motion(write, last):
    mission = write("m.yaml", f"tree: {{sequence: [drive: {{vx: 0.2, seconds: 1}}, {last}]}}")
    with missiontree.load(mission) as run:
        run.tree.tick_tock(0, 500)
        ticks = run.tree.count
        for _ in range(30):
            run.tree.tick()
    whole = missiontree.run(mission)
    assert (run.result.status, run.result.truth) == (whole.status, whole.truth)
    assert ticks == run.result.ticks == whole.ticks


def test_a_real_base_stops_with_the_tick_that_ends_the_mission(write):
    mission = write("m.yaml", "tree: {reactive_sequence: [go_on, drive: {vx: 0.3, seconds: 60}]}")

    class GoOn(Leaf):
        def update(self):
            return Status.SUCCESS if LatchingDriver.last.vx < 0.15 else Status.FAILURE

    with missiontree.load(mission, connect=["base=latching"], plugins=[LatchingDriver, GoOn]) as run:
        run.tree.tick_tock(0, 200)
        for _ in range(3):
            assert (run.tree.root.status, LatchingDriver.last) == (Status.FAILURE, Twist())
            run.tree.tick()


def test_a_signal_between_ticks_breaks_into_the_block(write):
    with pytest.raises(KeyboardInterrupt), missiontree.load(write("m.yaml", MISSION % 60)) as run:  # noqa: PT012
        run.tree.tick()
        signal.raise_signal(signal.SIGTERM)
    assert run.result.failure.message == "stopped by SIGTERM"


def test_a_crash_ends_the_run_even_if_the_block_goes_on(write):
    with missiontree.load(write("m.yaml", "version: 1\ntree: crash"), plugins=[Crash]) as run:
        with pytest.raises(OSError, match="gone"):
            run.tree.tick()
        with pytest.raises(RunFault, match="has ended"):
            run.tree.tick()
    assert (run.result.status, run.result.failure.node) == ("error", "crash")


def test_a_broken_expectation_ends_the_ticking(write):
    with missiontree.load(write("m.yaml", MISSION % 60 + "\nexpect: {always: [$robot.pose.x < 0.1]}")) as run:
        run.tree.tick_tock(0)
    assert (run.tree.root.status, run.result.status) == (Status.FAILURE, "failure")
