"""Silos and balls from a camera that gives pictures, and so names nothing but balls."""

import pytest

from missiontree import Status
from missiontree.core.geometry import ORIGIN, STOP
from missiontree.core.observation import Detection, Detections, IntakeState, Odometry
from missiontree.robocon.behaviours.field_view import FieldView
from missiontree.robocon.strategy.stacks import Stack, level_of
from tests.robocon.support import floor, robot
from tests.simulation.physics.rendering import needs_rendering

LENS, ALL = (0.15, 0.0, 0.55), [True] * 3


def ball(colour, x, y, z):
    return Detection(f"{colour}_ball", x, y, z)


def show(run, *seen, frames=6):
    picture = Detections(0.0, seen, size=(640, 360), span=(-1.43, -0.8, 1.43, 0.8))
    run.feed(odometry=Odometry(0.0, ORIGIN, STOP), detections=picture, intake=IntakeState(0.0, "none"))
    run.tick(frames)
    return run.context.belief(FieldView)


@pytest.mark.parametrize("level", [0, 1, 2])
@pytest.mark.parametrize("misjudged", [0.9, 1.0, 1.1])
@pytest.mark.parametrize("stands_on", [0.0, 0.1])
def test_a_level_survives_a_misjudged_distance_and_a_raised_silo(level, misjudged, stands_on):
    centre = (1.5, 0.4, stands_on + 0.095 + 0.19 * level)
    assert (
        level_of(LENS, [a + (b - a) * misjudged for a, b in zip(LENS, centre, strict=True)], 1.5 + 0.4j)
        == level
    )


@pytest.mark.parametrize("centre", [(0.6, 0, 0.095), (0.85, 0.22, 0.095), (1.2, 0, 0.095), (0.85, 0, 0.7)])
def test_a_ball_beside_or_over_a_silo_is_not_in_it(centre):
    assert level_of(LENS, centre, 0.85 + 0j) is None


def test_a_stack_outlasts_flicker_and_hiding_and_forgets_a_mistake():
    stack = Stack()
    for seen in ({0: "blue"}, {}, {0: "blue", 1: "purple"}, {0: "purple"}, {0: "blue"}, {}):
        stack.update(seen, ALL)
    assert (stack.contents, stack.is_known) == (("blue",), True)
    for _ in range(20):
        stack.update({1: "red"}, ALL)
    for _ in range(20):
        stack.update({}, [False] * 3)
    assert stack.contents == ("blue", "red")
    for _ in range(10):
        stack.update({0: "blue"}, ALL)
    assert stack.contents == ("blue",)


def test_silos_come_from_the_map_and_their_contents_from_the_balls_there(harness):
    silos = [[1.5, -0.75], [1.5, 0], [1.5, 0.75], [-2, 0]]
    run = harness.tree(
        f"tree: {{repeat: {{times: forever, do: {{invert: {{match_over: {{silos: {silos}}}}}}}}}}}",
        robot=robot(),
    )
    stacked = ball("red", 1.55, 0, 0.28), ball("blue", 1.45, 0.01, 0.1), ball("red", 1.5, 0.74, 0.29)
    view = show(run, *stacked, ball("blue", 0.9, 0.6, 0.095))
    assert view.report()["silos"] == [[], ["blue", "red"], ["unknown", "red"], []]
    assert [sighting.place for sighting in view.silos.sightings] == [1.5 - 0.75j, 1.5, 1.5 + 0.75j]
    assert [(track.colour, track.place) for track in view.balls.tracks] == [("blue", 0.9 + 0.6j)]


def test_a_ball_behind_another_is_remembered_and_one_in_plain_view_is_not(harness):
    run = harness.tree(
        "tree: {parallel: [wait: 9, always_succeed: {match_over: {silos: [[-2, 0]]}}]}", robot=robot()
    )
    front = ball("purple", 1.5, 0, 0.095)
    show(run, front, ball("blue", 1.7, 0, 0.095), ball("blue", 1.5, 0.6, 0.095))
    assert [track.place for track in show(run, front, frames=12).balls.tracks] == [1.5, 1.7]


@needs_rendering
def test_from_pixels_the_own_ball_is_taken_and_seen_to_arrive(harness):
    world = floor({"at": [0.2, 1.1]}, {"at": [-0.3, 1.0], "colour": "purple"}, silos=[[1.2, 0.5]])
    text = "tree: {sequence: [ball_take: blue, ball_place: {silo: [1.2, 0.5, 0]}]}"
    run = harness.tree(text, robot=robot(camera={"rate": 10}), world=world, start=[0, 0, 1.57], sim="physics")
    assert (run.run(), run.truth["silos"], "camera" in run.truth) == (Status.SUCCESS, [["blue"]], True)
