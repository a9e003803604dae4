import math
from dataclasses import fields

import mcap.writer
import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from missiontree.core.errors import InputError
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.drivers.logs.reader import read_log
from tests.building import gap

MOUNT = Pose(0.2, 0.1, 0.5)


class Bag:
    """Gathers messages, and writes them as `bag` (ROS 1), `sqlite3` or `mcap`."""

    def __init__(self, folder, kind="sqlite3"):
        self.kind, self.path, self.entries = kind, folder / ("a.bag" if kind == "bag" else "a"), []
        self.store = get_typestore(Stores.ROS1_NOETIC if kind == "bag" else Stores.LATEST)
        if "tf2_msgs/msg/TFMessage" not in self.store.types:
            definition = "geometry_msgs/TransformStamped[] transforms"
            self.store.register(get_types_from_msg(definition, "tf2_msgs/msg/TFMessage"))

    def new(self, name, *values):
        return self.store.types[name.replace("/", "/msg/")](*values)

    def header(self, time, frame):
        stamp = self.new("builtin_interfaces/Time", int(time), round(time % 1 * 1e9))
        has_seq = len([f for f in fields(self.store.types["std_msgs/msg/Header"]) if f.name == "seq"])
        return self.new("std_msgs/Header", *[0] * has_seq, stamp, frame)

    def parts(self, pose, kind):
        turn = self.new("geometry_msgs/Quaternion", 0, 0, math.sin(pose.yaw / 2), math.cos(pose.yaw / 2))
        return self.new(kind, pose.x, pose.y, 0), turn

    def uncertain(self, pose):
        exact = self.new("geometry_msgs/Pose", *self.parts(pose, "geometry_msgs/Point"))
        return self.new("geometry_msgs/PoseWithCovariance", exact, np.zeros(36))

    def add(self, topic, name, *values):
        serialize = self.store.serialize_ros1 if self.kind == "bag" else self.store.serialize_cdr
        message = self.new(name, *values)
        self.entries.append([topic, message.__msgtype__, bytes(serialize(message, message.__msgtype__))])

    def scan(self, time, topic="/scan"):
        ranges = np.array([1, 2, math.inf, 0], np.float32)
        values = -1, 0.5, 0.5, 0, 0, 0.1, 10, ranges, ranges[:0]
        self.add(topic, "sensor_msgs/LaserScan", self.header(time, "laser"), *values)

    def odometry(self, time, pose):
        still = self.new("geometry_msgs/Twist", *[self.new("geometry_msgs/Vector3", 0, 0, 0)] * 2)
        twist = self.new("geometry_msgs/TwistWithCovariance", still, np.zeros(36))
        self.add(
            "/odom", "nav_msgs/Odometry", self.header(time, "odom"), "base_link", self.uncertain(pose), twist
        )

    def fix(self, time, pose):
        self.add(
            "/amcl_pose",
            "geometry_msgs/PoseWithCovarianceStamped",
            self.header(time, "map"),
            self.uncertain(pose),
        )

    def link(self, time, parent, child, pose, topic="/tf"):
        transform = self.new("geometry_msgs/Transform", *self.parts(pose, "geometry_msgs/Vector3"))
        link = self.new("geometry_msgs/TransformStamped", self.header(time, parent), child, transform)
        self.add(topic, "tf2_msgs/TFMessage", [link])

    def drive(self):
        """One metre a second along x, with a scan between each two readings of the odometry."""
        self.link(0, "base_link", "laser", MOUNT, "/tf_static")
        for second in range(3):
            self.odometry(100 + second, Pose(second))
            self.scan(100.25 + second)
        self.odometry(103, Pose(3))
        return self

    def write(self, compression=None):
        if self.kind == "bag":
            writer = rosbag1.Writer(self.path)
            if compression:
                writer.set_compression(writer.CompressionFormat[compression])
        else:
            writer = rosbag2.Writer(
                self.path, version=9, storage_plugin=rosbag2.StoragePlugin[self.kind.upper()]
            )
        with writer:
            types = {topic: kind for topic, kind, _ in self.entries}
            connections = {
                t: writer.add_connection(t, kind, typestore=self.store) for t, kind in types.items()
            }
            for index, (topic, _, raw) in enumerate(self.entries, 1):
                writer.write(connections[topic], index, raw)
        return self.path

    def read(self, **options):
        return read(self.write(), **options)


def read(path, **options):
    notes = []
    return list(read_log(path, notes, **options)), [note.message for note in notes]


