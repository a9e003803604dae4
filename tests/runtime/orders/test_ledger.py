"""What is accepted and refused, and what a restart finds."""

import errno
import json

import pytest

import missiontree
from missiontree import Input, InputError, Leaf, Output, Pose, Status
from missiontree.config.orders import OrderForm
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.orders import ledger as ledgers
from missiontree.runtime.orders.journal import Journal
from missiontree.runtime.orders.requests import Refusal, read_object
from missiontree.testing import assert_replays
from missiontree.tools.stress.subject import script_for

FIELDS = {"to": "place", "note": {"default": ""}}
MISSION = """
params: {brought: []}
orders: {fields: {n: int}}
tree:
  while:
    condition: $robot.expects_orders
    do:
      always_succeed:
        sequence:
          - next_order
          - ask: {question: $order.n, timeout: 0.2}
          - compute: {brought: "$brought + [$order.n]"}
"""
ROBOT = "base: {footprint: {radius: 0.2}}"


@pytest.fixture
def start(tmp_path):
    made = []

    def make(resume=True, **limits):
        form, journal = OrderForm(fields=FIELDS, **limits), Journal(tmp_path / "state", resume=resume)
        made.append(ledgers.Ledger(form, {"lab": Pose()}, journal))
        made[-1].begin(resume=resume)
        return made[-1]

    yield make
    for ledger in made:
        ledger.close()


def send(ledger, order_id, **fields):
    return ledger.submit({"id": order_id, "fields": {"to": "lab", **fields}}).result()


def reason(call, *arguments, **more):
    with pytest.raises(Refusal) as refusal:
        call(*arguments, **more)
    return refusal.value.reason


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"[1]",
        b"\xff\xfe{",
        b"[" * 4000,
        b'{"to": "lab"}',
        b'{"fields": []}',
        b'{"fields": {}}',
        b'{"fields": {"to": "lbb"}}',
        b'{"fields": {"to": ["lab"]}}',
        b'{"fields": {"to": "lab", "other": 1}}',
        b'{"fields": {"to": "lab", "note": NaN}}',
        b'{"fields": {"to": "lab", "note": "\\ud800"}}',
        b'{"fields": {"to": "lab"}, "id": "a/b"}',
        b'{"fields": {"to": "lab"}, "priority": true}',
    ],
    ids=lambda content: repr(content[-24:]),
)
def test_a_malformed_order_is_refused(start, content):
    ledger = start()
    assert reason(lambda: ledger.submit(read_object(content))) == "malformed"
    assert ledger.records() == []


def test_the_limits_spare_a_repeat(start):
    full, slow = start(queue=1), start(rate=0.01)
    for ledger, why in ((full, "queue_full"), (slow, "too_fast")):
        assert send(ledger, "a")[1]
        assert reason(send, ledger, "b") == why
        assert not send(ledger, "a")[1]
    assert reason(send, full, "a", note="other") == "conflict"
    assert reason(read_object, b" " * 4097) == "too_large"


def test_a_restart_finds_all_that_was_acknowledged_despite_a_torn_line(start, tmp_path):
    ledger = start()
    for name in "abc":
        send(ledger, name, note='two\nlines "$x"')
    ledger.note("a", "done")
    ledger.note("b", "active")
    ledger.cancel("c").result()
    with (tmp_path / "state.orders").open("ab") as stream:
        stream.write(b'{"id": "d", "prio')
    again = start()
    assert {r["id"]: r["status"] for r in again.records()} == {"a": "done", "b": "waiting", "c": "cancelled"}
    assert send(again, "a", note='two\nlines "$x"') == (ledger.get("a"), False)
    assert reason(lambda: again.cancel("a").result()) == "conflict"
    send(again, "d")
    assert start().get("d")["status"] == "waiting"


def test_a_fresh_start_sets_open_orders_aside_and_damage_is_named(start, tmp_path):
    send(start(), "a")
    assert start(resume=False).records() == []
    aside = (tmp_path / "state.orders.1").read_text()
    assert json.loads(aside.splitlines()[1])["id"] == "a"
    (tmp_path / "state.orders").write_text(aside.replace('"id"', "id"))
    with pytest.raises(InputError, match="line 2 is damaged"):
        start()


def test_an_order_that_cannot_be_saved_is_not_accepted(start, tmp_path):
    ledger = start()
    (tmp_path / "state.orders").unlink()
    assert (reason(send, ledger, "a"), ledger.records()) == ("not_saved", [])
    send(ledger, "a")
    assert start().get("a")


