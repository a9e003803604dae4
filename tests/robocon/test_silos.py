import math

import pytest

from missiontree import InputError, Pose, Status
from missiontree.core.commands import Commands
from missiontree.core.observation import Detection, Detections, IntakeState
from missiontree.robocon.behaviours.field_view import FieldView
from tests.robocon.strategy.test_silo_game import silos
from tests.robocon.support import floor, get_lost, robot, scripted

ROW = [[3, -1.5 + 0.75 * index] for index in range(5)]
MATCH = {"silos": ROW, "colour": "blue"}
AT_THE_CLAW = {"silo": [0.58, 0, 0]}
HELD = {"ball": "held", "colour": "blue"}


def row(text):
    return [
        Detection("silo", *place, contents=tuple(silo)) for place, silo in zip(ROW, silos(text), strict=True)
    ]


def under_the_claw(*contents):
    return Detection("silo", 0.58, 0.0, contents=contents)


@pytest.mark.parametrize(("strategy", "index"), [("nearest", 2), ("weighted", 4), ("lookahead", 4)])
def test_the_choice_follows_the_camera_and_faces_the_row(harness, strategy, index):
    run = scripted(harness, "choose_silo", MATCH | {"strategy": strategy}, *row("OOO XOO - - OX"))
    assert run.tick() is Status.SUCCESS
    chosen = run.outputs["silo"]
    assert ([chosen.x, chosen.y], chosen.yaw, run.outputs["hold"]) == (ROW[index], 0, False)


def test_waiting_ends_with_the_patience(harness):
    run = scripted(harness, "choose_silo", MATCH | {"patience": 2}, *row("XXX OXX OOO OXO O"))
    run.tick(39)
    assert run.outputs["hold"]
    run.tick(3)
    assert not run.outputs["hold"]


@pytest.mark.parametrize(
    ("behaviour", "text", "reason"),
    [
        ("choose_silo", "OOX OOX OOX XXO XXO", "silos_full"),
        ("match_over", "OOX OOX OOX XXO XXO", None),
        ("match_over", "XXX OXX XOX - -", None),
        ("match_over", "OOO OOO XXX XXX OO", "match_open"),
        ("match_won", "O - - - -", None),
        ("match_won", "O X - - -", "match_drawn"),
        ("match_won", "OXX OXX XOX OOO OOO", "match_lost"),
    ],
)
def test_the_state_of_the_match(harness, behaviour, text, reason):
    run = scripted(harness, behaviour, {"silos": ROW} if behaviour == "match_over" else MATCH, *row(text))
    assert (run.tick(), run.reason) == (Status.FAILURE if reason else Status.SUCCESS, reason)


def test_more_silos_than_the_game_has_are_refused(harness):
    with pytest.raises(InputError, match="1 to 5 silos"):
        harness("choose_silo", MATCH | {"silos": ROW * 2}, robot=robot())


def test_after_a_jump_of_the_pose_only_the_listed_silos_are_remembered(harness):
    run = scripted(harness, "match_won", MATCH, *row("O - - - -"), Detection("silo", 1, 1))
    run.tick()
    run.feed(detections=Detections(0.0, ()))
    run.context.estimator.start_near(Pose(1, 0))
    assert run.tick() is Status.SUCCESS
    assert [silo[:2] for silo in run.context.belief(FieldView).save()] == ROW


def take_and_place(harness, **params):
    tree = """
        params: {hold: false}
        tree: {sequence: [ball_take: blue, ball_place: {silo: [3, 0.75, 0], hold: $hold}]}
    """
    askew = [[x + 0.1, y + 0.15] for x, y in ROW]
    return harness.tree(tree, robot=robot(), world=floor({"at": [1, 0]}, silos=askew), params=params)


def test_the_ball_goes_where_the_camera_shows_the_silo(harness):
    run = take_and_place(harness)
    assert run.run() is Status.SUCCESS
    assert (run.truth["silos"], run.context.holding) == (silos("- - - O -"), "")


def test_holding_outlasts_the_timeout_with_the_whole_row_in_view(harness):
    run = take_and_place(harness, hold=True)
    assert run.tick(400) is Status.RUNNING
    assert math.dist(run.truth["pose"][:2], (1.6, 0.15)) < 0.1
    run.write(hold=False)
    assert run.run() is Status.SUCCESS


@pytest.mark.parametrize(
    ("inputs", "seen", "intake", "reason"),
    [
        (AT_THE_CLAW, [under_the_claw()], {}, "not_holding"),
        (AT_THE_CLAW, [under_the_claw()], HELD | {"colour": "purple"}, "wrong_colour"),
        (AT_THE_CLAW, [under_the_claw("red", "red", "blue")], HELD, "silo_full"),
        (AT_THE_CLAW, [], HELD, "no_silo"),
        ({"silo": [3, 0], "timeout": 1}, [], HELD, "no_progress"),
    ],
)
def test_the_ball_is_not_released_when_it_should_not_be(harness, inputs, seen, intake, reason):
    run = scripted(harness, "ball_place", inputs, *seen, **intake)
    assert (run.run(), run.reason) == (Status.FAILURE, reason)
    assert {frame.commands.intake for frame in run.frames} == {"off"}


@pytest.mark.parametrize(
    ("mishap", "reason"), [(get_lost, "lost"), (lambda run: run.silence("detections"), "camera_silent")]
)
def test_the_way_to_the_silo_ends_when_its_senses_fail(harness, mishap, reason):
    run = scripted(harness, "ball_place", {"silo": [3, 0]}, **HELD)
    run.tick(3)
    mishap(run)
    assert (run.run(within=1.5), run.reason, run.commands) == (Status.FAILURE, reason, Commands())


@pytest.mark.parametrize(
    ("mishap", "reason"),
    [
        (lambda run: None, "intake_stuck"),
        (lambda run: run.feed(intake=IntakeState(0.0, "none")), "missed"),
        (
            lambda run: run.feed(detections=Detections(0.0, (under_the_claw("red", "red", "red"),))),
            "silo_full",
        ),
        (lambda run: run.silence("intake"), "intake_silent"),
        (lambda run: run.halt(), None),
    ],
)
def test_a_release_that_goes_wrong_is_stopped(harness, mishap, reason):
    run = scripted(harness, "ball_place", AT_THE_CLAW, under_the_claw("red", "red"), **HELD)
    run.tick(3)
    assert run.commands.intake == "release"
    mishap(run)
    run.run()
    assert (run.reason, run.commands) == (reason, Commands())
