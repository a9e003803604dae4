import json
import logging
import math
import signal

import pytest

import missiontree
from missiontree import Input, InputError, Leaf, Status
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Observer
from missiontree.testing import assert_replays
from tests.support import cli

MISSION = """
params: {total: 0, ok: true}
subtrees:
  errand:
    inputs: {n: int}
    tree: {sequence: [set: {own: $n * 10}, wait: 0.1, mark: $own]}
tree:
  reactive_sequence:
    - condition: $ok
    - sequence:
        - mark: first
        - mark: second
        - for_each: {items: [1, 2], as: $item, do: {errand: $item}}
        - repeat: {times: 3, do: {compute: {total: $total + 1}}}
        - repeat: {times: 2, do: {mark: again}}
        - parallel: [mark: left, sequence: [wait: 0.1, mark: right]]
        - timeout: {seconds: 5, do: {fallback: [fail, sequence: [wait: 0.1, mark: last]]}}
"""
MARKS = ["first", "second", "10", "20", "again", "again", "left", "right", "last"]


class Mark(Leaf):
    """Keeps what a kill would leave: the state file as it is when this step begins."""

    text = Input(str, main=True, any_value=True)
    done, states, file = [], [], None

    def update(self):
        self.states.append((Mark.file.read_bytes(), len(self.done)))
        self.done.append(self.text)
        return Status.SUCCESS


class EveryTick(Observer):
    def tick(self, frame):
        Mark.states.append((Mark.file.read_bytes(), len(Mark.done)))


@pytest.fixture
def run(write, tmp_path):
    Mark.file = tmp_path / "state.json"

    def run(text=MISSION, params=None, observers=(), **options):
        Mark.done, Mark.states = [], []
        mission = load_mission(Request(write("m.yaml", text), params=params or {}, plugins=[Mark]))
        return prepare(mission, RunOptions(state=Mark.file, **options), observers).run()

    return run


class Crash(Observer):
    def __init__(self, at):
        self.at = at

    def start(self, session):
        self.session = session

    def tick(self, frame):
        if frame.observation.time >= self.at:
            self.session.end("interrupted", None)


def test_from_any_moment_each_step_is_done_exactly_once(run):
    run(observers=[EveryTick()])
    assert Mark.done == MARKS
    states = dict(Mark.states)
    assert len(states) > 15
    for state, done in states.items():
        Mark.file.write_bytes(state)
        result = run(resume=True)
        assert (result.status, result.blackboard["total"], Mark.done) == ("success", 3, MARKS[done:])


def test_a_finished_mission_has_nothing_left_and_without_resume_it_starts_clean(run):
    run()
    assert (run(resume=True).blackboard["total"], Mark.done) == (3, [])
    assert (run().blackboard["total"], Mark.done) == (3, MARKS)


def test_the_interrupted_step_starts_again_and_mission_time_goes_on(run):
    text = "tree: {sequence: [wait: 1, every: {seconds: 60, do: {sequence: [wait: 2, fail]}}]}"
    run(text, observers=[Crash(2.5)])
    assert run(text, resume=True).mission_time == pytest.approx(4.5)


def test_guards_are_checked_afresh(run):
    text = "tree: {reactive_sequence: [condition: $robot.battery > 0.5, sequence: [wait: 1, mark: late]]}"
    run(text, observers=[Crash(0.5)])
    assert (run(text, resume=True, faults=["low_battery@0"]).reason, Mark.done) == ("condition_false", [])
    assert (run(text, resume=True).status, Mark.done) == ("success", ["late"])  # a failure can be resumed too


@pytest.mark.long
def test_the_pose_the_grip_and_the_world_carry_over_and_the_resumed_run_replays(tmp_path):
    state, recording = tmp_path / "state.json", tmp_path / "run.mcap"
    mission = load_mission(Request("deliver", params={"shelf": [12, 3.5, "90 deg"]}, start=[11.5, 3.0, 1.0]))

    class Carrying(Crash):
        def tick(self, frame):
            if self.session.context.holding and frame.commands.base.vx > 0.4:
                self.session.end("interrupted", None)

    first = prepare(mission, RunOptions(state=state, record=recording), [Carrying(0)]).run()
    assert first.status == "interrupted"
    result = prepare(mission, RunOptions(state=state, resume=True, record=recording)).run()
    assert (result.status, result.truth["collisions"]) == ("success", 0)
    assert math.dist(result.truth["objects"]["can"][:2], (1, 0.3)) < 0.4
    assert_replays(recording)
    assert_replays(tmp_path / "run.1.mcap")  # of the run before, which must not be lost