def disk_full(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("is_cancel", [False, True])
def test_a_restart_does_not_act_on_what_a_full_disk_refused(start, monkeypatch, is_cancel):
    ledger = start()
    send(ledger, "a")
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", disk_full)
        assert reason(lambda: ledger.cancel("a").result() if is_cancel else send(ledger, "b")) == "not_saved"
    assert [(r["id"], r["status"]) for r in start().records()] == [("a", "waiting")]


def test_an_ending_that_met_a_full_disk_is_saved_at_the_close(start, monkeypatch):
    ledger = start()
    send(ledger, "a")
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", disk_full)
        ledger.note("a", "done")
        assert reason(send, ledger, "b") == "not_saved"  # so the writer has tried the ending too
    ledger.close()
    assert start().get("a")["status"] == "done"


@pytest.mark.parametrize("kind", ["place", "pose"])
def test_a_rooms_number_names_a_place(kind):
    assert OrderForm(fields={"to": kind}).accept({"to": 101}, {"101": Pose()}) == {"to": "101"}


def test_neither_memory_nor_the_file_grows_for_ever(start, tmp_path, monkeypatch):
    monkeypatch.setattr(ledgers, "REMEMBERED", 3)
    monkeypatch.setattr(ledgers, "_SLACK", 2)
    ledger = start()
    for number in range(20):
        send(ledger, number)
        ledger.note(str(number), "done")
    ledger.close()
    assert [record["id"] for record in ledger.records()] == ["17", "18", "19"]
    assert len((tmp_path / "state.orders").read_text().splitlines()) <= 11


def test_from_any_saved_state_each_order_is_done_once_and_runs_replay(write, tmp_path, monkeypatch):
    state, orders, recording = tmp_path / "s", tmp_path / "s.orders", tmp_path / "run.mcap"
    mission = load_mission(Request(write("m.yaml", MISSION), write("r.yaml", ROBOT)))
    script = {
        "orders": [{"at": n / 20, "fields": {"n": n}} for n in range(3)]
        + [{"fields": {"n": 9}, "cancel_at": 0.05}],
        "answers": [{"question": "1", "after": 9}, {"after": 0}],
    }
    kept = {}

    def keep(path, content):
        path.write_bytes(content)
        kept[content] = orders.read_bytes()  # before or after its own writing thread has caught up

    monkeypatch.setattr("missiontree.runtime.state.keeper.write_atomically", keep)

    def run(**options):
        result = prepare(mission, RunOptions(state=state, script=script, **options)).run()
        return result.blackboard["brought"], [
            (r["fields"]["n"], r["status"]) for r in Journal(state, resume=True).found
        ]

    whole = run(record=recording)
    assert whole[0] == [0, 2]
    assert dict(whole[1]) == {0: "done", 1: "failed", 2: "done", 9: "cancelled"}
    assert_replays(recording)
    assert len(kept) > 5
    for saved, listed in [*kept.items()][::-1]:
        state.write_bytes(saved)
        orders.write_bytes(listed)
        brought, statuses = run(resume=True, record=recording if saved == [*kept][2] else None)
        assert (brought, dict(statuses)) == (whole[0], dict(whole[1]))
    assert_replays(recording)


class Phone(Leaf):
    external = True
    number = Input(int, default=0)
    heard = Output(str)

    def update(self):
        self.heard = "really"
        return Status.SUCCESS


def test_an_external_leaf_is_named_or_scripted(write):
    path = write("m.yaml", "tree: {phone: {heard: $heard}}")
    mission = load_mission(Request(path, write("r.yaml", ROBOT), plugins=[Phone]))
    session = prepare(mission, RunOptions())
    assert "keeps real time, because 'phone'" in session.context.events[0].text
    assert session.run().blackboard == {"heard": "really"}
    with pytest.raises(InputError, match="add --script"):
        script_for(mission, None)
    with pytest.raises(InputError, match="add outputs"):
        script_for(mission, "{leaves: {phone: success}}")
    script = script_for(mission, "{leaves: {phone: {after: 1 min, outputs: {heard: hello}}}}")
    result = missiontree.run(path, mission.robot, plugins=[Phone], script=script)
    assert (result.blackboard, result.mission_time) == ({"heard": "hello"}, 60)


def test_stress_draws_orders_and_answers_from_the_seed(write):
    mission = load_mission(Request(write("m.yaml", MISSION), write("r.yaml", f"{ROBOT}\ntick_rate: 1")))
    script = script_for(mission, None)
    first, same, other = (prepare(mission, RunOptions(seed, script=script)).run() for seed in (1, 1, 2))
    assert sum(first.report["orders"].values()) == 4
    assert first.mission_time == same.mission_time != other.mission_time
