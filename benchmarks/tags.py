"""Tags and the lens's calibration, on photographs."""

import math
import re
from collections.abc import Iterator

import numpy as np

from benchmarks._common import Figure, data_file
from missiontree.config.camera import Camera
from missiontree.skills.vision import CameraModel
from missiontree.skills.vision.boards import Chessboard
from missiontree.skills.vision.camera_info import read_camera_info
from missiontree.skills.vision.lens_fit import fit_lens
from missiontree.skills.vision.pictures import picture_files, read_picture
from missiontree.skills.vision.pipeline import Pipeline

CAMERA = Camera.model_validate({"detectors": [{"tags": {"family": "36h11", "size": "65 mm"}}]})
ANGLES_LENS = CameraModel(1056, 792, 329.873, 332.946, 528, 396)


def _angles() -> Iterator[Figure]:
    pipeline, distances, errors = Pipeline(CAMERA.pipeline().detectors, ANGLES_LENS), [], []
    for file in picture_files([data_file("vision/apriltag_angles")]):
        for tag in pipeline.detect(read_picture(file), CAMERA.pose())[:1]:
            distances.append(math.hypot(*tag.position))
            errors.append(abs(math.degrees(tag.yaw) % 180 - 90 - int(file.stem.removeprefix("yaw_"))))
    yield Figure("angle pictures with their tag, of 7", len(distances), at_least=7)
    yield Figure("spread of its distance", 1000 * np.ptp(distances), "mm", at_most=10)
    yield Figure("worst error of its yaw", max(errors), "deg")


def _cubes() -> Iterator[Figure]:
    pipeline, matched, listed, wrong = CAMERA.pipeline(), 0, 0, 0
    for file in picture_files([data_file("vision/apriltag_cubes")]):
        found = pipeline.detect(read_picture(file), CAMERA.pose())
        middles = [np.mean(tag.corners, axis=0) for tag in found if tag.name == "tag_0"]
        wrong += len(found) - len(middles)
        for line in file.with_suffix(".txt").read_text().splitlines():
            middle = np.array(re.findall(r"[-\d.]+", line)[1:], float).reshape(4, 2).mean(axis=0)
            listed, matched = listed + 1, matched + any(math.dist(middle, each) < 4 for each in middles)
    yield Figure(f"cube tags found, of {listed}", matched, at_least=36)
    yield Figure("tags with a wrong id", wrong, at_most=0)


def _chessboards() -> Iterator[Figure]:
    folder = data_file("vision/chessboard")
    theirs = read_camera_info(folder / "camera_info.yaml")
    views = {file.name: Chessboard(9, 6).find(read_picture(file)) for file in picture_files([folder])}
    fit = fit_lens({name: view for name, view in views.items() if view}, theirs.width, theirs.height)
    pairs = [(getattr(fit.model, name), getattr(theirs, name)) for name in ("fx", "fy", "cx", "cy")]
    yield Figure(f"chessboards used, of {len(views)}", len(fit.used))
    yield Figure(
        "fx, fy, cx, cy against the owners': worst",
        max(100 * abs(a / b - 1) for a, b in pairs),
        "%",
        at_most=1,
    )
    yield Figure(
        "k1 against theirs", 100 * abs(fit.model.distortion[0] / theirs.distortion[0] - 1), "%", at_most=1
    )


def main() -> Iterator[Figure]:
    yield from _angles()
    yield from _cubes()
    yield from _chessboards()
