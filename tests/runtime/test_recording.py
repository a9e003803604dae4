import errno
import json
import logging
import shutil
import threading
import time
from itertools import islice

import jsonschema
import pytest
from mcap.reader import make_reader
from mcap.stream_reader import StreamReader
from typer.testing import CliRunner

import missiontree
from missiontree import InputError, Leaf, Output, Pose, Status
from missiontree.cli import make_app
from missiontree.core.files import Files
from missiontree.language.library import MISSIONS
from missiontree.language.load import Request, load_mission, load_robot
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Observer
from missiontree.runtime.recording import mcap_file, recorder, tick_writer
from missiontree.runtime.recording.reader import Recording
from missiontree.runtime.replay.comparison import compare
from missiontree.runtime.replay.player import Edits, Player
from missiontree.runtime.swap.edit import load_edit
from missiontree.testing import assert_replays
from tests.support import BenchDriver

NEARBY = {"goal": [3, 2, 0]}
ERRAND = "world: depot\ninclude: [navigation]\ntree: {sequence: [localize, navigate: [3, 2], log: there]}"


@pytest.fixture(scope="module")
def goto(tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "goto.mcap"
    assert missiontree.run("goto", params=NEARBY, seed=3, record=path).status == "success"
    return path


def replay(path, **edits):
    with Player(Recording(path), Edits(**edits)) as player:
        return compare(player)


def record(path, request, **errands):
    """Run with each of `errands`, named `at_TICK`, called after that tick."""

    class Meddler(Observer):
        def start(self, session):
            self.session = session

        def tick(self, frame):
            if errand := errands.get(f"at_{frame.number}"):
                self.session.call_soon(lambda: errand(self.session))

    return prepare(load_mission(request), RunOptions(record=path), [Meddler()]).run()


@pytest.mark.long
@pytest.mark.parametrize("name", sorted(path.stem for path in MISSIONS.glob("*.yaml")))
def test_every_bundled_mission_replays(name, tmp_path):
    """Its first 5 s, that is; the benchmark replays each to its end."""
    result = record(
        tmp_path / "r.mcap", Request(name), at_100=lambda session: session.end("interrupted", None)
    )
    comparison = replay(tmp_path / "r.mcap")
    assert (comparison.differences, comparison.ticks) == ([], result.ticks)


def test_any_mcap_reader_finds_an_index_the_setup_and_messages_that_fit_their_schemas(goto):
    with goto.open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True)
        assert reader.get_summary().chunk_indexes
        about = next(reader.iter_metadata()).metadata
        assert (about["version"], about["mission"], about["robot"], about["seed"]) == (
            "1",
            "goto",
            "rover",
            "3",
        )
        assert "bundled:missions/goto.yaml" in [attachment.name for attachment in reader.iter_attachments()]
        kinds = {}
        for schema, channel, message in reader.iter_messages():
            content = json.loads(message.data, parse_constant=pytest.fail)
            if schema.name.startswith("foxglove.") and channel.topic not in kinds:
                jsonschema.validate(content, json.loads(schema.data))
            kinds[channel.topic] = schema.name
    assert (kinds["/scan"], kinds["/tf"], kinds["/map"], kinds["/path"]) == tuple(
        f"foxglove.{name}" for name in ("LaserScan", "FrameTransform", "Grid", "PosesInFrame")
    )
    messages = [message for _, message in Recording(goto).ticks()]
    assert {key for message in messages for key in message} >= {
        "jobs",
        "transitions",
        "blackboard",
        "commands",
    }


def test_one_changed_gain_is_a_difference(goto, write):
    rover = (MISSIONS.parent / "config/robots/rover.yaml").read_text()
    assert_replays(goto, robot=write("same.yaml", rover))
    gain = load_robot("rover").skills.tracking.pid.kp * 1.01
    changed = write("r.yaml", f"{rover}\nskills: {{tracking: {{pid: {{kp: {gain}}}}}}}")
    with pytest.raises(AssertionError, match=r"tick \d+ .* node 'follow_path' .* base\.\w+ differs"):
        assert_replays(goto, robot=changed)


