import math

import numpy as np
import pytest

from missiontree.config.arm import Arm
from missiontree.config.camera import gripper_pose
from missiontree.core.errors import SkillFailure
from missiontree.skills.calibration.hand_eye import TagView, fit_hand_eye, judge
from missiontree.skills.vision.camera_model import optical_pose

FOCAL, SIZE = 500, 0.055
SQUARE = np.array([(-0.5, 0.5, 0, 1), (0.5, 0.5, 0, 1), (0.5, -0.5, 0, 1), (-0.5, -0.5, 0, 1)]) * (
    SIZE,
    SIZE,
    0,
    1,
)
MOUNT = optical_pose(-0.09, 0.01, 0.05, 0.1, 0.2, -0.1)
TAG = np.eye(4) + np.outer((0.33, 0, 0, 0), (0, 0, 0, 1))
START = np.array((0, 0, 1.4, 1.3, 0))


def views(swing, count=24, level=False, slip=0.0, backlash=0.002):
    """From a wrist camera, with noise on the corners and on the joints."""
    rng, found = np.random.default_rng(1), []
    while len(found) < count:
        joints = START + rng.uniform(-1, 1, 5) * swing
        if level:
            joints[3] = math.pi - joints[1] - joints[2]
        true = gripper_pose(Arm(), joints + rng.normal(0, backlash, 5))
        points = SQUARE @ (np.linalg.inv(true @ MOUNT) @ TAG).T + (slip * (len(found) % 2), 0, 0, 0)
        corners = points[:, :2] / points[:, 2:3] + rng.normal(0, 0.2 / FOCAL, (4, 2))
        if points[:, 2].min() > 0.08 and np.abs(corners).max() < 0.7:
            found.append(TagView(gripper_pose(Arm(), joints), corners))
    return found


def test_it_finds_the_mount_and_the_tags_size_from_a_guess_that_is_upside_down():
    seen = views((0.5, 0.5, 0.6, 0.6, 1.2))
    fit = fit_hand_eye(seen, FOCAL, optical_pose(0, 0, 0, math.pi, 0, 1), 0.03)
    error = math.dist(fit.mount[:3, 3], MOUNT[:3, 3])
    assert error < 0.002
    assert error < 3 * judge(fit, seen).doubt
    assert fit.mount[:3, :3] == pytest.approx(MOUNT[:3, :3], abs=0.01)
    assert fit.size == pytest.approx(SIZE, abs=0.001)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"swing": (0.5, 0.3, 0.3, 0, 1.2), "level": True}, "degenerate_poses"),
        ({"swing": (0, 0.5, 0.6, 0.6, 0)}, "degenerate_poses"),
        ({"swing": 0.1}, "degenerate_poses"),
        ({"swing": 0.6, "count": 6}, "too_few_poses"),
        ({"swing": 0.6, "slip": 0.03}, "no_match"),
    ],
    ids=["pointing down", "parallel joints", "small turns", "few", "a loose tag"],
)
def test_views_that_cannot_determine_the_mount_are_refused(arguments, reason):
    seen = views(**arguments)
    with pytest.raises(SkillFailure) as refusal:
        judge(fit_hand_eye(seen, FOCAL, MOUNT, SIZE), seen)
    assert refusal.value.reason == reason