@pytest.mark.parametrize("kind", ["bag", "sqlite3", "mcap"])
def test_each_scan_gets_its_mount_and_the_odometry_of_its_own_time(tmp_path, kind):
    records, notes = Bag(tmp_path, kind).drive().read()
    assert [record.odometry.x for record in records] == pytest.approx([0.25, 1.25, 2.25])
    scan = records[0].scan
    assert (scan.stamp, records[0].pose, notes) == (100.25, None, [])
    assert gap(scan.mount, MOUNT) < 1e-9
    assert np.array_equal(scan.ranges, [1, 2, math.inf, math.nan], equal_nan=True)


@pytest.mark.parametrize(
    ("kind", "file"), [("sqlite3", "metadata.yaml"), ("sqlite3", "a.db3"), ("mcap", "a.mcap")]
)
def test_a_file_inside_a_ros_2_bag_may_be_named(tmp_path, kind, file):
    assert len(read(Bag(tmp_path, kind).drive().write() / file)[0]) == 3


@pytest.mark.parametrize("source", ["topic", "tf"])
def test_map_frame_poses_come_from_a_topic_or_from_tf_and_only_if_wanted(tmp_path, source):
    bag, frame = Bag(tmp_path), Pose(5, 6, math.pi / 2)
    bag.fix(100, frame) if source == "topic" else bag.link(100, "map", "odom", frame)
    path = bag.drive().write()
    assert gap(read(path)[0][1].pose, Pose(5, 7.25, math.pi / 2)) < 1e-9
    assert read(path, poses=False)[0][1].pose is None


def test_odometry_may_be_on_tf_alone_and_a_missing_mount_is_warned_about(tmp_path):
    bag = Bag(tmp_path)
    bag.link(1, "odom", "base_footprint", ORIGIN)
    bag.scan(1.5)
    bag.link(2, "odom", "base_footprint", Pose(0, 1))
    (record,), (note,) = bag.read()
    assert record.odometry == Pose(0, 0.5)
    assert "where 'laser' is on 'base_footprint'" in note


def test_a_point_cloud_is_cut_to_a_band_and_flattened(tmp_path):
    bag = Bag(tmp_path)
    bag.link(0, "base_link", "velodyne", ORIGIN, "/tf_static")
    bag.odometry(1, ORIGIN)
    points = np.array([(1, 0, 0), (2, 0, 0.3), (3, 0, 0.3), (0, 2, 5)], np.float32)
    axes = [bag.new("sensor_msgs/PointField", axis, 4 * index, 7, 1) for index, axis in enumerate("xyz")]
    layout = 1, 4, axes, False, 12, 48, points.view(np.uint8).reshape(-1), True
    bag.add("/points", "sensor_msgs/PointCloud2", bag.header(1, "velodyne"), *layout)
    assert bag.read()[0][0].scan.points == pytest.approx(np.array([(2, 0)]), abs=0.02)


def test_a_choice_of_topics_is_left_to_the_user(tmp_path):
    bag = Bag(tmp_path).drive()
    bag.scan(102.5, "/rear/scan")
    path = bag.write()
    with pytest.raises(InputError, match="/rear/scan, /scan; add --topic scan=TOPIC"):
        read(path)
    with pytest.raises(InputError, match=r"no scan on '/raer/scan'.*/rear/scan"):
        read(path, topics={"scan": "/raer/scan"})
    assert len(read(path, topics={"scan": "rear/scan"})[0]) == 1


def test_a_cut_off_last_message_is_a_warning(tmp_path):
    bag = Bag(tmp_path).drive()
    bag.entries[-1][2] = bag.entries[-1][2][:40]
    records, (note,) = bag.read()
    assert len(records) == 3
    assert "cut off" in note


def test_any_other_damaged_message_is_named(tmp_path):
    bag = Bag(tmp_path).drive()
    bag.entries[4][2] = bag.entries[4][2][:40]
    with pytest.raises(InputError, match="message 2 on /scan cannot be decoded"):
        bag.read()


def test_odometry_that_is_not_finite_is_named(tmp_path):
    bag = Bag(tmp_path).drive()
    bag.odometry(104, Pose(math.nan))
    with pytest.raises(InputError, match=r"message 5 on /odom: .* not finite"):
        bag.read()


@pytest.mark.parametrize(("missing", "complaint"), [("/scan", "no scans"), ("/odom", "no Odometry topic")])
def test_a_bag_without_scans_or_odometry_is_refused(tmp_path, missing, complaint):
    bag = Bag(tmp_path).drive()
    bag.entries = [entry for entry in bag.entries if entry[0] != missing]
    with pytest.raises(InputError, match=complaint):
        bag.read()


