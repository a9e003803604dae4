import pytest

from missiontree import InputError
from missiontree.testing import FAILURE, RUNNING, SUCCESS, fails

R, S, F = RUNNING, SUCCESS, FAILURE


def control(harness, kind, scripts, ports=""):
    children = ", ".join(f"condition: {{name: {name}, expression: $go}}" for name in scripts)
    key = "do" if kind in ("run_once", "rate") else "children"
    return harness.tree(
        f"{{params: {{go: true}}, tree: {{{kind}: {{{ports} {key}: [{children}]}}}}}}", replace=scripts
    )


def story_of(tree, count):
    """Each tick's status and the leaves that it reached, as in "R:ab"."""
    words = []
    for _ in range(count):
        tree.ticked.clear()
        words.append(f"{tree.tick().name[0]}:{''.join(tree.ticked)}")
    return " ".join(words)


@pytest.mark.parametrize(
    ("kind", "ports", "scripts", "story"),
    [
        ("pipeline", "", {"a": [R, S, R, S], "b": [R, R, R, S]}, "R:a R:ab R:ab R:ab S:ab"),
        ("pipeline", "", {"a": [S, F, R], "b": R}, "R:ab F:a R:a"),
        ("pipeline", "", {"a": [S, R], "b": [R, S]}, "R:ab S:ab R:a"),
        ("round_robin", "", {"a": S, "b": [R, S], "c": F}, "S:a R:b S:b S:ca S:b"),
        ("round_robin", "", {"a": [S, F, S], "b": F, "c": F}, "S:a F:bca S:a"),
        ("round_robin", "wrap: false,", {"a": S, "b": S}, "S:a F:b S:a"),
        ("sequence_with_memory", "", {"a": [R, S], "b": [F, S]}, "R:a F:ab S:b R:a S:b"),
        ("if_then_else", "", {"a": [R, S, F], "b": [R, F], "c": S}, "R:a R:ab F:b S:ac"),
        ("if_then_else", "", {"a": [F, S], "b": S}, "F:a S:ab"),
        ("while_do_else", "", {"a": [S, S, F], "b": R, "c": [R, S]}, "R:ab R:ab R:ac S:ac"),
        ("while_do_else", "", {"a": [S, F], "b": R}, "R:ab F:a"),
        ("switch", "value: 2.0, cases: [1, 2],", {"a": S, "b": [R, F], "c": S}, "R:b F:b"),
        ("switch", "value: other, cases: [1, 2],", {"a": F, "b": F, "c": S}, "S:c"),
        ("quorum", "until: any, failures: 1,", {"a": R, "b": [R, F, S]}, "R:ab F:ab S:ab"),
        ("quorum", "until: any, failures: 2,", {"a": F, "b": [R, F], "c": R}, "R:abc F:b"),
        ("run_once", "", {"a": [R, F, S]}, "R:a F:a F:"),
        ("run_once", "then: fail,", {"a": S}, "S:a F:"),
        ("run_once", "then: succeed,", {"a": F}, "F:a S:"),
        ("rate", "hz: 5,", {"a": [R, S, F, S]}, "R:a S:a R: R: R: F:a S:a"),
    ],
)
def test_tick_by_tick(harness, kind, ports, scripts, story):
    assert story_of(control(harness, kind, scripts, ports), len(story.split())) == story


@pytest.mark.parametrize(
    ("kind", "ports", "scripts", "after"),
    [
        ("pipeline", "", {"a": [S, R], "b": R}, "R:a"),
        ("round_robin", "", {"a": F, "b": R}, "R:ab"),
        ("sequence_with_memory", "", {"a": S, "b": R}, "R:b"),
        ("sequence_with_memory", "forget_on_halt: true,", {"a": S, "b": R}, "R:a"),
        ("if_then_else", "", {"a": S, "b": R}, "R:ab"),
        ("switch", "value: 0, cases: [1],", {"a": S, "b": R}, "R:b"),
        ("quorum", "until: any, failures: 2,", {"a": F, "b": R}, "R:ab"),
        ("run_once", "", {"b": R}, "R:b"),
        ("rate", "hz: 1,", {"b": [S, R]}, "R:b"),
    ],
)
def test_a_halt_stops_the_children_and_decides_where_it_starts_again(harness, kind, ports, scripts, after):
    tree = control(harness, kind, scripts, ports)
    assert tree.tick(2) is R
    tree.halt()
    assert not any(tree.node(name).active for name in scripts)
    tree.restart()
    assert story_of(tree, 1) == after


