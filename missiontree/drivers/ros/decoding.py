"""Messages as readings. A message that cannot be trusted raises ValueError; one that says nothing gives None."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from visualization_msgs.msg import Marker

from missiontree.config.robot import Lidar, Robot
from missiontree.core.geometry import Floats, clamp
from missiontree.core.grid import OCCUPIED, UNKNOWN, Grid
from missiontree.core.observation import (
    ArmState,
    Battery,
    Bumper,
    Detection,
    Detections,
    Imu,
    Joystick,
    Odometry,
    PoseFix,
)
from missiontree.core.scan import Scan
from missiontree.drivers.ros import scans
from missiontree.drivers.ros.frames import Frames
from missiontree.drivers.ros.geometry import map_pose_in, pose_in, twist_in
from missiontree.drivers.ros.transforms import finite, matrix_of, yaw_of


class Decoder:
    """Each public method is named in `topics.SOURCES` and takes a message and its mission time."""

    def __init__(self, robot: Robot, frames: Frames) -> None:
        self._settings = robot.ros
        self._lidar = robot.lidar or Lidar()
        self._frames = frames
        self.guess = ""  # why the last scan's place on the robot was not known
        self._grid: Grid | None = None
        self._joints: dict[str, tuple[float, float, float | None]] = {}  # stamp, position and effort

    def odometry(self, message: Any, stamp: float) -> Odometry:
        pose = pose_in(message)
        assert pose is not None
        finite(pose.x, pose.y, pose.yaw)
        return Odometry(stamp, pose, twist_in(message))

    def imu(self, message: Any, stamp: float) -> Imu:
        placement = self._placement(message.header)
        turn = np.eye(3) if placement is None else placement[:3, :3]
        rates, push, q = message.angular_velocity, message.linear_acceleration, message.orientation
        rate = float(turn[2] @ (rates.x, rates.y, rates.z))
        finite(rate)
        # A covariance of -1 marks what is not measured; many drivers just leave the orientation as it is made.
        has_yaw = message.orientation_covariance[0] != -1 and any((q.x, q.y, q.z)) and turn[2, 2] > 0.99
        yaw = yaw_of(q) if has_yaw and math.isfinite(yaw_of(q)) else None
        x, y, z = (turn @ (push.x, push.y, push.z)).tolist()
        has_push = message.linear_acceleration_covariance[0] != -1 and math.isfinite(x + y + z)
        return Imu(stamp, rate, yaw, (x, y, z) if has_push else None)

    def laser(self, message: Any, stamp: float) -> Scan:
        return scans.from_laser(message, stamp, self._lidar_placement(message.header))

    def cloud(self, message: Any, stamp: float) -> Scan:
        placement = self._lidar_placement(message.header)
        return scans.from_cloud(message, stamp, placement, self._lidar, self._settings.cloud_heights)

    def battery(self, message: Any, stamp: float) -> Battery:
        charge = message.percentage
        if math.isnan(charge) and message.capacity > 0:
            charge = message.charge / message.capacity
        if not math.isfinite(charge):
            raise ValueError("it gives neither a percentage nor a charge and a capacity")
        share = charge / 100 if charge > 1.5 else charge  # some drivers count to 100
        # BatteryState's power_supply_status: 0 unknown, 1 charging, 2 discharging, 3 not charging, 4 full.
        charging = message.power_supply_status in (1, 4) if message.power_supply_status else None
        return Battery(
            stamp, clamp(share, 0.0, 1.0), message.voltage if message.voltage > 0 else None, charging
        )

    def bumper(self, message: Any, stamp: float) -> Bumper:
        return Bumper(stamp, bool(message.data))

    def joystick(self, message: Any, stamp: float) -> Joystick:
        return Joystick(stamp, twist_in(message))

    def pose(self, message: Any, stamp: float) -> PoseFix:
        return PoseFix(stamp, map_pose_in(message, self._settings.map_frame))

    def grid(self, message: Any, stamp: float) -> Grid:
        info, origin = message.info, pose_in(message.info.origin)
        assert origin is not None
        finite(info.resolution, origin.x, origin.y, origin.yaw)
        if info.resolution <= 0 or not 0 < len(message.data) == info.width * info.height:
            raise ValueError("it needs a resolution, and as many cells as its width and height say")
        if message.header.frame_id.lstrip("/") not in ("", self._settings.map_frame):
            raise ValueError(f"its frame is '{message.header.frame_id}', not '{self._settings.map_frame}'")
        cells = np.frombuffer(message.data, np.int8).clip(UNKNOWN, OCCUPIED).reshape(info.height, info.width)
        resolution, last = float(f"{info.resolution:.7g}"), self._grid  # 0.05 travels as a 32-bit float
        # An unchanged map stays the same object, so that nothing is computed from it again.
        if (
            last
            and (last.resolution, last.origin) == (resolution, origin)
            and np.array_equal(last.cells, cells)
        ):
            return last
        self._grid = Grid(cells, resolution, origin)
        return self._grid

    def joints(self, message: Any, stamp: float) -> ArmState | None:
        """Several nodes may share the topic, each with some joints; the oldest joint dates the whole."""
        names = self._settings.arm_joints
        efforts = dict(zip(message.name, message.effort, strict=False))
        ours = {
            name: angle for name, angle in zip(message.name, message.position, strict=False) if name in names
        }
        finite(*ours.values())
        self._joints |= {name: (stamp, angle, efforts.get(name)) for name, angle in ours.items()}
        if not ours or len(self._joints) < len(names):
            return None
        stamps, angles, torques = zip(*(self._joints[name] for name in names), strict=True)
        known = torques[-1] is not None and math.isfinite(torques[-1])
        load = abs(torques[-1]) / self._settings.gripper_stall_effort if known else None
        return ArmState(min(stamps), angles[:5], angles[5], load)

    def detections(self, message: Any, stamp: float) -> Detections:
        seen = []
        for detection in message.detections:
            if detection.results:
                best = max(detection.results, key=lambda result: result.hypothesis.score)
                centre, given = detection.bbox.center.position, best.pose.pose.position
                point = centre if any((centre.x, centre.y, centre.z)) else given
                width, yaw = _narrow_side(detection.bbox, self._placement(message.header))
                x, y, z = self._in_base(point, message.header)
                seen.append(Detection(best.hypothesis.class_id, x, y, z, width=width, yaw=yaw))
        return Detections(stamp, tuple(seen))

    def markers(self, message: Any, stamp: float) -> Detections:
        """A marker's `ns` names the thing, and its `text` lists a container's contents."""
        seen = (
            Detection(m.ns, *self._in_base(m.pose.position, m.header), tuple(filter(None, m.text.split(","))))
            for m in message.markers
            if m.action == Marker.ADD
        )
        return Detections(stamp, tuple(seen))

    def _placement(self, header: Any) -> Floats | None:
        found = self._frames.on_base(header.frame_id)
        return found[0] if found else None

    def _lidar_placement(self, header: Any) -> Floats:
        placement = self._placement(header)
        self.guess = self._frames.why_unplaced(header.frame_id) if placement is None else ""
        return matrix_of(self._lidar.mount, self._settings.lidar_height) if placement is None else placement

    def _in_base(self, point: Any, header: Any) -> tuple[float, float, float]:
        placement = self._placement(header)
        if placement is None:
            raise ValueError(self._frames.why_unplaced(header.frame_id))
        x, y, z, _ = (placement @ (point.x, point.y, point.z, 1.0)).tolist()
        finite(x, y, z)
        return x, y, z


def _narrow_side(box: Any, placement: Floats | None) -> tuple[float | None, float | None]:
    """The lesser of a BoundingBox3D's level sizes, and its direction if the detector has turned the box at all."""
    sizes, turn = (box.size.x, box.size.y, box.size.z), box.center.orientation
    vector, norm = np.array((turn.x, turn.y, turn.z)), math.hypot(turn.x, turn.y, turn.z, turn.w)
    if placement is None or not all(0 < size < math.inf for size in sizes) or not math.isfinite(norm):
        return None, None
    axes = np.eye(3)
    if vector.any():
        axes += 2 * np.cross(vector, np.cross(vector, axes) + turn.w * axes) / norm**2
    axes = axes @ placement[:3, :3].T
    narrow = min(np.abs(axes[:, 2]).argsort()[:2].tolist(), key=lambda axis: sizes[axis])
    return sizes[narrow], math.atan2(axes[narrow, 1], axes[narrow, 0]) if vector.any() else None