@pytest.mark.parametrize(
    ("spoil", "changes", "complaint"),
    [
        (lambda raw: raw[: len(raw) // 2], {}, "damaged"),
        (lambda raw: b"", {}, "damaged"),
        (lambda raw: b"[1]", {}, "damaged"),
        (lambda raw: raw.replace(b'"total": 0', b'"total": 1'), {}, "damaged"),
        (lambda raw: raw.replace(b'"version": 1', b'"version": 2'), {}, "newer than this release"),
        (bytes, {"text": MISSION.replace("mark: first", "mark: other")}, "the mission has changed"),
        (bytes, {"params": {"total": 5}}, "the param 'total' has changed"),
    ],
)
def test_a_damaged_state_or_a_changed_mission_is_refused_and_left_untouched(run, spoil, changes, complaint):
    run(observers=[Crash(0.1)])
    Mark.file.write_bytes(content := spoil(Mark.file.read_bytes()))
    with pytest.raises(InputError, match=complaint):
        run(resume=True, **changes)
    assert (Mark.file.read_bytes(), Mark.done) == (content, [])


def test_a_comment_may_change(run):
    run(observers=[Crash(0.1)])
    assert run(f"# mended the charger\n{MISSION}", resume=True).status == "success"


def test_some_other_file_is_never_overwritten(run):
    Mark.file.write_text("my notes")
    with pytest.raises(InputError, match="is no state file"):
        run()
    assert Mark.file.read_text() == "my notes"


def test_resuming_before_anything_was_saved_starts_from_the_beginning(run, caplog):
    with caplog.at_level(logging.WARNING):
        assert (run(resume=True).status, Mark.done) == ("success", MARKS)
    assert "no state" in caplog.text
    with pytest.raises(InputError, match="add --state"):
        missiontree.run("goto", resume=True)


def test_a_killed_process_resumes_with_its_plugins_own_values(write, tmp_path):
    plugin = """
        import os, pathlib, threading
        from dataclasses import dataclass
        from missiontree import Leaf, Output, Status

        @dataclass
        class Parcel:
            weight: float

        class Weigh(Leaf):
            parcel, lock = Output(Parcel), Output(object)

            def update(self):
                print("weighed", flush=True)
                self.parcel, self.lock = Parcel(1.5), threading.Lock()
                return Status.SUCCESS

        class DieOnce(Leaf):
            def update(self):
                if not os.path.exists("died"):
                    pathlib.Path("died").touch()
                    os.kill(os.getpid(), 9)
                return Status.SUCCESS
    """
    steps = "weigh: {parcel: $parcel, lock: $lock}, die_once, compute: {double: 2 * $parcel.weight}"
    mission = write("m.yaml", f"robot: roarm_desk\ntree: {{sequence: [{steps}]}}")
    arguments = ["run", mission, "--plugin", write("p.py", plugin), "--state", "s.json", "--json"]
    assert cli(*arguments, cwd=tmp_path).returncode == -signal.SIGKILL
    resumed = cli(*arguments, "--resume", cwd=tmp_path)
    assert json.loads(resumed.stdout)["blackboard"]["double"] == 3
    assert "weighed" not in resumed.stderr
    assert "$lock is not restored" in resumed.stderr


def test_a_service_that_restarts_again_and_again_does_a_finished_step_once(run):
    text = "robot: rover\nworld: depot\ntree: {sequence: [localize, mark: dose, fail: door_shut]}"
    assert (run(text).reason, Mark.done) == ("door_shut", ["dose"])
    for _ in range(3):
        assert (run(text, resume=True).reason, Mark.done) == ("door_shut", [])


@pytest.mark.parametrize("keeper", ["run_once: {do: {mark: a}}", "sequence_with_memory: [mark: a, mark: b]"])
def test_a_guard_that_halts_the_resumed_branch_does_not_undo_a_finished_step(run, keeper):
    guarded = f"reactive_sequence: [condition: $robot.battery > 0.5, sequence: [{keeper}, mark: c]]"
    text = f"tree: {{retry: {{attempts: forever, do: {{{guarded}}}}}}}"
    run(text)
    marks, (state, done) = Mark.done, Mark.states[1]
    Mark.file.write_bytes(state)
    assert run(text, resume=True, faults=["low_battery@0+1"]).mission_time >= 1
    assert (done, Mark.done) == (1, marks[1:])


def test_a_step_that_takes_over_in_a_reactive_fallback_is_done_once(run):
    urgent = "sequence: [condition: $robot.time > 0.1, mark: a, mark: b]"
    text = f"tree: {{sequence: [reactive_fallback: [{urgent}, wait: 9], mark: c]}}"
    run(text)
    for state, done in Mark.states:
        Mark.file.write_bytes(state)
        run(text, resume=True)
        assert Mark.done == ["a", "b", "c"][done:]


def test_a_rate_goes_on_waiting(run):
    text = "tree: {pipeline: [rate: {hz: 0.1, do: {mark: plan}}, wait: 1]}"
    run(text, observers=[Crash(0)])
    assert (run(text, resume=True).status, Mark.done) == ("success", [])
