import math

import cv2
import numpy as np
import pytest

from missiontree.core.errors import InputError
from missiontree.skills.vision.teaching import colour_from_clicks, read_labels
from tests.skills.vision.drawing import PAINT, Scene, camera_with, seen

BALLS = {"colours": {"size": 0.19, "names": {f"{word}_ball": word for word in ("blue", "red", "purple")}}}
NAMES = {word: word for word in ("red", "green", "blue")}
BLOCKS = {"colours": {"shape": "block", "size": 0.03, "names": NAMES}}


def assert_found(found, things, within):
    assert sorted(each.colour for each in found) == sorted(colour for colour, *_ in things)
    for colour, centre, *yaw in things:
        nearest = min(
            (each for each in found if each.colour == colour),
            key=lambda each: math.dist(each.position, centre),
        )
        assert math.dist(nearest.position, centre) < within
        if yaw:
            assert abs(math.remainder(nearest.yaw - yaw[0], math.pi / 2)) < math.radians(3)


def with_balls(camera, balls):
    scene = Scene(camera)
    for ball in balls:
        scene.ball(*ball)
    return scene


def test_balls_are_told_apart_where_they_touch_and_hide_each_other():
    camera = camera_with(BALLS, height=0.7)
    colours = ("blue", "blue", "purple", "blue", "blue", "blue", "red", "purple", "purple")
    balls = [(colour, (0.8 + 0.19 * (n // 3), 0.19 * (n % 3), 0.095)) for n, colour in enumerate(colours)]
    assert_found(seen(camera, with_balls(camera, balls).picture), balls, 0.03)


@pytest.mark.parametrize("mounted", [True, False])
def test_a_ball_that_a_wide_lens_stretches_is_one_ball(mounted):
    camera, balls = (
        camera_with(BALLS, field_of_view=110),
        [("red", (0.8, 0.9, 0.095)), ("blue", (0.4, 0, 0.095))],
    )
    assert_found(
        seen(camera, with_balls(camera, balls).picture, mounted=mounted), balls, 0.02 if mounted else 0.12
    )


def test_balls_stacked_behind_bars_are_placed_by_their_size():
    camera = camera_with(BALLS, pitch=5)
    balls = [(colour, (1.2, 0.1, 0.2 + 0.19 * n)) for n, colour in enumerate(("red", "red", "blue"))]
    picture = with_balls(camera, balls).picture
    for row in range(100, 260, 21):
        picture[row : row + 3] = 235
    assert_found(seen(camera, picture), balls, 0.06)


def test_a_thing_too_small_for_the_floor_is_clutter_only_in_the_robots_own_picture():
    camera = camera_with(BALLS)
    picture = Scene(camera).ball("red", (0.6, 0, 0.035), radius=0.035).picture
    assert seen(camera, picture) == []
    assert [each.name for each in seen(camera, picture, mounted=False)] == ["red_ball"]


def test_what_is_not_round_is_no_ball():
    camera = camera_with(BALLS)
    scene = Scene(camera).block("blue", (1, 0, 0.02), 0.3, (0.5, 0.6, 0.04))
    assert seen(camera, scene.block("red", (0.7, 0.5, 0.2), 0, (0.05, 0.1, 0.4)).picture) == []


def test_a_box_is_in_the_pixels_of_the_picture_whatever_its_size():
    picture = np.full((1500, 2000, 3), 120, np.uint8)
    cv2.circle(picture, (1100, 700), 150, PAINT["purple"], cv2.FILLED)
    (ball,) = seen(camera_with(BALLS), picture, mounted=False)
    assert ball.box == pytest.approx((950, 550, 1250, 850), abs=6)


def test_a_ball_that_is_half_out_of_the_picture_has_no_position():
    picture = np.full((360, 480, 3), 120, np.uint8)
    cv2.circle(picture, (240, 360), 60, PAINT["red"], cv2.FILLED)
    (ball,) = seen(camera_with(BALLS), picture, mounted=False)
    assert (ball.position, ball.detection(), ball.box[3]) == (None, None, 360)


def test_the_mask_hides_the_robots_own_parts():
    camera = camera_with(BALLS, mask=[[[0, 0], [0.5, 0], [0.5, 1], [0, 1]]])
    balls = [("red", (1, -0.3, 0.095)), ("red", (1, 0.3, 0.095))]
    assert_found(seen(camera, with_balls(camera, balls).picture), balls[:1], 0.02)


def test_without_a_size_a_ball_lies_on_the_floor():
    camera, balls = camera_with({"colours": {"names": NAMES}}), [("green", (0.7, 0.2, 0.06))]
    assert_found(seen(camera, Scene(camera).ball(*balls[0], radius=0.06).picture), balls, 0.01)


@pytest.mark.parametrize("detector", [BALLS, BLOCKS], ids=["balls", "blocks"])
@pytest.mark.parametrize("shape", [(1, 1), (3, 2000), (90, 120)])
def test_noise_and_slivers_hold_nothing(detector, shape):
    noise = np.random.default_rng(0).integers(0, 256, (*shape, 3), np.uint8)
    for picture in (noise, np.full_like(noise, PAINT["red"])):
        assert [each for each in seen(camera_with(detector), picture) if each.position] == []


@pytest.mark.parametrize(("pitch", "x"), [(90, 0.0), (50, 0.33)])
def test_blocks_have_their_place_and_yaw_also_where_they_touch(pitch, x):
    camera = camera_with(BLOCKS, height=0.4, pitch=pitch, field_of_view=55)
    along = 0.0302 * np.array((math.cos(1.2), math.sin(1.2), 0))
    first, second = np.array((x, 0.08, 0.015)), np.array((x, -0.1, 0.015))
    blocks = [("green", (x + 0.05, 0, 0.015), 0.5), ("red", first, 1.2), ("red", first + along, 1.2)]
    blocks += [("blue", second, 1.2), ("green", second + along, 1.2)]
    scene = Scene(camera)
    for block in blocks:
        scene.block(*block)
    assert_found(seen(camera, scene.picture), blocks, 0.003)


def test_a_block_on_a_block():
    camera = camera_with(BLOCKS, height=0.3, pitch=35, field_of_view=55)
    blocks = [("red", (0.38, 0, 0.015), 0.4), ("blue", (0.38, 0, 0.045), 0.5)]
    assert_found(seen(camera, Scene(camera).block(*blocks[0]).block(*blocks[1]).picture), blocks, 0.003)


def test_without_a_size_a_blocks_width_is_measured():
    camera = camera_with({"colours": {"shape": "block", "names": NAMES}}, pitch=50, field_of_view=55)
    found = seen(camera, Scene(camera).block("red", (0.4, 0.05, 0.022), 0.3, (0.044,) * 3).picture)
    assert_found(found, [("red", (0.4, 0.05, 0.022), 0.3)], 0.003)
    assert found[0].width == pytest.approx(0.044, abs=0.0015)


def test_a_strip_and_a_crumb_are_no_blocks_and_a_cut_block_has_no_position():
    camera = camera_with(BLOCKS, height=0.4, pitch=90, field_of_view=55)
    scene = Scene(camera).block("red", (0.05, 0, 0.001), 0.2, (0.015, 0.15, 0.002))
    scene.block("green", (-0.05, 0, 0.006), 0, (0.012,) * 3).block("blue", (0, 0.2, 0.015))
    assert [(each.name, each.position) for each in seen(camera, scene.picture)] == [("blue", None)]


def test_a_can_on_a_shelf_that_nobody_listed():
    cans = {"colours": {"shape": "cylinder", "size": 0.045, "height": 0.08, "names": {"can": "red"}}}
    camera = camera_with(cans, field_of_view=70)
    found = seen(camera, Scene(camera).cylinder("red", (0.45, 0.1, 0.19), 0.045, 0.08).picture)
    assert_found(found, [("red", (0.45, 0.1, 0.19))], 0.008)
    assert (found[0].width, found[0].yaw) == (0.045, None)


@pytest.mark.parametrize(("own", "other"), [((60, 30, 220), (20, 130, 230)), ((170, 170, 20), (220, 90, 20))])
def test_a_click_teaches_a_colour_and_not_its_neighbour(own, other):
    camera = camera_with(BALLS)
    picture = Scene(camera).ball(own, (0.7, 0, 0.095)).ball(other, (0.7, 0.19, 0.095)).picture
    taught = camera_with(
        {"colours": {"size": 0.19, "names": {"mine": colour_from_clicks(picture, [(240, 180)])}}}
    )
    assert_found(seen(taught, picture), [("mine", (0.7, 0, 0.095))], 0.02)


@pytest.mark.parametrize(
    ("clicks", "message"), [([(5, 5)], "grey"), ([(20, 5)], "outside"), ([], "no pixels")]
)
def test_a_click_that_teaches_nothing_says_why(clicks, message):
    with pytest.raises(ValueError, match=message):
        colour_from_clicks(np.full((10, 10, 3), 128, np.uint8), clicks)


def test_labels_are_found_in_a_data_sets_own_folder_and_a_bad_line_is_named(write, tmp_path):
    write("labels/train/a.txt", "\ufeff2 0.5 0.5 0.2 0.5\r\n\r\n")
    assert read_labels(tmp_path / "images/train/a.jpg", 100, 40) == [(2, (40, 10, 60, 30))]
    write("b.txt", "0 0.5 0.5 0.1 0.1\n0 320 200 40 40\n")
    with pytest.raises(InputError, match=r"b\.txt:2:1: expected 'class x y"):
        read_labels(tmp_path / "b.jpg", 100, 40)