def test_an_edited_tree_shows_its_first_other_transition_and_its_first_other_command(write, tmp_path):
    missiontree.run(write("m.yaml", ERRAND), record=tmp_path / "r.mcap")
    assert replay(tmp_path / "r.mcap", mission=write("same.yaml", ERRAND)).matches
    chatty = replay(
        tmp_path / "r.mcap", mission=write("n.yaml", ERRAND.replace("localize,", "localize, log: hi,"))
    )
    assert [(found.node, found.what) for found in chatty.differences] == [("log", "transition")]
    late = replay(
        tmp_path / "r.mcap", mission=write("m.yaml", ERRAND.replace("localize,", "localize, wait: 1,"))
    )
    assert [found.what.partition(".")[0] for found in late.differences] == ["transition", "base"]
    assert "m.yaml has changed" in replay(tmp_path / "r.mcap").notes[0]


def test_a_recording_needs_none_of_its_files_and_runs_no_plugin_by_itself(write, tmp_path):
    plugin = write("own/p.py", "import py_trees\nclass Beep(py_trees.behaviours.Success): pass")
    write("own/r.yaml", "base: {footprint: {radius: 0.3}}")
    write("own/w.yaml", "bounds: [-2, -2, 2, 2]")
    mission = write("own/m.yaml", "world: w.yaml\ntree: {sequence: [beep, drive: {vx: 1, seconds: 1}]}")
    missiontree.run(mission, tmp_path / "own/r.yaml", plugins=[plugin], record=tmp_path / "r.mcap")
    with pytest.raises(InputError, match="name those you trust with --plugin"):
        replay(tmp_path / "r.mcap")
    moved = shutil.move(plugin, tmp_path)
    shutil.rmtree(tmp_path / "own")
    assert_replays(tmp_path / "r.mcap", plugins=[moved])


def test_a_replay_leaves_a_saved_map_alone(write, tmp_path):
    saved = tmp_path / "map.yaml"
    missiontree.run(
        write("m.yaml", f"world: depot\ntree: {{save_map: '{saved}'}}"), record=tmp_path / "r.mcap"
    )
    assert "resolution" in saved.read_text()
    saved.write_text("tidied since")
    assert_replays(tmp_path / "r.mcap")
    assert saved.read_text() == "tidied since"


