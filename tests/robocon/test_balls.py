import math

import pytest

from missiontree import InputError, Pose, Status
from missiontree.core.commands import Commands
from missiontree.core.observation import Detection, Detections, IntakeState
from tests.robocon.support import floor, get_lost, robot, scripted

BLUE = {"colour": "blue"}
AHEAD = Detection("blue_ball", 2.0, 0.0)


def own(x, y, velocity=(0, 0)):
    return {"at": [x, y], "velocity": velocity}


def purple(x, y):
    return {"colour": "purple", "at": [x, y]}


def test_find_ball_turns_to_find_one_behind(harness):
    run = harness("find_ball", BLUE, robot=robot(), world=floor(own(-2, 0.5), purple(1, 0)))
    assert run.run() is Status.SUCCESS
    assert (run.outputs["ball"].x, run.outputs["ball"].y) == pytest.approx((-2, 0.5), abs=0.15)


@pytest.mark.parametrize(
    ("world", "fence"),
    [
        (floor(purple(1, 0)), {}),
        (floor(own(3, 0)), {"fence": [-1, -1, 1, 1]}),
        (floor(own(4, 0), obstacles=[{"box": {"x": 2, "y": 0, "width": 0.1, "height": 9}}]), {}),
    ],
    ids=["wrong colour", "outside the fence", "behind a wall"],
)
def test_find_ball_ignores_what_cannot_be_taken(harness, world, fence):
    run = harness("find_ball", BLUE | fence, robot=robot(), world=world)
    assert (run.run(), run.reason) == (Status.FAILURE, "no_ball")


