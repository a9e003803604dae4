"""`colours` on labelled photographs of ROBOCON balls, as `missiontree detect --robot robocon_r2` runs it."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from benchmarks._common import Figure, data_file, some_of
from missiontree.config.camera import Camera
from missiontree.config.written import as_written
from missiontree.language.load import load_robot
from missiontree.skills.vision import Picture, Sighting
from missiontree.skills.vision.pictures import picture_files, read_picture
from missiontree.skills.vision.teaching import colour_of, labelled_pixels, read_labels
from missiontree.skills.vision.yolo_layouts import overlaps

BALLS = ("blue_ball", "red_ball", "purple_ball")  # by class
TARGETS = {"field": 0.75, "silos": 0.75, "workshop": None}


def _lit(blue: float, green: float, red: float, noise: float = 0.0) -> Callable[[Picture], Picture]:
    rng = np.random.default_rng(0)
    return lambda picture: np.clip(
        picture * (blue, green, red) + rng.normal(0, noise, picture.shape), 0, 255
    ).astype(np.uint8)


CHANGES = {
    "half the size": lambda picture: cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA),
    "three times the size": lambda picture: cv2.resize(picture, None, fx=3, fy=3),
    "dim and noisy": _lit(0.4, 0.4, 0.4, noise=3),
    "overexposed": _lit(1.5, 1.5, 1.5),
    "warm light": _lit(0.85, 1, 1.15),
    "cold light": _lit(1.15, 1, 0.85),
}


@dataclass
class Tally:
    right: int = 0
    found: int = 0
    labelled: int = 0

    def add(self, sightings: list[Sighting], labels: list) -> None:
        """A sighting is right at an IoU of 0.5 with a box of its name that no surer one has taken."""
        boxes = np.array([box for _, box in labels]).reshape(-1, 4)
        names = np.array([BALLS[index] for index, _ in labels], dtype=object)
        self.found, self.labelled = self.found + len(sightings), self.labelled + len(labels)
        for sighting in sorted(sightings, key=lambda each: -each.score):
            shared = overlaps(np.array(sighting.box), boxes) * (names == sighting.name)
            if len(shared) and shared.max() >= 0.5:
                self.right, names[shared.argmax()] = self.right + 1, ""

    @property
    def f1(self) -> float:
        return 2 * self.right / (self.found + self.labelled)


def _scored(
    camera: Camera, files: list, change: Callable = lambda picture: picture
) -> tuple[Tally, list[float]]:
    pipeline, pose, tally, times = camera.pipeline(), camera.pose(), Tally(), []
    for file in files:
        picture = change(read_picture(file))
        began = time.process_time()
        found = pipeline.detect(picture, pose, mounted=False)
        times.append(time.process_time() - began)
        tally.add(found, read_labels(file, picture.shape[1], picture.shape[0]))
    return tally, times


def _circles_time(files: list) -> float:
    """The peer: a mask for each colour, and OpenCV's Hough circles in it."""
    times = []
    for picture in map(read_picture, files):
        began = time.process_time()
        hsv = cv2.cvtColor(picture, cv2.COLOR_BGR2HSV_FULL)
        for low, high in ((138, 174), (233, 255), (174, 233)):
            mask = cv2.dilate(cv2.inRange(hsv, (low, 76, 25), (high, 255, 255)), None)
            grey = cv2.GaussianBlur(hsv[..., 2] & mask, (5, 5), 1.5)
            cv2.HoughCircles(grey, cv2.HOUGH_GRADIENT_ALT, 1.5, 10, param1=100, param2=0.6, minRadius=4)
        times.append(time.process_time() - began)
    return float(np.median(times))


def _taught(camera: Camera, files: list) -> Camera:
    """A colour of which the folder has no ball keeps its word's range."""
    written = as_written(camera)
    names = written["detectors"][0]["colours"]["names"]
    names |= {BALLS[index]: colour_of(samples) for index, samples in labelled_pixels(files).items()}
    return Camera.model_validate(written)


def main() -> Iterator[Figure]:
    cv2.setNumThreads(1)
    folders = {name: some_of(picture_files([data_file(f"vision/balls/{name}")]), 20) for name in TARGETS}
    camera = load_robot("robocon_r2").camera
    for name, files in folders.items():
        tally, times = _scored(camera, files)
        detail = f"precision {tally.right / tally.found:.2f}, recall {tally.right / tally.labelled:.2f}"
        yield Figure(f"{name}, {tally.labelled} balls: F1 ({detail})", tally.f1, at_least=TARGETS[name])
        yield Figure(f"{name}: median time", 1000 * np.median(times), "ms", at_most=30)
        yield Figure(f"{name}: over that of Hough circles", np.median(times) / _circles_time(files[::3]))
    for teacher, pupil in (("field", "silos"), ("silos", "field")):
        tally, _ = _scored(_taught(camera, folders[teacher]), folders[pupil])
        yield Figure(f"taught on {teacher}: F1 on {pupil}", tally.f1, at_least=TARGETS[pupil])
    some = [file for files in folders.values() for file in files[::4]]
    for name, change in CHANGES.items():
        yield Figure(f"{len(some)} pictures of all three, {name}: F1", _scored(camera, some, change)[0].f1)