def test_a_ros_1_bag_cut_anywhere_gives_what_came_before(tmp_path):
    bag = Bag(tmp_path, "bag").drive()
    path, last_scan = bag.write(), bag.entries[-2][2]
    content = path.read_bytes()
    for extra, scans in ((-20, 2), (-2, 2), (10, 2), (len(last_scan), 3), (len(last_scan) + 400, 3)):
        path.write_bytes(content[: content.index(last_scan) + extra])
        records, (note,) = read(path)
        assert (len(records), records[1].odometry.x) == (scans, 1.25)
        assert gap(records[0].scan.mount, MOUNT) < 1e-9
        assert "cut off" in note


@pytest.mark.parametrize("compression", ["BZ2", "LZ4"])
def test_a_compressed_ros_1_bag_that_lost_its_index_is_read(tmp_path, compression):
    path = Bag(tmp_path, "bag").drive().write(compression)
    path.write_bytes(path.read_bytes()[:-30])
    records, (note,) = read(path)
    assert len(records) == 3
    assert "cut off" in note


def test_a_ros_2_recording_that_was_killed_gives_what_came_before(tmp_path):
    bag, file = Bag(tmp_path, "mcap").drive(), tmp_path / "a_0.mcap"
    with file.open("wb") as stream:
        writer, channels = (
            mcap.writer.Writer(stream, chunk_size=1, compression=mcap.writer.CompressionType.NONE),
            {},
        )
        writer.start("ros2")
        for index, (topic, kind, raw) in enumerate(bag.entries):
            if topic not in channels:
                channels[topic] = writer.register_channel(
                    topic, "cdr", writer.register_schema(kind, "ros2msg", b"")
                )
            writer.add_message(channels[topic], index, raw, index)
        writer.finish()
    content = file.read_bytes()
    for extra in (-30, 0, 20):
        file.write_bytes(content[: content.index(bag.entries[-2][2]) + extra])
        records, (note,) = read(tmp_path)
        assert len(records) == 2
        assert "cut off" in note


def test_a_ros_2_database_needs_no_metadata_file(tmp_path):
    path = Bag(tmp_path).drive().write()
    (path / "metadata.yaml").unlink()
    assert len(read(path)[0]) == 3


def test_what_is_no_bag_is_refused(tmp_path):
    with pytest.raises(InputError, match="no ROS 2 bag"):
        read(tmp_path)
    (tmp_path / "a.bag").write_text("groceries")
    with pytest.raises(InputError, match="cannot read the bag"):
        read(tmp_path / "a.bag")


def ekf_bag(folder, frame):
    """The wheels' topic veers off; TF has the EKF's odometry, and the map frame above it."""
    bag = Bag(folder)
    for second in range(4):
        bag.link(100 + second, "base_footprint", "base_link", Pose(0.1))
        bag.link(100 + second, "base_link", "laser", MOUNT)
        bag.link(100 + second, frame, "base_footprint", Pose(second))
        bag.link(100 + second, "map", frame, Pose(5, 6, math.pi / 2))
        bag.odometry(100 + second, Pose(second, second, second / 3))
        bag.scan(100.25 + second)
    return bag


@pytest.mark.parametrize("frame", ["odom", "odom_combined", "robot1/odom", "fused"])
def test_odometry_and_pose_come_wholly_from_tf_whatever_the_frame_is_called(tmp_path, frame):
    records, notes = ekf_bag(tmp_path, frame).read()
    assert notes == []
    assert gap(records[2].odometry, Pose(2.25)) < 1e-9
    assert gap(records[2].pose, Pose(5, 8.25, math.pi / 2)) < 1e-9
    assert gap(records[2].scan.mount, Pose(0.1).compose(MOUNT)) < 1e-9


def test_a_named_topic_gives_the_odometry_but_not_the_pose(tmp_path):
    record = ekf_bag(tmp_path, "odom").read(topics={"odometry": "/odom"})[0][2]
    assert gap(record.odometry, Pose(2.25, 2.25, 0.75)) < 1e-9
    assert gap(record.pose, Pose(5, 8.35, math.pi / 2)) < 1e-9


def test_a_fixed_frame_above_the_base_is_not_taken_for_the_odometry(tmp_path):
    bag = Bag(tmp_path)
    bag.link(99, "floor", "base_link", Pose(0.1))
    assert [record.odometry.x for record in bag.drive().read()[0]] == pytest.approx([0.25, 1.25, 2.25])
