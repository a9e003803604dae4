"""Where a camera sits, from how one tag looks in several poses of the arm.

One of the two rides on the gripper. The tag's place and size are fitted too, so neither needs measuring: the
scale comes from the arm's own motion.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Floats
from missiontree.skills.vision.camera_model import CameraModel
from missiontree.skills.vision.interface import TAG_CORNERS

LEAST_VIEWS = 10
_UNIT_LENS = CameraModel(2, 2, 1.0, 1.0, 0.0, 0.0)  # whose pixels are x/z and y/z
_LEAST_TURN = 0.12  # rad, root mean square, about the axis that the poses turn least about but one
_LEAST_NOISE = 0.3  # pixels that are assumed, however well the views agree
_WORST_MISS = 0.006  # m at the tag, root mean square; a RoArm's backlash makes half of that
_WORST_DOUBT = 0.005  # m
_OUTLIER = 2.0  # pixels from which a miss counts for less
_STEP = 1e-6
_PLACE = slice(3, 6)  # of the camera, among the unknowns


class TagView(NamedTuple):
    link: Floats  # 4 x 4, from the frame that carries the camera to the one that carries the tag
    corners: Floats  # 4 x 2: x/z and y/z in the optical frame, clockwise from the tag's top left


@dataclass(frozen=True, eq=False)
class HandEye:
    mount: Floats  # 4 x 4, from the optical frame to the one that carries the camera
    tag: Floats  # 4 x 4, from the tag's frame to the one that carries it
    size: float
    focal: float  # pixels
    swell: float = 0.0  # pixels by which blur and thresholds push each corner outwards

    def tag_poses(self, links: Floats) -> Floats:
        """For N x 4 x 4 links, the tag's poses in the optical frame."""
        return np.linalg.inv(links @ self.mount) @ self.tag

    def corners(self, links: Floats) -> Floats:
        """N x 4 x 2, in pixels from the picture's centre."""
        poses = self.tag_poses(links)
        points = self.size * TAG_CORNERS @ poses[:, :3, :3].transpose(0, 2, 1) + poses[:, None, :3, 3]
        pixels = self.focal * points[..., :2] / np.maximum(points[..., 2:], 1e-3)
        out = pixels - pixels.mean(axis=1, keepdims=True)
        swollen: Floats = pixels + self.swell * out / (np.linalg.norm(out, axis=2, keepdims=True) + 1e-9)
        return swollen

    def moved(self, step: Floats) -> HandEye:
        """By the 14 unknowns: turn and place of the camera, the same of the tag, its size, and the swell."""
        mount, tag = _shifted(self.mount, step[:6]), _shifted(self.tag, step[6:12])
        size = self.size * math.exp(np.clip(step[12], -9, 9))
        return HandEye(mount, tag, size, self.focal, self.swell + step[13])

    def information(self, links: Floats) -> Floats:
        """N x 14 x 14: what a view from each link tells of the unknowns, at a pixel of noise."""
        here = _measures(self.corners(links))
        slopes = [(_measures(self.moved(step).corners(links)) - here) / _STEP for step in _STEP * np.eye(14)]
        information: Floats = np.einsum("ink,jnk->nij", slopes, slopes)
        return information


class Quality(NamedTuple):
    miss: float  # pixels, root mean square, of the tag's centre
    doubt: float  # m; the standard deviation of the camera's place, in its worst direction


def fit_hand_eye(views: Sequence[TagView], focal: float, guess: Floats, size: float) -> HandEye:
    """The best fit, however poor; see `judge`. The `guess` at the mount and the tag's `size` may be far off."""
    from missiontree.skills.vision.tags import tag_pose

    links = np.array([view.link for view in views])
    seen = _measures(focal * np.array([view.corners for view in views]))
    found = (tag_pose(view.corners, size, _UNIT_LENS) for view in views)
    poses = np.array([np.eye(4) if pose is None else pose for pose in found])

    def refined(mount: Floats) -> tuple[float, HandEye]:
        def misses(step: Floats) -> Floats:
            return np.append(_measures(start.moved(step).corners(links)) - seen, step[13])

        tags = links @ mount @ poses
        tag = _pose(Rotation.from_matrix(tags[:, :3, :3]).mean(), tags[:, :3, 3].mean(axis=0))
        start = HandEye(mount, tag, size, focal)
        best = least_squares(
            misses, np.zeros(14), loss="soft_l1", f_scale=_OUTLIER, x_scale="jac", max_nfev=60
        )
        return best.cost, start.moved(best.x)

    return min(map(refined, (guess, _closed_form(links, poses))), key=lambda each: each[0])[1]