def test_a_long_recording_has_every_chunk_in_its_index(tmp_path, monkeypatch):
    monkeypatch.setattr(mcap_file, "_CHUNK", 100)
    file = mcap_file.McapFile(tmp_path / "r.mcap")
    file.declare("/n", "Number", {"n": int})
    for n in range(3000):
        file.add("/n", n, {"n": n})
    file.finish()
    with (tmp_path / "r.mcap").open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True)
        summary, late = reader.get_summary(), islice(reader.iter_messages(reverse=True), 10)
        assert [json.loads(message.data)["n"] for *_, message in late] == [*range(2999, 2989, -1)]
        assert (summary.statistics.message_count, len(summary.chunk_indexes)) == (3000, 1000)
        stream.seek(summary.chunk_indexes[-1].message_index_offsets[1])
        index = next(StreamReader(stream, skip_magic=True).records)
        assert [stamp // 10**9 for stamp, _ in index.records] == [2997, 2998, 2999]


def test_live_changes_replay(write, tmp_path):
    mission = write("m.yaml", "params: {word: a}\n" + ERRAND.replace("log: there", "condition: $word == 'b'"))
    edited = {Files.key(mission): mission.read_bytes().replace(b"]}", b", drive: {wz: 1, seconds: 1}]}")}
    result = record(
        tmp_path / "r.mcap",
        Request(mission),
        at_20=lambda session: session.tune("skills.tracking.pid.kp", 1.0),
        at_25=lambda session: session.blackboard.write("word", "b"),
        at_30=lambda session: session.swap(load_edit(session.mission, edited)),
        at_35=lambda session: session.inject("lidar_dropout@2+1"),
    )
    assert result.status == "success"
    changes = [
        c["kind"] for _, tick in Recording(tmp_path / "r.mcap").ticks() for c in tick.get("changes", ())
    ]
    assert changes == ["tune", "write", "swap"]
    assert_replays(tmp_path / "r.mcap")


def test_a_new_goal_and_a_new_first_guess_take_effect_and_replay(tmp_path):
    def redirect(session):
        session.blackboard.write("goal", Pose(1, 2.5))
        session.restart_readers("goal")

    result = record(
        tmp_path / "r.mcap",
        Request("goto", params=NEARBY),
        at_20=redirect,
        at_30=lambda session: session.relocate(Pose(1.3, 1.2, 0.4)),
    )
    assert result.truth["pose"][:2] == pytest.approx([1, 2.5], abs=0.2)
    assert_replays(tmp_path / "r.mcap")


def test_the_fault_that_ended_a_run_happens_again(write, tmp_path):
    text = "params: {n: 0}\ntree: {sequence: [wait: 0.2, compute: {m: 1 / $n}]}"
    assert missiontree.run(write("m.yaml", text), record=tmp_path / "r.mcap").reason == "bad_value"
    assert_replays(tmp_path / "r.mcap")
    assert replay(tmp_path / "r.mcap", params={"n": 1}).differences[0].what == "fault"


class Slow(Leaf):
    def steps(self):
        yield from self.in_background(lambda: time.sleep(0.12))


class Ask(Leaf):
    external, asked = True, 0
    answer = Output(int)

    def update(self):
        Ask.asked += 1
        self.answer = 42
        return Status.SUCCESS if Ask.asked == 3 else Status.RUNNING


def test_a_run_in_real_time_replays_with_its_pause_its_job_timing_and_other_programs_answers(write, tmp_path):
    steps = "slow, ask: {answer: $a}, condition: $a == 42, drive: {vx: 0.2, seconds: 0.2}"
    request = Request(
        write("m.yaml", f"tree: {{sequence: [{steps}]}}"),
        connect=["base=bench"],
        plugins=[Slow, Ask, BenchDriver],
    )
    result = record(tmp_path / "r.mcap", request, at_0=lambda s: s.pause(), at_2=lambda s: s.resume())
    assert result.status == "success"
    assert_replays(tmp_path / "r.mcap", plugins=[Slow, Ask])
    assert Ask.asked == 3


def test_the_file_is_valid_while_it_is_written_and_opens_when_cut_anywhere(write, tmp_path, monkeypatch):
    path, copy = tmp_path / "r.mcap", tmp_path / "cut.mcap"
    flush, flushed, copies = mcap_file.McapFile.flush, threading.Semaphore(0), []

    def flush_and_copy(file):
        flush(file)
        copies.append(path.read_bytes())
        flushed.release()

    def wait_for_the_disk(session):
        while flushed.acquire(blocking=False):
            pass
        flushed.acquire(), flushed.acquire()
        kept.append(copies[-1])

    kept = []
    monkeypatch.setattr(recorder, "_FLUSH_PERIOD", 0.01)
    monkeypatch.setattr(mcap_file.McapFile, "flush", flush_and_copy)
    record(path, Request(write("m.yaml", "tree: {wait: 2}")), at_9=wait_for_the_disk, at_29=wait_for_the_disk)
    copy.write_bytes(kept[1])
    with copy.open("rb") as stream:
        assert len(list(make_reader(stream).iter_messages("/missiontree/tick"))) == 30
    for end in range(len(kept[0]), len(kept[1]), 997):
        for tail in (b"", bytes(4096)):
            copy.write_bytes(kept[1][:end] + tail)
            assert 10 <= sum(1 for _ in Recording(copy).ticks()) <= 30
    assert "cut short" in replay(copy).notes[0]


def test_a_full_disk_ends_the_recording_and_not_the_mission(write, tmp_path, monkeypatch, caplog):
    put = mcap_file.McapFile._put

    def put_until_full(file, offset, data):
        end = put(file, offset, data[: max(0, 150_000 - offset)])
        if end < offset + len(data):
            raise OSError(errno.ENOSPC, "No space left on device")
        return end

    monkeypatch.setattr(mcap_file.McapFile, "_put", put_until_full)
    monkeypatch.setattr(recorder, "_FLUSH_PERIOD", 0.0)
    monkeypatch.setattr(recorder, "_BACKLOG", 10)
    with caplog.at_level(logging.WARNING):
        result = missiontree.run(
            write("m.yaml", "world: depot\ntree: {wait: 20}"), record=tmp_path / "r.mcap"
        )
    assert (result.status, caplog.text.count("No space left")) == ("success", 1)
    assert 0 < replay(tmp_path / "r.mcap").ticks < result.ticks


def test_a_stalled_disk_never_holds_up_a_real_robot(write, tmp_path, monkeypatch, caplog):
    freed = threading.Event()
    monkeypatch.setattr(recorder, "_BACKLOG", 3)
    monkeypatch.setattr(recorder, "_FLUSH_PERIOD", 0.0)
    monkeypatch.setattr(mcap_file.McapFile, "flush", lambda file: freed.wait())
    request = Request(write("m.yaml", "tree: {wait: 600}"), connect=["base=bench"], plugins=[BenchDriver])
    with caplog.at_level(logging.WARNING):
        record(
            tmp_path / "r.mcap", request, at_6=lambda session: (freed.set(), session.end("interrupted", None))
        )
    assert "cannot keep up" in caplog.text


def test_fields_of_a_later_release_are_skipped_and_a_later_version_is_refused(write, tmp_path, monkeypatch):
    mission, add = write("m.yaml", "tree: {drive: {vx: 0.2, seconds: 0.2}}"), mcap_file.McapFile.add

    def add_more(file, topic, time, message):
        if "observation" in message:
            message = json.loads(mcap_file.dump(message))
            message["observation"]["sonar"] = message["commands"]["horn"] = message["weather"] = 1
            del message["commands"]["intake"]
        add(file, topic, time, message)

    monkeypatch.setattr(mcap_file.McapFile, "add", add_more)
    missiontree.run(mission, record=tmp_path / "r.mcap")
    assert_replays(tmp_path / "r.mcap")
    monkeypatch.setattr(tick_writer, "VERSION", 2)
    missiontree.run(mission, record=tmp_path / "r.mcap")
    with pytest.raises(InputError, match="newer than this release"):
        replay(tmp_path / "r.mcap")


def test_damage_and_other_files_are_refused(goto, tmp_path):
    whole = goto.read_bytes()
    middle = len(whole) // 2
    cases = {
        b"": "no recording",
        b"text": "no recording",
        whole[:middle] + bytes(4000) + whole[middle + 4000 :]: "damaged",
    }
    for content, complaint in cases.items():
        (tmp_path / "r.mcap").write_bytes(content)
        with pytest.raises(InputError, match=complaint):
            replay(tmp_path / "r.mcap")
    with pytest.raises(InputError, match="writes"):
        missiontree.run("goto", record=tmp_path / "same", state=tmp_path / "same")


def test_the_command_exits_with_its_verdict(goto):
    assert CliRunner().invoke(make_app(), ["replay", str(goto)]).exit_code == 0
    other = CliRunner().invoke(make_app(), ["replay", str(goto), "--set", "goal=[1, 3]", "--json"])
    assert (other.exit_code, json.loads(other.stdout)["matches"]) == (1, False)


def test_an_edit_that_an_earlier_release_allowed_still_replays(write, tmp_path):
    mission = write("m.yaml", "robot: roarm_desk\ntree: {sequence: [log: a, wait: 1]}")
    edited = {Files.key(mission): b"robot: roarm_desk\ntree: {parallel: [log: a, wait: 1]}"}

    def swap(session):
        session.swap(load_edit(session.mission, edited), may_refuse=False)

    assert record(tmp_path / "run.mcap", Request(mission), at_5=swap).mission_time > 1.2
    assert_replays(tmp_path / "run.mcap")
