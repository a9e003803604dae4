"""Scoring boxes against labelled photographs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from missiontree.skills.vision import Sighting
from missiontree.skills.vision.yolo_layouts import overlaps

BALLS = ("blue_ball", "red_ball", "purple_ball")  # by class


@dataclass
class Tally:
    right: int = 0
    found: int = 0
    labelled: int = 0

    def add(self, sightings: Iterable[Sighting], labels: list) -> None:
        """A sighting is right at an IoU of 0.5 with a box of its name that no surer one has taken."""
        boxes = np.array([box for _, box in labels]).reshape(-1, 4)
        names = np.array([name for name, _ in labels], dtype=object)
        self.labelled += len(labels)
        for sighting in sorted(sightings, key=lambda each: -each.score):
            shared = overlaps(np.array(sighting.box), boxes) * (names == sighting.name)
            self.found += 1
            if len(shared) and shared.max() >= 0.5:
                self.right, names[shared.argmax()] = self.right + 1, ""

    @property
    def f1(self) -> float:
        return 2 * self.right / (self.found + self.labelled)
