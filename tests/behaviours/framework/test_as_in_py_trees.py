"""py_trees' own nodes give the same statuses in a mission as in a bare tree."""

import json
import os
import random
from types import SimpleNamespace

import py_trees
from py_trees.blackboard import Blackboard
from py_trees.common import Status

import missiontree
from missiontree.language.catalogue import Catalogue
from tests.behaviours.framework.stock_trees import PARAMS, Grower, stock

TREES = int(os.environ.get("MISSIONTREE_TREES", "40"))
FIRST = int(os.environ.get("MISSIONTREE_FIRST_SEED", "0"))
TICKS = 30


def bare_statuses(root, nodes, monkeypatch):
    clock = SimpleNamespace()
    with monkeypatch.context() as patch:
        for module in (py_trees.timers, py_trees.decorators):
            patch.setattr(module, "time", clock)
        for key, value in {**PARAMS, "seen": Status.SUCCESS}.items():
            Blackboard.set(key, value)
        for tick in range(TICKS):
            clock.time = clock.monotonic = lambda tick=tick: tick * 0.05
            root.tick_once()
            yield {name: node.status for name, node in nodes.items()}


def test_random_trees_of_every_stock_node(write, monkeypatch):
    catalogue, used = Catalogue(), set()
    monkeypatch.setattr("missiontree.language.load.Catalogue", lambda plugins: catalogue)
    for seed in range(FIRST, FIRST + TREES):
        grower = Grower(random.Random(seed))
        written, root = grower.grow(5)
        expected = list(bare_statuses(root, grower.bare, monkeypatch))
        Blackboard.clear()
        mission = write(
            "m.yaml", json.dumps({"version": 1, "params": {**PARAMS, "seen": None}, "tree": written})
        )
        with missiontree.load(mission, params={"seen": Status.SUCCESS}) as run:
            for tick, statuses in enumerate(expected):
                run.tree.tick()
                assert {node.name: node.status for node in run.tree.root.iterate()} == statuses, (seed, tick)
        used |= grower.used
    assert used == stock()
