import math

import cv2
import numpy as np
import pytest

from missiontree.core.errors import InputError
from missiontree.skills.vision import CameraModel
from missiontree.skills.vision.boards import BoardView, CharucoBoard, Chessboard
from missiontree.skills.vision.camera_info import as_camera_info, read_camera_info
from missiontree.skills.vision.camera_model import mount_of, optical_pose
from missiontree.skills.vision.lens_fit import fit_lens
from missiontree.skills.vision.pictures import read_picture
from tests.support import shared_file

BARREL = CameraModel(640, 480, 500, 502, 315, 245, (-0.3, 0.1, 0.001, -0.002, 0.0))
RATIONAL = CameraModel(640, 480, 400, 400, 320, 240, (0.5, 0.1, 0.001, 0.0, 0.0, 0.8, 0.2, 0.01))
FISHEYE = CameraModel(640, 480, 300, 300, 320, 240, (0.05, -0.01, 0.002, 0.0), fisheye=True)
FOLDING = CameraModel(960, 540, 545, 544, 488, 273, (-0.445, 0.322, 0.001, 0.0, -0.165))
POINTS = np.random.default_rng(0).uniform((-0.6, -0.4, 1), (0.6, 0.4, 2), (50, 3))


@pytest.mark.parametrize("model", [BARREL, RATIONAL, FISHEYE])
def test_it_projects_as_opencv_does_and_rays_lead_back(model):
    project = cv2.fisheye.projectPoints if model.fisheye else cv2.projectPoints
    pixels = project(POINTS[None], np.zeros(3), np.zeros(3), model.matrix, np.array(model.distortion))[
        0
    ].reshape(-1, 2)
    assert model.project(POINTS) == pytest.approx(pixels)
    assert model.rays(pixels) == pytest.approx(
        POINTS / np.linalg.norm(POINTS, axis=1, keepdims=True), abs=1e-6
    )


def test_beyond_the_fold_there_are_neither_rays_nor_pixels():
    assert np.isfinite(FOLDING.rays([(150, 270), (50, 270)])[:, 0]).tolist() == [True, False]
    assert np.isfinite(FOLDING.project([(0.5, 0, 1), (1.4, 0, 1), (0, 0, -1)])[:, 0]).tolist() == [
        True,
        False,
        False,
    ]


def test_it_scales_to_the_same_shape_only():
    assert BARREL.scaled(320, 240).project(POINTS) + 0.5 == pytest.approx((BARREL.project(POINTS) + 0.5) / 2)
    with pytest.raises(ValueError, match="for 640 x 480 pictures, and this one is 1280 x 720"):
        BARREL.scaled(1280, 720)


@pytest.mark.parametrize("mount", [(1, 2, 3, 0.1, -0.4, 2.0), (0, 0, 1, 0.0, math.pi / 2, -1.0)])
def test_a_mount_comes_back_from_its_transform(mount):
    assert mount_of(optical_pose(*mount)) == pytest.approx(mount)


@pytest.mark.parametrize("model", [BARREL, RATIONAL, FISHEYE])
def test_camera_info_comes_back_as_it_was_written(model, write):
    assert read_camera_info(write("info.yaml", as_camera_info(model))) == model


@pytest.mark.parametrize(
    ("name", "fx"), [("camera_info/usb_cam.yaml", 438.78), ("aruco/tutorial_camera_charuco.yml", 452.51)]
)
def test_other_programs_files_give_the_raw_pictures_lens(name, fx):
    assert read_camera_info(shared_file(f"vision/{name}")).fx == pytest.approx(fx, abs=0.01)


@pytest.mark.parametrize(("model", "zeros"), [(BARREL, 0), (FISHEYE, 0), (RATIONAL, 0), (RATIONAL, 6)])
def test_opencvs_own_files_keep_their_kind_of_distortion(model, zeros, tmp_path):
    file = cv2.FileStorage(str(tmp_path / "camera.yml"), cv2.FILE_STORAGE_WRITE)
    file.write("image_width", model.width)
    file.write("image_height", model.height)
    file.write("fisheye_model", int(model.fisheye))
    file.write("camera_matrix", model.matrix)
    file.write("distortion_coefficients", np.array([[*model.distortion, *[0.0] * zeros]]))
    file.release()
    assert read_camera_info(tmp_path / "camera.yml") == model


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "[500, 0, 315, 0, 502",
            "[0, 0, 315, 0, 0",
            ":5:3: this calibration is degenerate: its focal lengths are 0",
        ),
        ("image_width: 640", "image_width: 300", "centre .* is outside"),
        ("[-0.3,", "[-30,", "folds back"),
        ("[-0.3,", "[.nan,", "distortion_coefficients: "),
        ("502, 245, 0, 0, 1]", "502]", "expected 9 numbers, not 5"),
        ("[-0.3,", "[-0.3, 0, 0, 0, 0, 0, 0, 0,", "thin-prism"),
        ("plumb_bob", "double_sphere", "is not one of plumb_bob"),
        ("image_height", "height", "'image_height' is missing"),
    ],
)
def test_a_bad_calibration_says_what_is_wrong(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read_camera_info(write("info.yaml", as_camera_info(BARREL).replace(old, new, 1)))


def views_of_a_board(tilt, count=10):
    rng, views = np.random.default_rng(1), {}
    points = np.array([(x, y, 0.0) for y in range(6) for x in range(9)])
    for number in range(count):
        turn = cv2.Rodrigues(rng.uniform(-1, 1, 3) * (tilt, tilt, 0.3))[0]
        placed = (points - (4, 2.5, 0)) @ turn.T + rng.uniform((-4, -3, 14), (0, 3, 18))
        views[f"{number}.png"] = BoardView(points, BARREL.project(placed) + rng.normal(0, 0.1, (54, 2)))
    return views


def test_the_fit_finds_the_lens_leaves_out_a_spoilt_view_and_says_where_boards_are_lacking():
    views = views_of_a_board(0.5)
    views["3.png"].pixels[:9] += 8
    fit = fit_lens(views, 640, 480)
    assert (fit.model.fx, fit.model.cx) == pytest.approx((500, 315), rel=0.01)
    assert fit.ill_fitting == ("3.png",)
    assert "right" in fit.bare
    assert "middle" not in fit.bare
    assert 0.2 < fit.coverage < 0.7


def test_boards_that_all_face_the_lens_or_never_move_are_refused():
    with pytest.raises(ValueError, match="degenerate"):
        fit_lens(views_of_a_board(0.0), 640, 480)
    with pytest.raises(ValueError, match="1 different views"):
        fit_lens(dict.fromkeys("abcdefgh", views_of_a_board(0.5, 1)["0.png"]), 640, 480)


@pytest.mark.parametrize(
    ("board", "corners"), [(Chessboard(7, 4), 28), (CharucoBoard(7, 6, "5x5_100", 0.75), 30)]
)
def test_a_board_is_found_in_its_own_drawing(board, corners):
    view = board.find(
        cv2.cvtColor(cv2.blur(np.pad(board.drawn(50), 50, constant_values=255), (3, 3)), cv2.COLOR_GRAY2BGR)
    )
    assert len(view.pixels) == corners
    assert abs((view.pixels + 25.5) % 50 - 25).max() < 0.6


def test_a_charuco_board_counts_while_part_of_it_is_hidden():
    view = CharucoBoard(5, 7, "6x6_250", 0.5).find(
        read_picture(shared_file("vision/aruco/chocclusion_original.jpg"))
    )
    assert 12 <= len(view.pixels) < 24
