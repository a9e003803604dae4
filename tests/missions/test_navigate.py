import math

import pytest

from missiontree.core.observation import Battery
from missiontree.testing import FAILURE, RUNNING, SUCCESS
from tests.floors import blind_robot, box, disc, field, hall


def goto(harness, world, goal=(8, 0), **options):
    mission = harness.mission("goto", world=world, params={"goal": goal}, **options)
    mission.run()
    assert mission.truth["collisions"] == 0
    return mission


@pytest.mark.parametrize(
    "obstacles",
    [
        [box(4, 0.5, 0.2, 3, mapped=False)],
        [box(5, 0, 0.2, 2, mapped=False), box(4, 1, 2, 0.2, mapped=False), box(4, -1, 2, 0.2, mapped=False)],
        [{"circle": {"x": 4, "y": 1.5, "radius": 0.25, "route": [[4, -1.5]], "speed": 0.4}}],
    ],
    ids=["wall", "dead end", "walker"],
)
def test_it_gets_round_what_the_map_does_not_show(harness, obstacles):
    mission = goto(harness, hall(*obstacles))
    assert mission.status is SUCCESS
    assert math.dist(mission.truth["pose"][:2], (8, 0)) < 0.15


@pytest.mark.parametrize("mapped", [True, False])
def test_a_sealed_room_is_no_path(harness, mapped):
    mission = goto(harness, hall(box(4, 0, 0.2, 4, mapped)))
    assert (mission.status, mission.reason) == (FAILURE, "no_path")


def test_a_goal_in_a_wall_is_goal_occupied_and_nothing_moves(harness):
    mission = goto(harness, hall(), goal=(4, 2))
    assert (mission.reason, mission.truth["distance"]) == ("goal_occupied", 0)


@pytest.mark.parametrize("yaw", [0, 1.57, -1.57])
def test_a_start_against_a_wall_finds_its_way_out(harness, yaw):
    assert goto(harness, hall(), goal=(3, 0), start=(1, 1.69, yaw)).status is SUCCESS


def test_it_plans_round_what_only_the_bumper_has_found(harness):
    world = field(disc(1, 0, 0.05))
    run = harness("navigate", {"goal": [2.5, 0]}, include=["navigation"], robot=blind_robot(), world=world)
    assert (run.run(), run.truth["collisions"]) == (SUCCESS, 1)


def test_the_goals_heading_is_reached(harness):
    assert goto(harness, hall(), goal=(2, 0, "135 deg")).truth["pose"][2] == pytest.approx(2.356, abs=0.1)


def test_patrol_goes_home_when_the_battery_is_low(harness):
    scripts = {"localize": SUCCESS, "go home": SUCCESS, "navigate": RUNNING}
    patrol = harness.mission("patrol", simulate=False, replace=scripts)
    assert patrol.tick(5) is RUNNING
    patrol.feed(battery=Battery(0, 0.1))
    assert (patrol.tick(), patrol.ticked[-1]) == (SUCCESS, "go home")
