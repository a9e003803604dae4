import json

import pytest

from missiontree.config.robot import Robot
from missiontree.config.world import Layout, World
from missiontree.core.commands import Commands
from missiontree.core.geometry import Twist
from missiontree.language.catalogue import Catalogue
from missiontree.simulation.registry import make_simulator
from tests.robocon.support import floor, robot


def simulator(*balls, **field):
    return make_simulator(
        Catalogue().driver_setup(
            Robot.model_validate(robot()), World(Layout.model_validate(floor(*balls, **field)))
        )
    )


def hold(sim, seconds, **commands):
    sim.write(Commands(**commands))
    sim.advance_to(sim.time + seconds)
    return sim.read()["intake"]


def test_a_ball_rolls_to_rest_and_bounces_off_the_fence():
    sim = simulator({"at": [1, 2], "velocity": [1, 0]}, {"at": [7, 0], "velocity": [2, 0]})
    hold(sim, 5)
    free, bounced = sim.truth()["objects"].values()
    assert free[:2] == pytest.approx([2, 2], abs=0.05)
    assert 7 < bounced[0] < 7.7


def test_with_the_rollers_off_the_robot_pushes_one_ball_into_the_next():
    sim = simulator({"at": [0.6, 0]}, {"at": [0.9, 0]})
    assert hold(sim, 2, base=Twist(0.5)).ball == "none"
    first, second = (place[0] for place in sim.truth()["objects"].values())
    assert sim.pose.x + 0.4 < first < second - 0.15


@pytest.mark.parametrize(("silo", "contents", "left"), [([0.58, 0.05], ["purple"], 0), ([0.58, 0.1], [], 1)])
def test_the_intake_takes_any_colour_and_a_release_must_be_over_the_silo(silo, contents, left):
    sim = simulator({"colour": "purple", "at": [0.5, 0]}, silos=[silo])
    state = hold(sim, 0.3, intake="take")
    assert (state.ball, state.colour) == ("inside", "purple")
    assert hold(sim, 0.3, intake="take").ball == hold(sim, 1).ball == "held"
    assert hold(sim, 0.6, intake="release").ball == "none"
    truth = sim.truth()
    assert (truth["silos"], len(truth["objects"]), truth["score"]["blue"]) == ([contents], left, 0)


def test_the_opponent_stops_at_its_instant_win():
    sim = simulator(silos=[[3, y] for y in range(5)], opponent={"strategy": "on", "arrives": 0, "every": 1})
    hold(sim, 30)
    assert (sim.truth()["instant_win"], [len(silo) for silo in sim.truth()["silos"]].count(3)) == ("red", 3)


def test_a_saved_game_comes_back():
    field = {"silos": [[3, 0]], "opponent": {"strategy": "nearest", "arrives": 0, "every": 2}}
    field["deliveries"] = {"balls": 2, "first": 1, "every": 1, "source": [4, 4]}
    before, after = (simulator({"at": [0.5, 0]}, **field) for _ in range(2))
    hold(before, 3, intake="take")
    for old, new in zip(before.parts, after.parts, strict=True):
        new.load(json.loads(json.dumps(old.save())))
    assert [*after.truth()["objects"]] == ["blue_ball_2", "purple_ball_3"]
    assert (after.truth(), after.read()["intake"].ball) == (before.truth(), "held")
