import math

import pytest
from geometry_msgs import msg as geometry
from nav_msgs import msg as nav
from rclpy.serialization import deserialize_message, serialize_message
from test_msgs import message_fixtures
from test_msgs import msg as samples

from missiontree.core.geometry import Pose
from missiontree.core.units import read_quantity
from missiontree.drivers.ros.fields import Composer, to_fields
from missiontree.drivers.ros.geometry import pose_in, time_message

compose = Composer(time_message(12.5), "map").message


@pytest.mark.parametrize(
    "kind",
    [
        "BasicTypes",
        "Arrays",
        "BoundedSequences",
        "UnboundedSequences",
        "Nested",
        "Strings",
        "WStrings",
        "Builtins",
    ],
)
def test_every_kind_of_field_survives_the_trip_through_plain_data_and_the_wire(kind):
    for sample in message_fixtures.get_test_msg(kind):
        fields = to_fields(sample)
        wire = serialize_message(compose(type(sample), fields))
        assert to_fields(deserialize_message(wire, type(sample))) == fields


def test_poses_paths_times_and_units_may_be_written_as_in_a_mission():
    stamped = compose(
        geometry.PoseStamped, {"header": {"stamp": "now"}, "pose": {"x": 1, "y": 2, "yaw": "90 deg"}}
    )
    assert stamped.header.stamp == time_message(12.5)
    assert pose_in(stamped).yaw == pytest.approx(math.pi / 2)
    assert compose(geometry.Quaternion, {"yaw": "180 deg"}).z == pytest.approx(1)
    assert compose(geometry.Vector3, {"x": read_quantity("250 mm"), "y": 1}) == geometry.Vector3(
        x=0.25, y=1.0
    )
    assert compose(samples.Builtins, {"duration_value": "1500 ms"}).duration_value.nanosec == 500_000_000
    path = compose(nav.Path, [[0, 0], [0, 2]])
    assert [pose_in(pose) for pose in path.poses] == [Pose(0, y, pytest.approx(math.pi / 2)) for y in (0, 2)]


@pytest.mark.parametrize(
    ("kind", "fields", "complaint"),
    [
        (samples.BasicTypes, {"int8_value": 128}, "int8_value: must be from -128 to 127"),
        (samples.BasicTypes, {"uint32_value": 1.5}, "expected a whole number"),
        (samples.BasicTypes, {"float64_value": "fast"}, "expected a finite number"),
        (samples.BasicTypes, "hello", "expected a map with the fields of test_msgs/BasicTypes"),
        (samples.Arrays, {"bool_values": [True]}, "expected 3 values"),
        (samples.Arrays, {"string_values": "abc"}, "expected a list"),
        (samples.BoundedSequences, {"int8_values": [1] * 4}, "at most 3 values"),
        (samples.Strings, {"bounded_string_value": "x" * 23}, "at most 22 characters"),
        (geometry.Twist, {"linear": {"w": 1}}, "linear: geometry_msgs/Vector3 has no field 'w'"),
    ],
)
def test_a_value_that_does_not_fit_is_refused_by_name(kind, fields, complaint):
    with pytest.raises(ValueError, match=complaint):
        compose(kind, fields)
