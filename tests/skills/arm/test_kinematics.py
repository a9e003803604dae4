import csv
import math

import numpy as np
import pytest

from missiontree.skills.arm.kinematics import (
    HOME,
    JOINT_RANGES,
    Tip,
    forward,
    hand_axes,
    inverse,
    jacobian,
    singularity_distance,
    skeleton,
    solutions,
)
from tests.support import shared_file

LOW, HIGH = np.array(JOINT_RANGES).T


def random_poses(count):
    return np.random.default_rng(0).uniform(LOW, HIGH, (count, 5))


def test_forward_matches_the_firmware():
    with shared_file("../facts/roarm-m3-fk.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) == 12
    for row in rows:
        tip = forward([float(row[f"{joint}_rad"]) for joint in "bsetr"])
        assert np.multiply(tip.point, 1000) == pytest.approx([float(row[f"{a}_mm"]) for a in "xyz"], abs=1e-3)
        assert tip.pitch == pytest.approx(float(row["tit_rad"]), abs=1e-6)


def test_home_and_upright_follow_from_the_link_lengths():
    assert forward(HOME) == pytest.approx((0.34616, 0, 0.22313, 0))
    assert forward([0] * 5) == pytest.approx((0.04369, 0, 0.55298, -math.pi / 2))


def test_the_skeleton_ends_at_the_tip():
    poses = random_poses(50)
    assert skeleton(poses)[:, 3] == pytest.approx(np.array([forward(pose).point for pose in poses]))


def test_inverse_finds_the_pose_it_is_near_and_every_branch_is_right():
    counts = set()
    for pose in random_poses(1500).tolist():
        tip = forward(pose)
        found = solutions(tip, near=pose)
        counts.add(len(found))
        assert math.dist(found[0], pose) < 1e-6
        for joints in found:
            assert math.dist(forward(joints).point, tip.point) < 1e-8
            assert math.cos(forward(joints).pitch - tip.pitch) > 1 - 1e-12
            assert (joints >= LOW).all()
            assert (joints <= HIGH).all()
    assert counts == {1, 2, 3, 4}


@pytest.mark.parametrize("corner", range(16))
def test_poses_on_the_limits_are_not_lost_to_rounding(corner):
    pose = [*(JOINT_RANGES[joint][corner >> joint & 1] for joint in range(4)), 0.0]
    assert inverse(forward(pose), near=pose) == pytest.approx(pose, abs=1e-6)


def test_a_point_straight_behind_is_reached_from_the_nearer_side():
    behind = Tip(-0.25, 0.0, -0.1, math.pi / 2)
    assert inverse(behind, near=(2, 0, 1.5, 0, 0))[0] == pytest.approx(math.pi)
    assert inverse(behind, near=(-2, 0, 1.5, 0, 0))[0] == pytest.approx(-math.pi)


def test_on_the_axis_the_base_stays_where_it_is():
    assert inverse(Tip(0, 0, 0.5, -math.pi / 2), near=(0.7, 0, 0, 0, 0.2))[::4] == (0.7, 0.2)


def test_out_of_reach_or_of_the_limits_there_is_no_solution():
    assert inverse(Tip(0.6, 0, 0, 0)) is None
    assert inverse(Tip(0.0, 0.3, 0.2, 0), ranges=[(-1, 1), *JOINT_RANGES[1:]]) is None


def test_the_jacobian_matches_finite_differences():
    for pose in random_poses(40):
        for column, step in zip(jacobian(pose).T, np.eye(5) * 1e-6, strict=True):
            moved = np.subtract(forward(pose + step).point, forward(pose - step).point) / 2e-6
            spin = (hand_axes(pose + step) - hand_axes(pose - step)).T @ hand_axes(pose) / 2e-6
            assert column == pytest.approx([*moved, spin[2, 1], spin[0, 2], spin[1, 0]], abs=1e-7)


def test_the_distance_from_a_singularity_is_zero_where_the_jacobian_loses_rank():
    stretched = (0.3, 0.8, math.atan2(30, 236.82), 0.4, 0)
    on_the_axis = inverse(Tip(0, 0, 0.4, -1.0))
    for pose in (stretched, on_the_axis):
        assert singularity_distance(pose) == pytest.approx(0, abs=1e-9)
    assert np.linalg.matrix_rank(jacobian(on_the_axis)[:3], tol=1e-9) == 2
    assert np.linalg.matrix_rank(jacobian(stretched), tol=1e-9) == 4
    assert np.linalg.matrix_rank(jacobian(HOME), tol=1e-9) == 5
    assert singularity_distance(HOME) > 0.05
