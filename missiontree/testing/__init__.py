"""Unit-test a behaviour, a subtree or a whole mission. pytest gets the `harness` fixture by itself."""

from py_trees.common import Status

from missiontree.testing.harness import Harness
from missiontree.testing.regression import assert_replays
from missiontree.testing.scripts import Outcome, fails, scan_of, succeeds
from missiontree.testing.workshop import Workshop

RUNNING, SUCCESS, FAILURE = Status.RUNNING, Status.SUCCESS, Status.FAILURE

__all__ = [
    "FAILURE",
    "RUNNING",
    "SUCCESS",
    "Harness",
    "Outcome",
    "Workshop",
    "assert_replays",
    "fails",
    "scan_of",
    "succeeds",
]