def test_a_ball_behind_a_purple_one_is_taken_from_the_side(harness):
    run = harness("ball_take", BLUE, robot=robot(), world=floor(own(2.2, 0), purple(2, 0)))
    assert run.run() is Status.SUCCESS
    assert (run.context.holding, [*run.truth["objects"]], run.messages) == (
        "blue_ball",
        ["purple_ball_2"],
        [],
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_rolling_ball_is_chased_with_a_new_plan_each_half_metre(harness, seed):
    run = harness("ball_take", BLUE, robot=robot(), world=floor(own(3, -1, (0, 1.5))), seed=seed)
    ends = []
    while run.tick() is Status.RUNNING:
        if "path" in run.context.overlays and (end := run.context.overlays["path"].end) not in ends:
            ends.append(end)
    assert (run.status, run.truth["objects"]) == (Status.SUCCESS, {})
    assert len(ends) >= 3
    assert all(0.5 < ends[i].distance_to(ends[i + 1]) < 0.75 for i in range(len(ends) - 1))


def test_a_ball_that_rolls_out_is_not_followed_over_the_fence(harness):
    inputs = BLUE | {"fence": [-1, -1, 2, 1]}
    run = harness("ball_take", inputs, robot=robot(), world=floor(own(1, 0, (1.8, 0))))
    assert (run.run(), run.reason) == (Status.FAILURE, "out_of_reach")
    run.halt()
    run.tick(20)
    assert run.truth["pose"][0] < 2


def test_a_purple_ball_that_the_camera_missed_is_thrown_out(harness):
    short_sighted = robot(camera={"mount": [0.6, 0, 0]})
    run = harness("ball_take", BLUE, robot=short_sighted, world=floor(own(0.85, 0), purple(0.5, 0)))
    assert run.run() is Status.SUCCESS
    assert "purple" in run.messages[0]
    assert [*run.truth["objects"]] == ["purple_ball_2"]


def test_every_jam_is_cleared_and_the_last_is_reported(harness):
    run = harness("ball_take", BLUE, robot=robot(intake={"jam_rate": 1}), world=floor(own(1, 0)))
    assert (run.run(), run.reason, len(run.messages)) == (Status.FAILURE, "jammed", 3)
    assert ([*run.truth["objects"]], run.context.holding) == (["blue_ball_1"], "")


def test_the_other_teams_colour_is_thrown_out_too(harness):
    run = scripted(harness, "ball_take", BLUE | {"attempts": 1}, ball="held", colour="red")
    run.tick()
    assert run.commands.intake == "reverse"
    run.feed(intake=IntakeState(0.0, "none"))
    assert (run.run(), run.reason) == (Status.FAILURE, "wrong_colour")


@pytest.mark.parametrize(("then", "reason"), [("held", None), ("none", "wrong_colour")])
def test_firmware_that_sorts_by_itself_is_trusted(harness, then, reason):
    run = scripted(harness, "ball_take", BLUE | {"attempts": 1}, ball="inside")
    run.tick(3)
    run.feed(intake=IntakeState(0.0, then))
    run.run()
    assert (run.reason, run.context.holding) == (reason, "" if reason else "blue_ball")


def test_a_jam_that_will_not_clear(harness):
    run = scripted(harness, "ball_take", BLUE, ball="inside", jammed=True)
    assert (run.run(), run.reason, run.commands) == (Status.FAILURE, "intake_stuck", Commands())


def test_a_robot_that_gets_nowhere_gives_up(harness):
    run = scripted(harness, "ball_take", BLUE | {"timeout": 1}, AHEAD)
    assert (run.run(), run.reason) == (Status.FAILURE, "no_progress")


@pytest.mark.parametrize(
    ("mishap", "reason"),
    [
        (lambda run: run.feed(detections=Detections(0.0, ())), "ball_lost"),
        (lambda run: run.silence("intake"), "intake_silent"),
        (lambda run: run.silence("detections"), "camera_silent"),
        (get_lost, "lost"),
    ],
)
def test_the_chase_ends_when_its_senses_fail(harness, mishap, reason):
    run = scripted(harness, "ball_take", BLUE, AHEAD)
    run.tick(5)
    mishap(run)
    assert (run.run(within=1.5), run.reason) == (Status.FAILURE, reason)


def test_a_dead_camera_is_not_taken_for_an_empty_floor(harness):
    run = harness("find_ball", BLUE, robot=robot())
    assert (run.run(), run.reason) == (Status.FAILURE, "camera_silent")


def test_balls_seen_from_a_wrong_pose_are_forgotten(harness):
    run = scripted(harness, "find_ball", BLUE, AHEAD)
    assert run.tick() is Status.SUCCESS
    run.feed(detections=Detections(0.0, ()))
    run.context.estimator.start_near(Pose(0, 0, math.pi))
    assert (run.run(), run.reason) == (Status.FAILURE, "no_ball")


def test_the_ball_port_says_which_ball(harness):
    run = harness("ball_take", BLUE | {"ball": [3, 2]}, robot=robot(), world=floor(own(1, -0.5), own(3, 2)))
    assert run.run() is Status.SUCCESS
    assert math.dist(run.truth["objects"]["blue_ball_1"][:2], (1, -0.5)) < 0.01


@pytest.mark.parametrize(
    ("behaviour", "seen"), [("find_ball", ()), ("ball_take", (Detection("blue_ball", 0.6, 0),))]
)
def test_a_halt_stops_the_base_and_the_rollers(harness, behaviour, seen):
    run = scripted(harness, behaviour, BLUE, *seen)
    run.tick(3)
    assert run.commands != Commands()
    run.halt()
    assert run.commands == Commands()


@pytest.mark.parametrize(
    ("inputs", "machine", "complaint"),
    [
        ({"fence": [1, 0, 0, 1]}, robot(), "each minimum below"),
        ({}, robot(base={"kinematics": "differential", "wheels": None}), "omnidirectional"),
        ({}, robot(intake={"take_reach": 0.4}), "take_reach must be at least"),
    ],
)
def test_the_check_refuses_what_cannot_work(harness, inputs, machine, complaint):
    with pytest.raises(InputError, match=complaint):
        harness("ball_take", BLUE | inputs, robot=machine)


@pytest.mark.parametrize(
    ("leaf", "inputs", "seen", "ball"),
    [
        ("find_ball", BLUE, (), "none"),
        ("ball_take", BLUE, (AHEAD,), "none"),
        ("ball_place", {"silo": [3, 0]}, (), "held"),
    ],
)
def test_the_robot_stands_from_the_first_faulty_frame(harness, leaf, inputs, seen, ball):
    run, dark = scripted(harness, leaf, inputs, *seen, ball=ball), Detections(0.0, (), fault="is dark")
    for frame, drives in ((Detections(0.0, seen), True), (dark, False), (Detections(0.0, seen), True)):
        run.feed(detections=frame)
        for _ in range(3):
            assert run.tick() is Status.RUNNING
            assert ("base" in run.requests) is drives
    run.feed(detections=dark)
    assert (run.run(within=1.5), run.reason) == (Status.FAILURE, "camera_silent")
