"""A tick goes straight to the running node past parents that would only hand it on. Nothing may show that."""

import random

import pytest

from missiontree.behaviours.control.composites import Sequence
from missiontree.behaviours.framework.control import Control
from missiontree.behaviours.framework.node import INVALID, nodes_below
from missiontree.testing import FAILURE, RUNNING, SUCCESS

GUARDED = "reactive_sequence: [{{succeed: {{name: calm}}}}, {{succeed: {{name: clear}}}}, {0}]"
SHAPES = [
    "sequence: [{0}, {1}]",
    "fallback: [{0}, {1}]",
    "reactive_sequence: [{0}, {1}]",
    "reactive_fallback: [{0}, {1}]",
    GUARDED,
    "parallel: [{0}, {1}]",
    "recovery: {{attempts: 3, children: [{0}, {1}]}}",
    "retry: {{attempts: 2, do: {0}}}",
    "repeat: {{times: 2, do: {0}}}",
    "for_each: {{items: [1, 2], as: $item, do: {0}}}",
    "timeout: {{seconds: 0.4, do: {0}}}",
]


def grown(rng, depth, scripts):
    if not depth:
        name = f"step{len(scripts)}"
        scripts[name] = rng.choices([RUNNING, SUCCESS, FAILURE], [4, 3, 1], k=60)
        return f"{{succeed: {{name: {name}}}}}"
    shape = rng.choice(SHAPES)
    return "{" + shape.format(*(grown(rng, depth - 1, scripts) for _ in range(1 + ("{1}" in shape)))) + "}"


def story(harness, seed):
    """What a visitor sees on each tick, and what a state file would keep after it."""
    scripts = {"calm": [SUCCESS] * 9 + [RUNNING, SUCCESS], "clear": [SUCCESS] * 4 + [FAILURE, SUCCESS]}
    text = (
        f"subtrees: {{job: {{tree: {grown(random.Random(seed), 3, scripts)}}}}}\n"
        f"tree: {{sequence: [{{{GUARDED.format('job')}}}, {grown(random.Random(-seed), 2, scripts)}]}}"
    )
    tree = harness.tree(text, replace=scripts)
    root, seen = tree.session.root, []
    tree.session.tick_tree = lambda: seen.extend((node.wiring.id, node.status) for node in root.tick())
    for count in range(60):
        if count == 40:
            root.stop(INVALID)
        tree.tick()
        seen.append([(node.status, repr(node.saved_progress())) for node in nodes_below(root)])
        seen.append([(event.node.wiring.id, event.status) for event in tree.frames[-1].events])
    return seen


@pytest.mark.parametrize("seed", range(1, 9))
def test_a_relayed_tick_is_the_same_as_one_through_every_parent(harness, monkeypatch, seed):
    relayed = story(harness, seed)
    monkeypatch.setattr(Control, "_find_relay", lambda _: None)
    assert story(harness, seed) == relayed


def test_only_a_bundled_parent_is_passed_by(harness, monkeypatch):
    class Counting(Sequence):
        """A user's sequence."""

    deciders, decide = [], Sequence.decide
    monkeypatch.setattr(Sequence, "decide", lambda node: deciders.append(node.tag) or decide(node))
    tree = harness.tree("tree: {counting: [sequence: [wait: 5]]}", plugins=[Counting])
    tree.tick(3)
    assert deciders == ["counting", "sequence", "counting", "counting"]
