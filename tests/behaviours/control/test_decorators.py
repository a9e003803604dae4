import pytest

from missiontree.core.geometry import STOP
from missiontree.testing import FAILURE, RUNNING, SUCCESS, fails

R, S, F = RUNNING, SUCCESS, FAILURE


def decorated(harness, kind, script, ports=""):
    text = f"tree: {{{kind}: {{{ports}{',' if ports else ''} do: {{succeed: {{name: a}}}}}}}}"
    return harness.tree(text, replace={"a": script})


@pytest.mark.parametrize(
    ("kind", "ports", "script", "statuses", "child_ticks", "reason"),
    [
        ("invert", "", [R, S], [R, F], 2, "inverted"),
        ("invert", "", F, [S], 1, None),
        ("always_succeed", "", [R, F], [R, S], 2, None),
        ("always_fail", "", [R, S], [R, F], 2, "forced"),
        ("always_fail", "", fails("own"), [F], 1, "own"),
        ("retry", "attempts: 3", fails("jam"), [R, R, F], 3, "jam"),
        ("retry", "attempts: 3", [F, S], [R, S], 2, None),
        ("retry", "attempts: 2", [R, F, R, F], [R, R, F], 4, "failed"),
        ("retry", "attempts: forever", F, [R] * 9, 9, None),
        ("retry", "attempts: 9, only: [jam]", [fails("jam"), fails("lost")], [R, F], 2, "lost"),
        ("repeat", "times: 3", S, [R, R, S], 3, None),
        ("repeat", "times: 0", F, [S], 0, None),
        ("repeat", "times: 3", [S, fails("jam")], [R, F], 2, "jam"),
        ("repeat", "times: 2", [R, S, R, S], [R, R, S], 4, None),
        ("timeout", "seconds: 100 ms", R, [R, R, F], 2, "timeout"),
        ("timeout", "seconds: 1", [R, S], [R, S], 2, None),
        ("while", "condition: false", S, [S], 0, None),
        ("while", "condition: $robot.time < 0.1", S, [R, R, S], 2, None),
        ("while", "condition: true", [S, fails("jam")], [R, F], 2, "jam"),
        ("for_each", "items: [1, 2], as: $n", S, [R, S], 2, None),
        ("for_each", "items: [], as: $n", F, [S], 0, None),
        ("for_each", "items: [1, 2, 3], as: n", [S, fails("jam")], [R, F], 2, "jam"),
        ("every", "seconds: 0.1", S, [R] * 5, 3, None),
        ("every", "seconds: 0.1", [S, fails("jam")], [R, R, F], 2, "jam"),
    ],
)
def test_tick_by_tick(harness, kind, ports, script, statuses, child_ticks, reason):
    tree = decorated(harness, kind, script, ports)
    assert [tree.tick() for _ in statuses] == statuses
    assert (len(tree.ticked), tree.reason) == (child_ticks, reason)
    assert tree.node("a").active is (statuses[-1] is R and tree.node("a").status is R)


@pytest.mark.parametrize(
    ("kind", "ports"),
    [
        ("invert", ""),
        ("always_succeed", ""),
        ("always_fail", ""),
        ("retry", "attempts: 2"),
        ("repeat", "times: 2"),
        ("timeout", "seconds: 9"),
        ("while", "condition: true"),
        ("for_each", "items: [1], as: $n"),
        ("every", "seconds: 1"),
    ],
)
def test_a_halt_reaches_the_child(harness, kind, ports):
    tree = decorated(harness, kind, R, ports)
    tree.tick(2)
    tree.halt()
    assert not tree.node("a").active


def test_a_halt_resets_the_count(harness):
    tree = decorated(harness, "repeat", S, "times: 3")
    tree.tick(2)
    tree.halt()
    tree.restart()
    assert [tree.tick() for _ in range(3)] == [R, R, S]


def test_a_timeout_stops_the_base_on_the_tick_that_it_fires(harness):
    tree = harness.tree("tree: {timeout: {seconds: 1, do: {drive: {vx: 0.5, seconds: 9}}}}")
    assert (tree.run(), tree.time, tree.commands.base) == (FAILURE, 1.0, STOP)


def test_the_base_is_commanded_without_a_gap_between_rounds(harness):
    tree = harness.tree("tree: {repeat: {times: 3, do: {drive: {vx: 0.5, seconds: 0.5}}}}")
    assert (tree.run(), tree.time) == (SUCCESS, 1.5)
    assert all(frame.requests for frame in tree.frames[:-1])


def test_for_each_hands_over_the_items_in_order(harness):
    tree = harness.tree("tree: {for_each: {items: [[1, 2], [3, 4]], as: $p, do: {log: x is $p.x}}}")
    tree.run()
    assert tree.messages == ["x is 1", "x is 3"]


def test_every_keeps_its_rhythm(harness):
    tree = harness.tree("""
        params: {n: 0}
        tree: {parallel: {until: any, children: [wait: 9.9, every: {seconds: 0.33, do: {compute: {n: $n + 1}}}]}}
    """)
    tree.run()
    assert tree.outputs["n"] == 30


RECOVERY = "tree: {recovery: {attempts: 2, children: [succeed: {name: job}, succeed: {name: remedy}]}}"


@pytest.mark.parametrize(
    ("job", "remedy", "order", "reason"),
    [
        (S, S, ["job"], None),
        ([F, S], [R, S], ["job", "remedy", "remedy", "job"], None),
        (fails("stuck"), S, ["job", "remedy", "job"], "stuck"),
        (F, fails("boxed_in"), ["job", "remedy"], "boxed_in"),
    ],
)
def test_recovery_mends_between_attempts(harness, job, remedy, order, reason):
    tree = harness.tree(RECOVERY, replace={"job": job, "remedy": remedy})
    assert tree.run() is (FAILURE if reason else SUCCESS)
    assert (tree.ticked, tree.reason) == (order, reason)
