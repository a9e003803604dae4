import copy
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from missiontree import Pose, Twist
from missiontree.core.footprint import Footprint, gap_to_point
from missiontree.core.geometry import wrap_angle

numbers = st.floats(-50, 50)
poses = st.builds(Pose, numbers, numbers, numbers)


@given(poses, poses)
def test_composing_undoes_relating(frame, pose):
    back = frame.compose(pose.relative_to(frame))
    assert (back.x, back.y, wrap_angle(back.yaw - pose.yaw)) == pytest.approx((pose.x, pose.y, 0), abs=1e-9)


@given(poses, numbers, numbers)
def test_points_transform_as_poses_do(frame, x, y):
    composed, moved = frame.compose(Pose(x, y)), frame.to_parent(np.array([[x, y]]))
    assert moved[0] == pytest.approx((composed.x, composed.y), abs=1e-9)
    assert frame.to_local(moved)[0] == pytest.approx((x, y), abs=1e-9)


def test_a_constant_twist_drives_an_exact_arc():
    end = Pose().advanced(Twist(1, 0, 1), math.pi / 2)
    assert (end.x, end.y, end.yaw) == pytest.approx((1, 1, math.pi / 2))


def test_a_footprint_knows_its_radii_and_gaps():
    box = Footprint(polygon=[(0.4, 0.3), (-0.4, 0.3), (-0.4, -0.3), (0.4, -0.3)])
    assert (box.inner_radius, box.outer_radius) == pytest.approx((0.3, 0.5))
    gaps = [gap_to_point(box.corners, box.rounding, x, y) for x, y in [(1, 0), (0.7, 0.7), (0.3, 0)]]
    assert gaps == pytest.approx([0.6, 0.5, -0.1])


def test_a_worked_out_pose_is_like_any_other():
    pose = Pose(1.0, 2.0).compose(Pose(0.5))
    assert {pose} == {Pose(1.5, 2.0)} == {copy.deepcopy(pose)}
    with pytest.raises(AttributeError):
        pose.x = 0.0
