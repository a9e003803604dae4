import pytest

from missiontree import InputError, Leaf
from missiontree.behaviours import Composite
from missiontree.behaviours.framework.node import nodes_below
from missiontree.core.files import Files
from missiontree.runtime.swap.edit import load_edit
from missiontree.testing import FAILURE, RUNNING, SUCCESS
from tests.runtime.random_trees import InTurn


class Fragile(Leaf):
    def setup(self, **kwargs):
        raise OSError("no such camera")

    def steps(self):
        yield


def swap(tree, text):
    mission = tree.session.mission
    tree.session.swap(load_edit(mission, {Files.key(mission.file.path): text.encode()}))


def steps(*children):
    return f"tree:\n  sequence: [{', '.join(children)}]"


def test_tuning_replaces_one_setting(harness):
    tree = harness.tree("tree: {wait: 1}")
    before = tree.context.robot.skills.tracking
    tree.session.tune("skills.tracking.pid.stop_angle", "30 deg")
    tree.session.tune("skills.tracking.pid.kp", 1.5)
    after = tree.context.robot.skills.tracking
    assert (after.pid.kp, after.pid.stop_angle) == pytest.approx((1.5, 0.5236), abs=1e-4)
    assert (after.pid.kd, after.patience) == (before.pid.kd, before.patience)


@pytest.mark.parametrize(
    ("setting", "value", "complaint"),
    [
        ("skills.tracking.pid.kp", -1, "greater than 0"),
        ("skills.tracking.pid.kq", 1, "unknown setting"),
        ("skills.tracking", 1, "a section"),
        ("skills.tracking.pid.kp.x", 1, "not a section"),
        ("base.limits.speed", 9, "only the settings under 'skills'"),
    ],
)
def test_a_wrong_tuning_changes_nothing(harness, setting, value, complaint):
    tree = harness.tree("tree: {wait: 1}")
    before = tree.context.robot
    with pytest.raises(InputError, match=complaint):
        tree.session.tune(setting, value)
    assert tree.context.robot is before


@pytest.mark.parametrize(
    ("edited", "messages", "seconds"),
    [
        (["log: a", "wait: 1", "log: c"], "ac", 1.0),
        (["log: new", "log: a", "wait: 1", "log: b", "log: c"], "abc", 1.0),
        (["wait: 1", "log: b"], "ab", 1.0),
        (["log: edited", "wait: 2", "log: b"], "ab", 2.5),
        (["log: a", "log: b"], "ab", 0.5),
        (["log: a"], "a", 0.5),
    ],
    ids=[
        "later step",
        "inserted steps",
        "done step removed",
        "running step edited",
        "removed",
        "last removed",
    ],
)
def test_a_swap_keeps_the_place_and_the_running_leaf(harness, edited, messages, seconds):
    tree = harness.tree(steps("log: a", "wait: 1", "log: b"))
    tree.tick(10)
    swap(tree, steps(*edited))
    assert tree.run() is SUCCESS
    assert ("".join(tree.messages), tree.time) == (messages, seconds)


@pytest.mark.parametrize("kind", ["sequence", "sequence_with_memory"])
@pytest.mark.parametrize(
    "edited",
    [
        "KIND: [wait: 1, log: b]",
        "KIND: [log: new, log: a, wait: 1, log: b]",
        "KIND: [wait: 1, log: a, log: b]",
        "KIND: [wait: 1, log: b, log: a]",
        "KIND: {name: renamed, children: [log: a, wait: 1, log: b]}",
        "retry: {attempts: 2, do: {KIND: [log: a, wait: 1, log: b]}}",
    ],
)
def test_what_is_done_stays_done_and_the_rest_follows(harness, kind, edited):
    before = f"tree: {{{kind}: [log: a, wait: 1, log: b]}}"
    tree = harness.tree(before)
    tree.tick(10)
    swap(tree, f"tree: {{{edited.replace('KIND', kind)}}}")
    assert (tree.run(), tree.messages, tree.time) == (SUCCESS, ["a", "b"], pytest.approx(1.05, abs=0.06))


