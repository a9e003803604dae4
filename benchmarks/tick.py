"""Ticking a 100-node tree in which every node runs on every tick, beside bare py_trees."""

import json
from collections.abc import Callable, Iterator

import py_trees

from benchmarks._common import Figure, best_times
from missiontree.testing import Workshop

BRANCHES, LEAVES, TICKS = 9, 10, 500  # 1 + 9 + 90 nodes
ROBOT = {"name": "bare"}


def repeated(tick: Callable[[], object]) -> Callable[[], None]:
    def ticks() -> None:
        for _ in range(TICKS):
            tick()

    return ticks


def bare(make_leaf: Callable[[], py_trees.behaviour.Behaviour]) -> Callable[[], None]:
    branches = [
        py_trees.composites.Sequence("branch", True, [make_leaf() for _ in range(LEAVES)])
        for _ in range(BRANCHES)
    ]
    return repeated(py_trees.composites.Sequence("root", True, branches).tick_once)


def main() -> Iterator[Figure]:
    py_trees.blackboard.Blackboard.set("level", 1)
    above_zero = py_trees.common.ComparisonExpression("level", 0, lambda a, b: a > b)
    cases = {
        "succeed": ("succeed", lambda: py_trees.behaviours.Success("leaf")),
        "condition": (
            {"condition": "$level > 0"},
            lambda: py_trees.behaviours.CheckBlackboardVariableValue("leaf", above_zero),
        ),
    }
    with Workshop() as workshop:
        for name, (leaf, make_leaf) in cases.items():
            mission = {
                "params": {"level": 1},
                "tree": {"sequence": [{"sequence": [leaf] * LEAVES}] * BRANCHES},
            }
            session = workshop.tree(json.dumps(mission), robot=ROBOT).session
            ours, theirs = best_times(repeated(session.tick), bare(make_leaf))
            yield Figure(f"{name} leaves: our whole tick", ours / TICKS * 1000, "ms")
            yield Figure(
                f"{name} leaves: over bare py_trees' root.tick_once()", ours / theirs, "x", at_most=1.3
            )
