import json
import random

import pytest

from missiontree import Input, InputError, Leaf, Output, Status
from missiontree.testing import SUCCESS, Workshop

WRITE = "plan_astar: {goal: [1, 1], path: $p}"
READ = "log: $p"
MAYBE = "condition: $robot.bumped"


@pytest.mark.parametrize(
    ("tree", "sure"),
    [
        (f"sequence: [{WRITE}, {READ}]", True),
        (f"sequence: [{READ}, {WRITE}]", False),
        (f"fallback: [{WRITE}, {READ}]", False),
        (f"sequence: [fallback: [{WRITE}, {WRITE}], {READ}]", True),
        (f"sequence: [fallback: [{WRITE}, {MAYBE}], {READ}]", False),
        (f"sequence: [fallback: [{WRITE}, fail], {READ}]", True),
        (f"sequence: [always_succeed: {{{WRITE}}}, {READ}]", False),
        (f"fallback: [invert: {{{WRITE}}}, {READ}]", True),
        (f"parallel: [{WRITE}, {READ}]", False),
        (f"sequence: [parallel: [{WRITE}, {MAYBE}], {READ}]", True),
        (f"sequence: [parallel: {{until: any, children: [{WRITE}, {MAYBE}]}}, {READ}]", False),
        (f"sequence: [parallel: {{until: 2, children: [{WRITE}, {WRITE}, {MAYBE}]}}, {READ}]", True),
        (f"sequence: [parallel: {{until: 2, children: [{WRITE}, {MAYBE}, {MAYBE}]}}, {READ}]", False),
        (f"sequence: [repeat: {{times: 2, do: {{{WRITE}}}}}, {READ}]", True),
        (f"sequence: [repeat: {{times: 0, do: {{{WRITE}}}}}, {READ}]", False),
        (f"sequence: [while: {{condition: $robot.bumped, do: {{{WRITE}}}}}, {READ}]", False),
        (f"sequence: [while: {{condition: not defined($p), do: {{{WRITE}}}}}, {READ}]", True),
        (f"fallback: [timeout: {{seconds: 1, do: {{sequence: [{WRITE}, fail]}}}}, {READ}]", False),
        (f"sequence: [always_succeed: {{{WRITE}}}, condition: defined($p), {READ}]", True),
        (f"sequence: [always_succeed: {{{WRITE}}}, condition: defined($p) and $p.length > 1]", True),
        (f"sequence: [always_succeed: {{{WRITE}}}, condition: defined($p) or $p.length > 1]", False),
        ("sequence: [compute: {n: 'default($n, 0) + 1'}, log: $n]", True),
    ],
)
def test_a_key_may_be_read_only_where_every_route_has_written_it(check, tree, sure):
    problems = check(f"tree: {{{tree}}}")
    assert [("$p may not be written yet" in problem) for problem in problems] == ([] if sure else [True])


NESTED = """
    params: {scale: 10}
    subtrees:
      inner:
        inputs: {a: int, b: {type: int, default: 1}}
        outputs: {sum: int}
        tree: {compute: {scratch: $a + $b, sum: $scratch * $scale}}
      outer:
        inputs: {a: int}
        outputs: {result: int}
        tree: {inner: {a: $a + 1, sum: $result}}
    tree:
      sequence:
        - set: {scratch: mine, seed: 3}
        - outer: {a: $seed, result: $first}
        - inner: {a: $first, b: 0, sum: $second}
"""


def test_keys_pass_through_nested_subtrees_and_their_own_keys_stay_private(harness):
    tree = harness.tree(NESTED)
    assert tree.run() is SUCCESS
    assert tree.outputs == {"first": 50, "scale": 10, "scratch": "mine", "second": 500, "seed": 3}


@pytest.mark.parametrize(("call", "distance"), [("outer", 0.2), ("outer: {far: 0.4}", 0.4)])
def test_an_input_that_is_left_out_leaves_a_port_its_default(harness, call, distance):
    tree = harness.tree(f"""
        subtrees:
          inner: {{inputs: {{d: {{type: float, default: null}}}}, tree: {{back_off: $d}}}}
          outer: {{inputs: {{far: {{type: float, default: null}}}}, tree: {{inner: {{d: $far}}}}}}
        tree: {{sequence: [{call}]}}
    """)
    assert tree.node("back_off").distance == distance


def test_an_input_that_is_left_out_cannot_serve_a_required_port(check):
    (problem,) = check(
        "{subtrees: {a: {inputs: {t: {type: float, default: null}}, tree: {wait: $t}}}, tree: a}"
    )
    assert "seconds: expected" in problem


