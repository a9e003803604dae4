"""These take anything shaped like a message, so they need no ROS."""

import math
from types import SimpleNamespace as Message

import numpy as np
import pytest

from missiontree.config.robot import Lidar
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.drivers.ros.scans import from_cloud, from_laser
from missiontree.drivers.ros.transforms import Transforms, matrix_of, pose_of

LEVEL = matrix_of(ORIGIN)


def laser(ranges, first=0.0, step=math.pi / 2):
    limits = {"range_min": 0.1, "range_max": 10.0}
    return Message(
        header=Message(frame_id="laser"), angle_min=first, angle_increment=step, ranges=ranges, **limits
    )


def cloud(points, dtype="<f4"):
    """With a field before x and padding after z, as real lidars have."""
    rows = np.array([(99, *point, 0) for point in points], dtype)
    size, kind = rows.itemsize, 7 if rows.itemsize == 4 else 8
    fields = [Message(name=name, offset=size * (1 + i), datatype=kind) for i, name in enumerate("xyz")]
    shape = {"height": 1, "width": len(points), "point_step": 5 * size, "row_step": rows.nbytes}
    return Message(fields=fields, data=rows.tobytes(), is_bigendian=dtype[0] == ">", **shape)


def link(parent, child, x=0.0, y=0.0, yaw=0.0):
    rotation = Message(x=0.0, y=0.0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    transform = Message(translation=Message(x=x, y=y, z=0.0), rotation=rotation)
    return Message(header=Message(frame_id=parent), child_frame_id=child, transform=transform)


def test_zero_is_no_reading_and_minus_infinity_is_something_too_close():
    scan = from_laser(laser([0.0, -math.inf, math.nan, 10.0, 0.05, 2.0]), 0.0, LEVEL)
    np.testing.assert_equal(scan.ranges, [math.nan, 0.1, math.nan, math.inf, math.nan, 2.0])


def test_a_lidar_that_sweeps_clockwise_sees_the_same_points():
    scan = from_laser(laser([2.0, 1.0], first=math.pi / 2, step=-math.pi / 2), 0.0, LEVEL)
    assert scan.points == pytest.approx(np.array([(1, 0), (0, 2)]))


def test_a_lidar_mounted_upside_down_is_mirrored():
    placement = matrix_of(Pose(0.5, 0)) @ np.diag((1, -1, -1, 1))
    assert from_laser(laser([1.0, 2.0]), 0.0, placement).points == pytest.approx(
        np.array([(0.5, -2), (1.5, 0)])
    )


@pytest.mark.parametrize(
    ("message", "placement", "complaint"),
    [
        (laser([]), LEVEL, "it needs ranges"),
        (laser([1.0, 1.0], step=0.0), LEVEL, "angle_increment"),
        (laser([1.0, 1.0], first=math.nan), LEVEL, "not finite"),
        (laser([1.0, 1.0]), np.eye(4)[[2, 1, 0, 3]], "'laser' is not level"),
    ],
)
def test_a_scan_that_cannot_be_trusted_is_refused(message, placement, complaint):
    with pytest.raises(ValueError, match=complaint):
        from_laser(message, 0.0, placement)


@pytest.mark.parametrize("dtype", ["<f4", ">f4", "<f8"])
def test_a_cloud_gives_the_nearest_point_between_the_heights_on_each_beam(dtype):
    floor, ceiling, broken = (0, 1, -0.3), (0, 1, 0.8), (math.nan, 0, 0)
    message = cloud([(0, 3, 0), (0, 2, 0.5), floor, ceiling, broken], dtype)
    scan = from_cloud(message, 0.0, matrix_of(Pose(1, 0, -math.pi / 2), 0.3), Lidar(), (0.05, 1.0))
    assert scan.points == pytest.approx(np.array([(3.0, 0.0)]), abs=0.02)


def test_a_cloud_that_is_cut_short_or_lacks_a_field_is_refused():
    message = cloud([(1, 0, 0), (2, 0, 0)])
    message.data = message.data[:-12]
    with pytest.raises(ValueError, match="shorter than"):
        from_cloud(message, 0.0, LEVEL, Lidar(), (0, 1))
    del message.fields[2]
    with pytest.raises(ValueError, match="x, y and z"):
        from_cloud(message, 0.0, LEVEL, Lidar(), (0, 1))


def test_transforms_lead_up_one_branch_and_down_another_and_are_as_old_as_their_oldest_link():
    frames = Transforms()
    frames.add(link("map", "base", x=9), arrival=1.0)
    frames.add(link("/base", "/laser", x=1, yaw=math.pi / 2))
    frames.add(link("base", "camera", x=1, y=2), arrival=5.0)
    matrix, oldest = frames.find("camera", "laser")
    pose = pose_of(matrix)
    assert (pose.x, pose.y, pose.yaw, oldest) == pytest.approx((2, 0, -math.pi / 2, 5.0))
    assert frames.find("camera", "map")[1] == 1.0


def test_frames_that_form_a_loop_lead_nowhere_else():
    frames = Transforms()
    frames.add(link("a", "b"))
    frames.add(link("b", "a"))
    assert frames.find("a", "map") is None


@pytest.mark.parametrize(
    ("step", "between_beams", "sweep"),
    [(1, 0.01, 0.02), (-1, 0.01, -0.02), (1, -0.01, -0.02)],
)
def test_the_sweep_follows_the_order_in_which_the_beams_were_taken(step, between_beams, sweep):
    message = laser([1.0, 2.0, 3.0], step=step)
    message.time_increment = between_beams
    assert from_laser(message, 0.0, LEVEL).sweep == pytest.approx(sweep)
