"""Run with python -m pytest. The `harness` fixture comes with missiontree."""

from pathlib import Path

import pytest
from my_behaviours import FacePoint

from missiontree.testing import FAILURE, RUNNING, SUCCESS

HERE = Path(__file__).parent


def test_it_succeeds_when_it_faces_the_point(harness):
    leaf = harness(FacePoint, {"point": [3, 0]})
    assert leaf.tick() is SUCCESS
    assert leaf.outputs["distance"] == pytest.approx(3)


def test_it_turns_towards_the_point_and_asks_for_nothing_once_halted(harness):
    leaf = harness(FacePoint, {"point": [0, 3]})
    assert leaf.tick() is RUNNING
    assert leaf.requests["base"].wz > 0
    leaf.halt()
    assert "base" not in leaf.requests


def test_it_fails_on_the_point(harness):
    leaf = harness(FacePoint, {"point": [0, 0]})
    assert leaf.tick() is FAILURE
    assert leaf.reason == "too_close"


def test_the_mission_succeeds_in_the_simulator(harness):
    mission = harness.mission(HERE / "mission.yaml", plugins=[FacePoint])
    assert mission.run() is SUCCESS
    assert mission.truth["collisions"] == 0