@pytest.mark.parametrize(
    ("before", "after", "status"),
    [
        ("round_robin: [fail, wait: 1]", "round_robin: [wait: 1]", SUCCESS),
        (
            "round_robin: [TRY, always_fail: {do: {wait: 1}}]",
            "round_robin: [always_fail: {do: {wait: 1}}, TRY]",
            FAILURE,
        ),
        (
            "fallback: [TRY, always_fail: {do: {wait: 1}}]",
            "fallback: [always_fail: {do: {wait: 1}}, TRY]",
            FAILURE,
        ),
        (
            "switch: {value: 9, cases: [1, 2], children: [succeed, fail, wait: 1]}",
            "switch: {value: 9, cases: [1], children: [succeed, wait: 1]}",
            SUCCESS,
        ),
        ("timeout: {seconds: 0.7, do: {wait: 1}}", "wait: 1", SUCCESS),
    ],
)
def test_the_running_child_carries_on_wherever_it_now_stands(harness, before, after, status):
    before, after = (
        f"tree: {{{text}}}".replace("TRY", "sequence: [log: a, fail]") for text in (before, after)
    )
    tree = harness.tree(before)
    tree.tick(10)
    said = tree.messages
    swap(tree, after)
    assert (tree.run(), tree.messages, tree.time) == (status, said, 1.0)


def test_of_steps_that_recur_the_one_that_was_changed_is_recognised(harness):
    tree = harness.tree(steps("log: side", "wait: 1", "log: side", "wait: 1"))
    tree.tick(10)
    swap(tree, steps("log: side", "wait: 2", "log: side", "wait: 1"))
    assert (tree.run(), tree.messages, tree.time) == (SUCCESS, ["side", "side"], 3.5)


def test_a_new_step_is_not_taken_for_a_finished_one_that_it_resembles(harness):
    tree = harness.tree(steps("sequence: [log: a, condition: 1 < 2]", "wait: 1"))
    tree.tick(10)
    swap(tree, steps("wait: 1", "sequence: [log: b, condition: 1 < 2]"))
    assert (tree.run(), tree.messages) == (SUCCESS, ["a", "b"])


def test_a_users_node_that_holds_a_place_between_runs_is_not_left_with_a_wrong_one(harness):
    class Turns(Composite):
        turn = 0

        def decide(self):
            child, self.turn = self.children[self.turn], (self.turn + 1) % len(self.children)
            yield from child.tick()
            return self.adopt(child)

    tree = harness.tree(steps("turns: [log: a, log: b]", "wait: 1"), plugins=[Turns])
    tree.tick(10)
    with pytest.raises(InputError, match="follow_edit"):
        swap(tree, steps("turns: [log: b]", "wait: 1"))


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("timeout: {seconds: 9, do: {repeat: {times: 2, do: TIMED}}}", "repeat: {times: 2, do: TIMED}"),
        ("repeat: {times: 3, do: ROUND}", "repeat: {times: 2, do: TIMED}"),
    ],
)
def test_a_loop_keeps_its_count_when_decorators_round_it_or_in_it_change(harness, before, after):
    def text(tree):
        tree = tree.replace("TIMED", "{timeout: {seconds: 9, do: ROUND}}")
        return f"tree: {{{tree}}}".replace("ROUND", "{sequence: [wait: 1, log: a]}")

    tree = harness.tree(text(before))
    tree.tick(30)
    swap(tree, text(after))
    assert (tree.run(), tree.messages, tree.time) == (SUCCESS, ["a", "a"], 2.0)


def test_a_parallel_ends_when_its_last_running_child_is_removed(harness):
    tree = harness.tree("tree: {parallel: [log: a, wait: 1]}")
    tree.tick(10)
    swap(tree, "tree: {parallel: [log: a]}")
    assert (tree.tick(), tree.messages) == (SUCCESS, ["a"])