def insist_on_variety(views: Sequence[TagView]) -> None:
    """Raises SkillFailure for poses from which no method could tell the mount."""
    if len(views) < LEAST_VIEWS:
        message = f"the tag was seen in only {len(views)} poses, and it takes {LEAST_VIEWS}"
        raise SkillFailure(
            "too_few_poses", f"{message}; use a larger tag, or put it nearer the middle of the view"
        )
    turns = np.array([view.link[:3, :3] for view in views])
    # A direction that no pose turns stays the same in all, and the camera may slide along it unnoticed.
    least = np.linalg.svd((turns - turns.mean(axis=0)).reshape(-1, 3), compute_uv=False)[-1]
    if least / math.sqrt(len(views)) < _LEAST_TURN:
        message = "the poses turn the gripper about one axis only, or too little, which cannot show the mount"
        raise SkillFailure("degenerate_poses", f"{message}; give the arm more room, or wider arm.limits")


def judge(fit: HandEye, views: Sequence[TagView]) -> Quality:
    """Raises SkillFailure unless the views determine the mount, and agree on it."""
    insist_on_variety(views)
    links = np.array([view.link for view in views])
    off = (fit.corners(links) - fit.focal * np.array([view.corners for view in views])).mean(axis=1)
    pixels = np.linalg.norm(off, axis=1)
    metres = math.sqrt(np.mean((pixels * fit.tag_poses(links)[:, 2, 3] / fit.focal) ** 2))
    if not metres <= _WORST_MISS:
        raise SkillFailure(
            "no_match",
            f"no one mount explains the pictures, which miss by {metres * 1000:.0f} mm; check camera.attached_to, "
            "the lens's calibration, and that neither the tag nor the camera is loose",
        )
    miss = math.sqrt(np.mean(pixels**2))
    spread = np.linalg.eigvalsh(place_covariance(fit.information(links).sum(axis=0)))[-1]
    noise = miss * math.sqrt(len(views) / (2 * len(views) - 9))  # nine unknowns have soaked some of it up
    doubt = max(noise, _LEAST_NOISE) * math.sqrt(spread)
    if not doubt <= _WORST_DOUBT:
        message = f"these poses leave the camera's place in doubt by {doubt * 1000:.0f} mm"
        raise SkillFailure("degenerate_poses", f"{message}; use a larger tag, or give the arm more room")
    return Quality(miss, doubt)


def place_covariance(information: Floats) -> Floats:
    """Of the camera's place, for one sum of `HandEye.information` or for many."""
    prior = np.diag([*[1e-3] * 13, 1.0])
    return np.asarray(np.linalg.inv(information + prior)[..., _PLACE, _PLACE], np.float64)


def _measures(corners: Floats) -> Floats:
    """The centre, and the corners from it. An error in a joint shifts all four alike, so it counts once."""
    centre = corners.mean(axis=1, keepdims=True)
    return np.concatenate((centre, corners - centre), axis=1).reshape(len(corners), -1)


def _closed_form(links: Floats, poses: Floats) -> Floats:
    """Park and Martin's turn; then the place, linearly, with the tag's place and scale."""
    arm, tag = Rotation.from_matrix(links[:, :3, :3]), Rotation.from_matrix(poses[:, :3, :3])
    first, second = np.array([*itertools.combinations(range(len(links)), 2)]).T
    axes = (arm[first].inv() * arm[second]).as_rotvec().T @ (tag[first] * tag[second].inv()).as_rotvec()
    left, _, right = np.linalg.svd(axes)
    turn = Rotation.from_matrix(left @ np.diag((1, 1, np.linalg.det(left @ right))) @ right)
    towards = (arm * turn).apply(poses[:, :3, 3])[..., None]
    rows = np.concatenate((links[:, :3, :3], np.tile(-np.eye(3), (len(links), 1, 1)), towards), axis=2)
    return _pose(turn, np.linalg.lstsq(rows.reshape(-1, 7), -links[:, :3, 3].ravel(), rcond=None)[0][:3])


def _shifted(pose: Floats, step: Floats) -> Floats:
    moved = _pose(Rotation.from_rotvec(step[:3]), pose[:3, 3] + step[3:])
    moved[:3, :3] = moved[:3, :3] @ pose[:3, :3]
    return moved


def _pose(turn: Rotation, place: Floats) -> Floats:
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = turn.as_matrix(), place
    return pose