def test_a_subtree_does_not_see_its_callers_keys(check):
    (problem,) = check(NESTED.replace("$a + 1", "$seed"))
    assert "unknown key $seed in the subtree 'outer'; pass it in under 'inputs'" in problem


def test_an_output_that_is_not_always_set_is_reported(check):
    (problem,) = check(f"subtrees: {{a: {{outputs: {{p: path}}, tree: {{fallback: [{WRITE}, succeed]}}}}}}")
    assert "'a' can succeed without setting its output 'p'" in problem


def test_each_call_starts_without_the_last_ones_keys(harness):
    tree = harness.tree("""
        subtrees:
          count: {tree: {sequence: [compute: {n: "default($n, 0) + 1"}, log: $n]}}
        tree: {repeat: {times: 2, do: count}}
    """)
    tree.run()
    assert tree.messages == ["1", "1"]


def test_a_key_can_be_both_input_and_output(harness):
    tree = harness.tree("""
        params: {n: 1}
        subtrees:
          twice: {inputs: {value: int}, outputs: {value: int}, tree: {compute: {value: $value * 2}}}
        tree: {repeat: {times: 3, do: {twice: {value: $n}}}}
    """)
    tree.run()
    assert tree.outputs == {"n": 8}


def test_includes_are_relative_to_their_file_and_own_subtrees_win(harness, write):
    write("lib/deep/b.yaml", "subtrees: {greet: {tree: {log: library}}}")
    write("lib/a.yaml", "include: [deep/b.yaml]\nsubtrees: {welcome: {tree: greet}}")
    mission = write(
        "m.yaml",
        "include: lib/a.yaml\nsubtrees: {greet: {tree: {log: own}}}\ntree: {sequence: [welcome, greet]}",
    )
    tree = harness.mission(mission)
    tree.run()
    assert tree.messages == ["library", "own"]


class Dice(Leaf):
    """Ends at random, and writes only when it succeeds."""

    given = Input(int, default=0)
    rolled = Output(int)

    def update(self):
        status = self.context.random("dice").choice([Status.RUNNING, Status.SUCCESS, Status.FAILURE])
        if status is Status.SUCCESS:
            self.rolled = self.given % 5 + 1
        return status


def random_node(rng, depth, may_call):
    def key():
        return f"${rng.choice('ab')}"

    def child():
        return random_node(rng, depth - 1, may_call)

    if depth == 0 or rng.random() < 0.15:
        leaves = [{"dice": {"rolled": key()}}] * 5 + [
            {"dice": {"given": key()}},
            {"condition": f"{rng.choice(['', 'not '])}defined({key()})"},
            rng.choice(["succeed", "fail"]),
        ]
        return rng.choice(leaves + [{"sub": {"a": key()}}] * may_call)
    children = [child() for _ in range(rng.randint(2, 3))]
    kind = rng.choice(["sequence", "fallback", "reactive_sequence", "reactive_fallback"])
    return rng.choice(
        [
            *[{kind: children}] * 6,
            {"parallel": {"until": rng.randint(1, len(children)), "children": children}},
            {"recovery": {"attempts": 2, "children": children[:2]}},
            {rng.choice(["invert", "always_succeed", "always_fail"]): {"do": children[0]}},
            {"retry": {"attempts": 2, "do": children[0]}},
            {"repeat": {"times": rng.randint(0, 2), "do": children[0]}},
            {"timeout": {"seconds": 0.1, "do": children[0]}},
            {"while": {"condition": f"not defined({key()})", "do": children[0]}},
            {"for_each": {"items": [1, 2][: rng.randint(0, 2)], "as": key(), "do": children[0]}},
        ]
    )


@pytest.mark.long
def test_a_generated_mission_that_passes_never_meets_a_missing_key():
    rng = random.Random(1)
    reads = refused = 0
    for seed in range(400):
        body = {"sequence": [random_node(rng, 1, False), {"dice": {"rolled": "$b"}}, {"set": {"a": "$b"}}]}
        ending = rng.choice(["sequence", "fallback"])
        tree = {ending: [random_node(rng, 2, True), {"log": f"${rng.choice('ab')}"}]}
        text = json.dumps({"subtrees": {"sub": {"outputs": {"a": "int"}, "tree": body}}, "tree": tree})
        with Workshop() as workshop:
            try:
                mission = workshop.tree(text, plugins=[Dice], seed=seed)
            except InputError:
                refused += 1
                continue
            for _ in range(150):
                if mission.tick() is not Status.RUNNING:  # a missing key would raise here
                    mission.session.blackboard.forget("")
            reads += len(mission.messages)
    assert refused > 50
    assert reads > 500
