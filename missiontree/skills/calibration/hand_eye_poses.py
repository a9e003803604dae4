"""Which poses of the arm to show a camera its tag from."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from missiontree.core.geometry import Floats
from missiontree.core.observation import Joints
from missiontree.skills.arm.kinematics import QUARTER_TURN, Tip, as_joints, inverse
from missiontree.skills.arm.planner import ArmPlanner
from missiontree.skills.calibration.hand_eye import HandEye, TagView, place_covariance
from missiontree.skills.vision.camera_model import CameraModel

SWING = (0.9, 0.8, 1.0, 1.0, 1.5)  # rad by which each joint may leave the pose in which the tag was found
_NUDGES = (0.15, 0.12, 0.15, 0.2, 0.35)  # rad; little enough to keep a tag in view
_REACH, _RISE = 0.27, 0.06  # m from the shoulder, of the tip while searching
_SAMPLES, _CANDIDATES = 3000, 400
_BORDER = 0.07  # share of the picture at each edge, where a lens is known least
_SMALLEST = 24.0  # pixels, of a tag's shortest side
_STEEPEST = math.radians(55)  # between the tag's face and the way to the lens
_APART = 0.35  # rad in joint space from every pose that was tried


def search_poses(bearings: Sequence[float], near: Joints, *, on_wrist: bool) -> Iterator[Joints]:
    """A wrist camera looks down and then ahead. A fixed one is shown each side of the gripper."""
    pitches = (1.3, 0.8, 0.2) if on_wrist else (0.0, 0.8)
    rolls = (0.0,) if on_wrist else (0.0, QUARTER_TURN, -QUARTER_TURN, 3.0)
    for bearing in bearings:
        for pitch in pitches:
            reach = _REACH + 0.05 * (not on_wrist)
            tip = Tip(reach * math.cos(bearing), reach * math.sin(bearing), _RISE, pitch)
            if joints := inverse(tip, near):
                yield from (as_joints((*joints[:4], roll)) for roll in rolls)


def nudges(start: Joints) -> list[Joints]:
    """One joint at a time, each way, from the tip inwards."""
    return [as_joints(start + sign * step) for step in np.diag(_NUDGES)[::-1] for sign in (1, -1)]


@dataclass(frozen=True)
class PoseChooser:
    planner: ArmPlanner
    lens: CameraModel
    link_at: Callable[[Sequence[float]], Floats]  # `TagView.link` for some joints
    start: Joints

    def choose(
        self, fit: HandEye, views: Sequence[TagView], tried: Sequence[Joints], count: int
    ) -> list[Joints]:
        """Of the clear poses that should show the tag, those that tell most about the camera's place."""
        low, high = np.array(self.planner.limits.ranges).T
        low, high = (
            np.maximum(low, np.subtract(self.start, SWING)),
            np.minimum(high, np.add(self.start, SWING)),
        )
        joints = np.random.default_rng(len(tried)).uniform(low, high, (_SAMPLES, len(low)))
        links = np.array([self.link_at(row) for row in joints.tolist()])
        usable = np.flatnonzero(self._shows(fit, links))[:_CANDIDATES]
        if len(usable):
            usable = usable[self.planner.around.clearance(joints[usable]) > 0]
        if not len(usable):
            return []
        joints, gains = joints[usable], fit.information(links[usable])
        known = fit.information(np.array([view.link for view in views])).sum(axis=0)
        is_new = np.linalg.norm(joints[:, None] - np.array(tried), axis=2).min(axis=1) > _APART
        chosen: list[Joints] = []
        while len(chosen) < count and is_new.any():
            doubts = np.trace(place_covariance(known + gains), axis1=1, axis2=2)
            best = int(np.where(is_new, doubts, np.inf).argmin())
            chosen.append(as_joints(joints[best]))
            known = known + gains[best]
            is_new &= np.linalg.norm(joints - joints[best], axis=1) > _APART
        return _as_tour(tried[-1], chosen)

    def _shows(self, fit: HandEye, links: Floats) -> Floats:
        lens, poses, corners = self.lens, fit.tag_poses(links), fit.corners(links)
        places = poses[:, :3, 3]
        facing = -(poses[:, :3, 2] * places).sum(axis=1) / np.linalg.norm(places, axis=1)
        shares = np.add(corners, (lens.cx, lens.cy)) / (lens.width, lens.height)
        sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
        # A tag that was smaller where it was found can be read at that size.
        smallest = min(
            _SMALLEST, 0.8 * fit.size * fit.focal / fit.tag_poses(self.link_at(self.start)[None])[0, 2, 3]
        )
        shown: Floats = (
            (places[:, 2] > 2 * fit.size)
            & (facing > math.cos(_STEEPEST))
            & (np.abs(shares - 0.5) < 0.5 - _BORDER).all(axis=(1, 2))
            & (sides.min(axis=1) > smallest)
        )
        return shown


def _as_tour(start: Joints, stops: list[Joints]) -> list[Joints]:
    tour = [start]
    while stops:
        tour.append(min(stops, key=lambda stop: math.dist(stop, tour[-1])))
        stops.remove(tour[-1])
    return tour[1:]
