"""Plain py_trees code in a mission: its keys, its time, and what cannot work."""

import random
import time

import py_trees
import pytest
from py_trees.blackboard import Blackboard

import missiontree
from missiontree import InputError
from missiontree.language.load import Request, load_mission, mission_problems
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.swap.edit import load_edit
from tests.support import cli

PLUGIN = """
    import time

    import py_trees
    from py_trees.behaviours import SetBlackboardVariable, TickCounter
    from py_trees.common import Access, Status
    from py_trees.composites import Sequence
    from py_trees.timers import Timer

    class Bump(py_trees.behaviour.Behaviour):
        def __init__(self, name, key="count"):
            super().__init__(name)
            self.key, self.board = key, self.attach_blackboard_client()
            self.board.register_key(key, Access.WRITE)

        def update(self):
            self.board.set(self.key, (self.board.get(self.key) if self.board.exists(self.key) else 0) + 1)
            return Status.SUCCESS

    class Copy(py_trees.behaviour.Behaviour):
        def __init__(self, name, required=False):
            super().__init__(name)
            self.board = self.attach_blackboard_client()
            self.board.register_key("source", Access.READ, required=required)
            self.board.register_key("copy", Access.EXCLUSIVE_WRITE)

        def update(self):
            self.board.copy = self.board.source
            return Status.SUCCESS

    class Static(py_trees.behaviour.Behaviour):
        def update(self):
            board = py_trees.blackboard.Blackboard
            board.set("count", board.get("count") * 10)
            return Status.SUCCESS

    class Twice(py_trees.decorators.Repeat):
        def __init__(self, name, child):
            super().__init__(name, child, 2)

    class Unfinished(py_trees.decorators.Decorator):
        pass

    class Hasty(py_trees.behaviour.Behaviour):
        def update(self):
            return Status.SUCCESS if time.time() else Status.RUNNING

    class Late(py_trees.behaviour.Behaviour):
        def __init__(self, name, key="late"):
            super().__init__(name)
            self.key = key

        def setup(self, **kwargs):
            self.board = self.attach_blackboard_client()
            self.board.register_key(key=self.key, access=py_trees.common.Access.EXCLUSIVE_WRITE)

        def update(self):
            self.board.set(self.key, 4)
            py_trees.blackboard.Blackboard.set("direct", 5)
            return Status.SUCCESS

    class Again(py_trees.decorators.Repeat):
        def __init__(self, *args, **kwargs):
            super().__init__(*args, **kwargs)

    class Thrice(Again):
        def __init__(self, name, **kwargs):
            Again.__init__(self, name, num_success=3, **kwargs)

    class Nap(Timer):
        def __init__(self, name, **kwargs):
            kwargs.setdefault("duration", 0.2)
            super().__init__(name, **kwargs)

    class Ported(py_trees.ports.PortsMixin, py_trees.behaviour.Behaviour, register=False):
        INPUT_PORTS, OUTPUT_PORTS = {}, {"out": py_trees.ports.PortInformation(int)}

        def update(self):
            self._set_output("out", 3)
            return Status.SUCCESS

    def each(memory=True, *children):
        return Sequence("each", memory, children)

    def routine(pause: float = 0.3) -> py_trees.behaviour.Behaviour:
        return Sequence("routine", True, [Bump("first"), Timer("rest", pause), Bump("second", "other")])

    def counted(child):
        return Sequence("counted", True, [child, Bump("bump")])

    def forgetful(child):
        return Timer()

    def helper():
        return 3
"""


@pytest.fixture
def mission(write):
    plugins = [write("nodes.py", PLUGIN)]
    return lambda text: Request(write("m.yaml", f"version: 1\n{text}"), plugins=plugins)


def run(request, **options):
    return missiontree.run(request.mission, plugins=request.plugins, **options)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (
            "params: {count: 1}\ntree: {sequence: [bump, static, compute: {next: $count + 1}]}",
            {"count": 20, "next": 21},
        ),
        ("tree: {sequence: [twice: bump, compute: {seen: $count}]}", {"count": 2, "seen": 2}),
        ("params: {source: 4}\ntree: copy", {"source": 4, "copy": 4}),
        (
            "tree: {sequence: [late: {key: k}, compute: {n: $k + $direct}]}",
            {"k": 4, "direct": 5, "n": 9},
        ),
        ("subtrees: {s: {outputs: {late: any}, tree: late}}\ntree: {s: {late: $got}}", {"got": 4}),
        ("tree: {again: {num_success: 2, do: {thrice: bump}}}", {"count": 6}),
        ("tree: {each: {children: [bump, bump]}}", {"count": 2}),
        ("tree: {py_trees.timeout: {duration: 1, do: nap}}", {}),
        ("tree: {ported: {out: $n}}", {"n": 3}),
        ("tree: {counted: routine}", {"count": 2, "other": 1}),
        (
            "tree: {sequence: [set: {v: 7}, set_blackboard_variable: "
            "{variable_name: w, variable_value: $v, overwrite: true}, log: $w]}",
            {"v": 7, "w": 7},
        ),
        (
            "subtrees: {s: {inputs: {source: int}, outputs: {copy: any}, tree: {sequence: [bump, copy]}}}\n"
            "tree: {s: {source: 2 + 3, copy: $got}}",
            {"got": 5},
        ),
    ],
)
def test_it_shares_the_missions_keys_and_the_check_counts_them(mission, text, keys):
    before = set(Blackboard.storage), set(Blackboard.metadata), set(Blackboard.clients)
    assert mission_problems(mission(text)) == []
    result = run(mission(text))
    assert (result.status, result.blackboard) == ("success", keys)
    assert (set(Blackboard.storage), set(Blackboard.metadata), set(Blackboard.clients)) == before


