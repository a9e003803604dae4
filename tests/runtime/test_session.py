import json
import signal
import time

import py_trees
import pytest
from transitions import MachineError

import missiontree
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.lifecycle import Lifecycle
from missiontree.runtime.observer import Observer
from tests.support import cli, start_cli

PLUGIN = """
    import time
    from missiontree import Leaf, Status
    from missiontree.drivers import Driver

    def note(text):
        with open("wire.txt", "a") as wire:
            print(text, file=wire)

    class WireDriver(Driver):
        serves = {"base": ()}

        def read(self, now):
            return {}

        def write(self, commands):
            note("go" if commands.base.vx else "stop")

        def close(self):
            note("close")

    class Crash(Leaf):
        def update(self):
            return 1 / 0

        def terminate(self, new_status):
            note("terminate")

    class Hang(Leaf):
        def update(self):
            note("hanging")
            time.sleep(600)
"""


@pytest.fixture
def wired(write):
    """Arguments that run `leaf` while the base is driving."""

    def arguments(leaf):
        mission = (
            f"tree:\n  parallel:\n    - drive: {{vx: 0.3, seconds: 600}}\n    - sequence: [wait: 0.1, {leaf}]"
        )
        return [
            "run",
            write("m.yaml", mission),
            "--plugin",
            write("p.py", PLUGIN),
            "--connect",
            "base=wire",
            "--json",
        ]

    return arguments


def test_a_behaviour_that_raises_stops_the_robot_first_and_is_named(wired, tmp_path):
    process = cli(*wired("crash"), cwd=tmp_path)
    result = json.loads(process.stdout)
    assert (tmp_path / "wire.txt").read_text().split()[-4:] == ["go", "stop", "terminate", "close"]
    assert (process.returncode, result["status"], result["reason"]) == (3, "error", "exception")
    assert (result["failure"]["node"], result["failure"]["line"]) == ("crash", 4)
    assert "ZeroDivisionError" in process.stderr
    assert "Traceback" not in process.stderr


@pytest.mark.parametrize(
    ("number", "leaf", "cue"),
    [
        (signal.SIGINT, "succeed", "go"),
        (signal.SIGTERM, "succeed", "go"),
        (signal.SIGQUIT, "succeed", "go"),
        (signal.SIGTSTP, "succeed", "go"),
        (signal.SIGTERM, "hang", "hanging"),
    ],
)
def test_a_signal_stops_the_robot_and_then_reports(wired, tmp_path, number, leaf, cue):
    wire = tmp_path / "wire.txt"
    with start_cli(*wired(leaf), cwd=tmp_path) as process:
        while process.poll() is None and not (wire.exists() and cue in wire.read_text()):
            time.sleep(0.02)
        process.send_signal(number)
        output, _ = process.communicate(timeout=120)
    assert wire.read_text().split()[-3:] == [cue, "stop", "close"]
    assert (process.returncode, json.loads(output)["status"]) == (130, "interrupted")


def trace_of(tmp_path, **options):
    missiontree.run("goto", params={"goal": [3, 2]}, trace=tmp_path / "trace.csv", **options)
    return (tmp_path / "trace.csv").read_bytes()


def test_the_same_seed_gives_the_same_trace_at_any_speed_and_in_any_process(tmp_path):
    first = trace_of(tmp_path, seed=5)
    assert first.startswith(b"t,x,y,yaw,est_x,est_y,est_yaw\n0.0000,1.000000,1.000000,0.000000,")
    assert trace_of(tmp_path, seed=5, speed=20) == first
    assert trace_of(tmp_path, seed=6) != first
    cli("run", "goto", "--set", "goal=[3,2]", "--seed", 5, "--trace", tmp_path / "other.csv")
    assert (tmp_path / "other.csv").read_bytes() == first


def test_a_pause_changes_nothing_about_a_simulated_run(tmp_path):
    class Pauser(Observer):
        idled = 0

        def start(self, session):
            self.session = session

        def tick(self, frame):
            if frame.number == 40:
                self.session.pause()

        def idle(self):
            self.idled += 1
            if self.idled == 3:
                self.session.call_soon(self.session.resume)

    pauser = Pauser()
    mission = load_mission(Request("goto", params={"goal": [3, 2]}))
    prepare(mission, RunOptions(trace=tmp_path / "paused.csv"), [pauser]).run()
    assert pauser.idled == 3
    assert (tmp_path / "paused.csv").read_bytes() == trace_of(tmp_path)


def test_mission_time_is_not_wall_time(write):
    result = missiontree.run(write("m.yaml", "tree: {wait: 10 min}"))
    assert (result.status, result.mission_time, result.ticks) == ("success", 600, 12001)


def test_an_observer_that_raises_does_not_end_the_mission(write, caplog):
    class Fragile(Observer):
        def tick(self, frame):
            raise OSError("disk full")

    mission = load_mission(Request(write("m.yaml", "tree: {wait: 1}")))
    assert prepare(mission, RunOptions(), [Fragile()]).run().status == "success"
    assert caplog.messages == ["Fragile has stopped: OSError: disk full"]


def test_runs_neither_share_nor_leave_blackboard_keys(harness):
    blackboard = py_trees.blackboard.Blackboard
    before = (set(blackboard.storage), set(blackboard.metadata), set(blackboard.clients))
    counting = "params: {n: 0}\ntree: {compute: {n: $n + 1}}"
    first, second = harness.tree(counting), harness.tree(counting)
    first.tick(3)
    second.tick()
    assert (first.outputs, second.outputs) == ({"n": 3}, {"n": 1})
    harness.close()
    assert (set(blackboard.storage), set(blackboard.metadata), set(blackboard.clients)) == before


def test_a_run_cannot_end_without_passing_through_stopping():
    lifecycle = Lifecycle()
    lifecycle.fire("configure")
    lifecycle.fire("start")
    with pytest.raises(MachineError):
        lifecycle.fire("fault")
    lifecycle.fire("stop")
    lifecycle.fire("fault")
    assert lifecycle.state == "faulted"