@pytest.mark.parametrize(
    ("before", "after", "complaint"),
    [
        ("sequence: [log: a, wait: 1]", "parallel: [log: a, wait: 1]", "would be done again"),
        ("sequence: [log: a, wait: 1]", "sequence: [wait: 1, sequence: [log: a]]", "would be done again"),
        ("in_turn: [log: a, wait: 1]", "in_turn: [log: new, log: a, wait: 1]", "follow_edit"),
        (
            "sequence: [log: a, wait: 1, set: {k: 1}, condition: $k > 0]",
            "sequence: [log: a, set: {k: 1}, wait: 1, condition: $k > 0]",
            "past this step",
        ),
    ],
)
def test_an_edit_that_would_lose_the_place_is_refused(harness, before, after, complaint):
    tree = harness.tree(f"tree: {{{before}}}", plugins=[InTurn])
    tree.tick(10)
    with pytest.raises(InputError, match=complaint):
        swap(tree, f"tree: {{{after}}}")
    assert (tree.run(), tree.messages, tree.time) == (SUCCESS, ["a"], 1.0)


def test_a_loop_keeps_its_count_and_the_blackboard_its_keys(harness):
    text = """
        params: {n: 0, step: 1}
        tree: {repeat: {times: 3, do: {sequence: [wait: 1, compute: {n: $n + $step}]}}}"""
    tree = harness.tree(text)
    tree.tick(50)
    swap(tree, text.replace("times: 3", "times: 4").replace("step: 1", "step: 10"))
    assert (tree.run(), tree.outputs["n"], tree.time) == (SUCCESS, 22, 4.0)


def test_a_parallel_remembers_which_children_have_ended(harness):
    tree = harness.tree("tree: {parallel: [log: a, wait: 1]}")
    tree.tick(10)
    swap(tree, "tree: {parallel: [wait: {name: new, seconds: 0.1}, log: a, wait: 1]}")
    assert (tree.run(), tree.messages, tree.time) == (SUCCESS, ["a"], 1.0)


def test_a_running_subtree_keeps_its_own_keys_when_a_call_is_added_before_it(harness):
    errand = (
        "subtrees: {errand: {inputs: {n: int}, tree: {sequence: [set: {own: $n}, wait: 1, log: $own]}}}\n"
    )
    tree = harness.tree(errand + steps("errand: 1"))
    tree.tick(10)
    swap(tree, errand + steps("errand: 7", "errand: 1"))
    assert tree.node("wait").active is False
    assert (tree.run(), tree.messages, tree.time) == (SUCCESS, ["1"], 1.0)


def test_a_removed_leaf_stops_driving(harness):
    tree = harness.tree("tree: {drive: {vx: 0.3, seconds: 9}}")
    tree.tick(5)
    assert tree.commands.base.vx > 0
    swap(tree, "tree: {wait: 1}")
    assert (tree.tick(), tree.commands.base.vx) == (RUNNING, 0)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (steps("wiat: 1"), "did you mean"),
        (steps("fragile"), "no such camera"),
        ("robot: jackal\n" + steps("wait: 1"), "robot cannot change"),
        (steps("set: {k: 1}", "wait: 1", "log: $k"), "past this step"),
    ],
)
def test_a_faulty_edit_changes_nothing(harness, text, complaint):
    tree = harness.tree(steps("wait: 1", "log: b"), plugins=[Fragile])
    tree.tick(10)
    before = nodes_below(tree.session.root)
    with pytest.raises(InputError, match=complaint):
        swap(tree, text)
    assert nodes_below(tree.session.root) == before
    assert (tree.run(), tree.messages, tree.time) == (SUCCESS, ["b"], 1.0)


def test_a_fault_can_be_injected_into_a_simulated_run_only(harness):
    tree = harness.tree("tree: {wait: 9}", world={"bounds": [-2, -2, 2, 2]})
    tree.tick(5)
    tree.session.inject(f"low_battery@{tree.time}+1")
    tree.tick()
    assert tree.context.observation.battery.charge == 0.1
    with pytest.raises(InputError, match="only into the built-in simulator"):
        harness.tree("tree: {wait: 9}").session.inject("kidnap@1")