@pytest.mark.parametrize(
    ("tree", "words", "is_warning"),
    [
        ("copy", "reads $source, which nothing writes", True),
        ("{copy: {required: true}}", "unknown key $source", False),
        ("hasty", "Hasty reads the host's clock", True),
        ("unfinished", "lacks the method update", False),
        ("helper", "not a py_trees behaviour", False),
        ("{forgetful: succeed}", "leaves its child 'succeed' out", False),
        (
            "{py_trees.parallel: {policy: most, children: [succeed]}}",
            "policy: expected success_on_all",
            False,
        ),
        (
            "{py_trees.parallel: {policy: success_on_all, children: [drive: {seconds: 1}, drive: {seconds: 1}]}}",
            "both command the base",
            False,
        ),
    ],
)
def test_what_cannot_work_is_named(mission, tree, words, is_warning):
    assert [p.warning for p in mission_problems(mission(f"tree: {tree}")) if words in p.message] == [
        is_warning
    ]


def test_timers_follow_mission_time(mission):
    assert 1.0 <= run(mission("tree: {timer: {duration: 1 s}}")).mission_time <= 1.051
    result = run(mission("tree: {py_trees.timeout: {duration: 2, do: {wait: 1 h}}}"))
    assert (result.failure.message, round(result.mission_time)) == ("timed out", 2)


def test_bare_py_trees_is_as_before_during_a_run_and_after_it(mission):
    def bare():
        random.seed(1)
        chance, timer = py_trees.behaviours.ProbabilisticBehaviour("p"), py_trees.timers.Timer("t", 1000)
        timer.tick_once()
        Blackboard.set("count", "bare")
        draws = [chance.tick_once() or chance.status for _ in range(9)]
        return draws, round(timer.finish_time - time.time(), -2), Blackboard.storage.pop("/count")

    before, request = bare(), mission("tree: routine")
    with missiontree.load(request.mission, plugins=request.plugins) as loaded:
        loaded.tree.tick()
        assert bare() == before
    assert (bare(), loaded.result.blackboard) == (before, {"count": 1})


def test_a_childs_failure_keeps_its_reason(mission):
    assert run(mission("tree: {twice: {fail: {reason: jammed}}}")).reason == "jammed"


def test_an_idiom_tells_children_of_one_name_apart(mission):
    assert run(mission("tree: {py_trees.pick_up_where_you_left_off: [bump, bump]}")).blackboard == {
        "count": 2
    }


@pytest.mark.long
@pytest.mark.parametrize(
    "tree",
    [
        "{twice: routine}",
        "{py_trees.sequence: {memory: true, children: [bump, wait: 0.2, bump, wait: 0.2, bump]}}",
        "{py_trees.for_each: {source_key: xs, target_key: x, do: {sequence: [wait: 0.1, bump]}}}",
        "{py_trees.pick_up_where_you_left_off: [bump, wait: 0.2, routine]}",
        "{py_trees.parallel: {policy: success_on_all, children: [bump, wait: 0.3]}}",
    ],
)
def test_a_resumed_run_does_each_step_once(mission, tmp_path, tree):
    request = mission(f"params: {{xs: [1, 2, 3]}}\ntree: {tree}")
    whole = run(request)
    for ticks in range(1, whole.ticks, 2):
        state = tmp_path / f"{ticks}.json"
        with missiontree.load(request.mission, plugins=request.plugins, state=state) as first:
            first.tree.tick_tock(0, ticks)
        resumed = run(request, state=state, resume=True)
        assert (resumed.status, resumed.blackboard) == ("success", whole.blackboard), ticks


def test_a_live_edit_goes_through_or_is_refused_by_name(mission):
    text = "tree: {py_trees.sequence: {name: job, memory: true, children: [bump, wait: 0.3, %s]}}"
    session = prepare(load_mission(mission(text % "log: old")), RunOptions())
    session.open()
    session.step()
    mission(text % "bump, bump")
    with pytest.raises(InputError, match="job is plain py_trees code"):
        session.swap(load_edit(session.mission))
    mission(text % "bump")
    session.swap(load_edit(session.mission))
    while session.step():
        pass
    assert session.close().blackboard == {"count": 2}


def test_chance_and_time_replay(mission, tmp_path):
    request = mission(
        "tree: {repeat: {times: 9, do: {always_succeed: {sequence: [py_trees.probabilistic_behaviour, routine]}}}}"
    )
    first = run(request, record=tmp_path / "r.mcap")
    assert (run(request).ticks, first.status) == (first.ticks, "success")
    replayed = cli("replay", tmp_path / "r.mcap", "--plugin", *request.plugins)
    assert replayed.returncode == 0, replayed.stdout + replayed.stderr