@pytest.mark.parametrize(
    ("kind", "ports", "scripts", "ticks", "reason"),
    [
        ("round_robin", "wrap: false,", {"a": S}, 1, "exhausted"),
        ("round_robin", "", {"a": F, "b": fails("stuck")}, 1, "stuck"),
        ("pipeline", "", {"a": [S, fails("no_path")], "b": R}, 2, "no_path"),
        ("quorum", "until: any, failures: 1,", {"a": R, "b": fails("lost")}, 1, "lost"),
        ("run_once", "", {"a": F}, 2, "already_run"),
    ],
)
def test_reasons(harness, kind, ports, scripts, ticks, reason):
    tree = control(harness, kind, scripts, ports)
    tree.tick(ticks)
    assert tree.reason == reason


@pytest.mark.parametrize(
    "choice",
    ["switch: {value: $left, cases: [true], children: [%s]}", "while_do_else: [condition: $left, %s]"],
)
def test_a_change_of_branch_hands_the_base_over_within_the_tick(harness, choice):
    branches = "drive: {wz: 1, seconds: 9}, drive: {wz: -1, seconds: 9}"
    tree = harness.tree(f"{{params: {{left: true}}, tree: {{{choice % branches}}}}}")
    tree.tick()
    assert tree.requests["base"].wz == 1
    tree.write(left=False)
    tree.tick()
    assert tree.requests["base"].wz == -1


def test_a_rate_in_a_pipeline_replans_once_a_period_without_restarting_the_follower(harness):
    tree = harness.tree("""
        params: {plans: 0}
        tree:
          pipeline:
            - rate: {hz: 2, do: {compute: {plans: $plans + 1}}}
            - wait: 2.2
    """)
    assert tree.run() is S
    assert (tree.outputs["plans"], tree.time) == (5, pytest.approx(2.2))


def test_on_halt_writes_only_when_it_is_halted(harness):
    text = "{params: {n: 0}, tree: {on_halt: {key: $n, value: $n + 1, do: {wait: 0.2}}}}"
    finished, halted = harness.tree(text), harness.tree(text)
    assert finished.run() is S
    halted.tick()
    halted.halt()
    halted.halt()
    assert (finished.outputs["n"], halted.outputs["n"]) == (0, 1)


@pytest.mark.parametrize(
    "steps", ["sequence_with_memory: [set: {x: 7},", "sequence: [run_once: {do: {set: {x: 7}}},"]
)
def test_a_subtree_keeps_the_keys_of_steps_that_it_will_skip(harness, steps):
    tree = harness.tree(
        f"""
        subtrees:
          job: {{tree: {{{steps} condition: {{name: flaky, expression: $x > 0}}, log: $x]}}}}
        tree: {{retry: {{attempts: 2, do: job}}}}
        """,
        replace={"flaky": [F, S]},
    )
    assert tree.run() is S
    assert tree.messages == ["7"]


@pytest.mark.parametrize(
    ("tree", "complaint"),
    [
        ("round_robin: [always_fail: {set: {x: 1}}, log: $x]", "may not be written"),
        (
            "sequence: [if_then_else: [condition: $robot.x > 0, set: {x: 1}, succeed], log: $x]",
            "may not be written",
        ),
        ("sequence: [on_halt: {key: $x, value: 1, do: succeed}, log: $x]", "may not be written"),
        ("switch: {value: 1, cases: [1, 2], children: [succeed, fail]}", "one for each child"),
        ("pipeline: [drive: {seconds: 1}, drive: {seconds: 1}]", "both command the base"),
    ],
)
def test_the_check_knows_their_routes(harness, tree, complaint):
    with pytest.raises(InputError, match=complaint):
        harness.tree(f"tree: {{{tree}}}")
