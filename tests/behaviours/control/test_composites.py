import pytest

from missiontree import Twist
from missiontree.core.geometry import STOP
from missiontree.testing import FAILURE, RUNNING, SUCCESS, fails

R, S, F = RUNNING, SUCCESS, FAILURE


def composite(harness, kind, scripts, ports=""):
    children = ", ".join(f"succeed: {{name: {name}}}" for name in scripts)
    return harness.tree(f"tree: {{{kind}: {{{ports} children: [{children}]}}}}", replace=scripts)


def ticks(tree, count):
    """Each tick's status and the leaves that it reached."""
    story = []
    for _ in range(count):
        tree.ticked.clear()
        story.append((tree.tick(), "".join(tree.ticked)))
    return story


@pytest.mark.parametrize(
    ("kind", "scripts", "story"),
    [
        ("sequence", {"a": S, "b": [R, S], "c": S}, [(R, "ab"), (S, "bc"), (S, "abc")]),
        ("sequence", {"a": S, "b": [R, F, S], "c": S}, [(R, "ab"), (F, "b"), (S, "abc")]),
        ("fallback", {"a": F, "b": [R, F], "c": S}, [(R, "ab"), (S, "bc"), (S, "abc")]),
        ("fallback", {"a": F, "b": [R, F]}, [(R, "ab"), (F, "b")]),
        ("reactive_sequence", {"a": [S, S, F, S], "b": R}, [(R, "ab"), (R, "ab"), (F, "a"), (R, "ab")]),
        ("reactive_sequence", {"a": [S, R, S], "b": [R, S]}, [(R, "ab"), (R, "a"), (S, "ab")]),
        ("reactive_fallback", {"a": [F, F, S], "b": R}, [(R, "ab"), (R, "ab"), (S, "a")]),
        ("reactive_fallback", {"a": [F, R, F], "b": [R, F]}, [(R, "ab"), (R, "a"), (F, "ab")]),
        ("parallel", {"a": S, "b": [R, R, S]}, [(R, "ab"), (R, "b"), (S, "b"), (S, "ab")]),
        ("parallel", {"a": [R, F], "b": R}, [(R, "ab"), (F, "a")]),
    ],
)
def test_tick_by_tick(harness, kind, scripts, story):
    assert ticks(composite(harness, kind, scripts), len(story)) == story


@pytest.mark.parametrize(
    ("until", "scripts", "story"),
    [
        ("any", {"a": F, "b": [R, S], "c": R}, [(R, "abc"), (S, "b")]),
        ("any", {"a": F, "b": [R, F]}, [(R, "ab"), (F, "b")]),
        (2, {"a": S, "b": F, "c": [R, S]}, [(R, "abc"), (S, "c")]),
        (2, {"a": F, "b": [R, F], "c": R}, [(R, "abc"), (F, "b")]),
    ],
)
def test_parallel_ends_when_its_count_is_met_or_out_of_reach(harness, until, scripts, story):
    tree = composite(harness, "parallel", scripts, f"until: {until},")
    assert ticks(tree, len(story)) == story
    assert not any(tree.node(name).active for name in scripts)


def test_a_failure_keeps_the_reason_and_line_of_the_leaf(harness):
    tree = composite(harness, "fallback", {"a": fails("first"), "b": fails("second")})
    tree.tick()
    assert (tree.reason, tree.session.root.failure.node, tree.session.root.failure.place.line) == (
        "second",
        "b",
        1,
    )


def test_a_halted_sequence_starts_again_from_its_first_child(harness):
    tree = composite(harness, "sequence", {"a": S, "b": R})
    tree.tick(2)
    tree.halt()
    tree.restart()
    assert ticks(tree, 1) == [(R, "ab")]


PRIORITIES = """
    params: {urgent: false}
    tree:
      reactive_fallback:
        - reactive_sequence:
            - condition: $urgent
            - drive: {name: high, wz: 1, seconds: 9}
        - drive: {name: low, vx: 0.5, seconds: 9}
"""


def test_pre_emption_in_both_directions_gives_the_base_the_new_request(harness):
    tree = harness.tree(PRIORITIES)
    for urgent, wanted in [(False, Twist(0.5)), (True, Twist(wz=1)), (False, Twist(0.5))]:
        tree.write(urgent=urgent)
        tree.tick()
        assert tree.requests == {"base": wanted}
        assert (tree.node("high").active, tree.node("low").active) == (urgent, not urgent)


def test_a_guard_is_checked_each_tick_without_restarting_the_action(harness):
    tree = harness.tree("""
        params: {ok: true}
        tree: {reactive_sequence: [condition: $ok, drive: {vx: 0.5, seconds: 1}]}
    """)
    assert (tree.run(), tree.time) == (SUCCESS, 1.0)
    tree.tick(5)
    assert tree.commands.base.vx > 0
    tree.write(ok=False)
    assert (tree.tick(), tree.commands.base) == (FAILURE, STOP)


def test_a_request_made_before_a_halt_in_the_same_tick_is_withdrawn(harness):
    tree = harness.tree("tree: {parallel: {until: any, children: [drive: {vx: 0.5, seconds: 9}, wait: 0.5]}}")
    assert tree.run() is SUCCESS
    assert tree.frames[-2].commands.base.vx > 0
    assert tree.commands.base == STOP
