"""What RViz shows of a run: the map, the path, the pose, particles, markers, sensors and diagnostics."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import Point, PoseArray, PoseStamped, Vector3
from nav_msgs import msg as nav
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.behaviours.framework.node import nodes_below
from missiontree.core.geometry import ORIGIN, Floats, Pose
from missiontree.drivers.ros.device_publisher import DevicePublisher
from missiontree.drivers.ros.driver import RosDriver
from missiontree.drivers.ros.encoding import grid_message
from missiontree.drivers.ros.geometry import path_message, pose_message
from missiontree.drivers.ros.robot_odometry import RobotOdometry
from missiontree.drivers.ros.tf_message import tf_type
from missiontree.runtime.observer import Frame
from missiontree.runtime.result import Result
from missiontree.runtime.ros.diagnostics import ERROR, OK, WARN, Diagnostics, status
from missiontree.runtime.ros.node_observer import RosObserver
from missiontree.runtime.session import Session

_log = logging.getLogger("missiontree")
_DRAW_PERIOD = 0.25  # s of host time between two drawings of particles and markers
# Messages are built in Python, inside the control loop, so their sizes are capped.
_MOST_PARTICLES = 200
_MOST_POINTS = 1000
_PATH_POSES = 200
# RViz must place a scan that is newer than the last map -> odom, so that transform is dated ahead.
_TRANSFORM_LEAD = 0.2  # s


class RosDisplay(RosObserver):
    """It publishes nothing that the run itself takes from ROS."""

    _diagnostics: Diagnostics | None = None

    def start(self, session: Session) -> None:
        super().start(session)
        node, context = self.node, session.context
        self._from_ros = {
            d for each in session.rig.drivers if isinstance(each, RosDriver) for d in each.devices
        }
        self._settings = context.robot.ros
        self._publisher = DevicePublisher(
            node, context.robot, context.devices - self._from_ros, simulated=session.virtual_time
        )
        self._map = (
            None if "map" in self._from_ros else node.publisher(nav.OccupancyGrid, "map", latched=True)
        )
        self._path = node.publisher(nav.Path, "global_path", latched=True)
        self._pose = node.publisher(PoseStamped, "~/pose")
        self._particles = node.publisher(PoseArray, "~/particles")
        self._markers = node.publisher(MarkerArray, "~/markers")
        self._diagnostics = Diagnostics(node, context.robot.name, context.devices, session.gate.sensors)
        self._robot_frames = RobotOdometry(node, self._settings) if "odometry" in self._from_ros else None
        self._shown_map: object = None
        self._shown_path: object = None
        self._drawn_at = -math.inf
        self._show_map()
        if not tf_type():
            _log.warning("tf2_msgs is not installed, so no transforms are published; the rest works")

    def tick(self, frame: Frame) -> None:
        self._publisher.publish(frame.observation)
        self._show_map()
        path = self.session.context.overlays.get("path")
        if path is not None and path is not self._shown_path:
            self._shown_path = path
            if len(path.points) > _PATH_POSES:
                path = path.resampled(path.length / _PATH_POSES or 1.0)
            self._path.publish(path_message(path, self._header()))
        self._show_pose()
        self._show_the_rest()

    def idle(self) -> None:
        if self.session.virtual_time:  # otherwise a paused run still ticks
            self._show_pose()
            self._show_the_rest()

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        try:
            if self._diagnostics is not None:
                failure = result.failure
                details = {"reason": failure.reason, "detail": failure.message} if failure else {}
                ending = status(
                    "mission", OK if result.status == "success" else ERROR, result.status, **details
                )
                self._diagnostics.publish([ending])
        finally:
            super().finish(result, events)

    def _header(self, ahead: float = 0.0) -> Header:
        return self._publisher.header(self.session.context.now + ahead, self._settings.map_frame)

    def _show_map(self) -> None:
        grid = self.session.context.map
        if self._map is not None and grid is not self._shown_map:
            self._shown_map = grid
            self._map.publish(grid_message(grid, self._header()))

    def _show_pose(self) -> None:
        context, settings = self.session.context, self._settings
        self._pose.publish(PoseStamped(header=self._header(), pose=pose_message(context.pose)))
        odometry = context.observation.odometry
        if "pose" in self._from_ros:  # that localiser owns map -> odom
            return
        if self._robot_frames and (found := self._robot_frames.latest()):
            then = context.estimator.pose_at(context.now - found.age)
            correction = then.compose(ORIGIN.relative_to(found.pose))
            self._publisher.send_transform(self._header(_TRANSFORM_LEAD), found.frame, correction)
        elif odometry is not None:
            correction = context.pose.compose(ORIGIN.relative_to(odometry.pose))
            self._publisher.send_transform(self._header(_TRANSFORM_LEAD), settings.odom_frame, correction)
        elif "odometry" not in context.devices:
            self._publisher.send_transform(self._header(_TRANSFORM_LEAD), settings.base_frame, context.pose)

    def _show_the_rest(self) -> None:
        assert self._diagnostics is not None
        context = self.session.context
        self._diagnostics.publish_if_due(self._statuses)
        if time.monotonic() - self._drawn_at < _DRAW_PERIOD:
            return
        self._drawn_at = time.monotonic()
        if self._particles.get_subscription_count():
            poses = [
                pose_message(Pose(x, y, yaw))
                for x, y, yaw in _thinned(context.estimator.particles, _MOST_PARTICLES)
            ]
            self._particles.publish(PoseArray(header=self._header(), poses=poses))
        if self._markers.get_subscription_count():
            self._markers.publish(MarkerArray(markers=[*self._drawings()]))

    def _steps(self) -> str:
        running = (node for node in nodes_below(self.session.root) if node.active and not node.children)
        return "; ".join(f"{n.name}: {n.feedback_message}" if n.feedback_message else n.name for n in running)

    def _statuses(self) -> Iterator[Any]:
        session, context = self.session, self.session.context
        state, objection, estimator = session.lifecycle.state, session.gate.objection, context.estimator
        yield status(
            "mission", OK, state, mission=session.mission.name, time=context.now, running=self._steps()
        )
        yield status("safety gate", WARN if objection else OK, objection or "no objection")
        if "odometry" in context.devices:
            level, verdict = (OK, "localized") if estimator.localized else (WARN, "not localized")
            yield status("localization", level, verdict, fit=estimator.fit, pose=context.pose)

    def _drawings(self) -> Iterator[Any]:
        context, header = self.session.context, self._header()

        def marker(
            name: str, kind: int, size: float, colour: tuple[float, float, float], **fields: Any
        ) -> Any:
            red, green, blue = colour
            scale, paint = Vector3(x=size, y=size, z=size), ColorRGBA(r=red, g=green, b=blue, a=1.0)
            return Marker(header=header, ns=name, type=kind, scale=scale, color=paint, **fields)

        yield Marker(header=header, id=1, action=Marker.DELETEALL)
        if steps := "paused" if self.session.paused else self._steps():
            above = pose_message(context.pose, z=0.8)
            yield marker("step", Marker.TEXT_VIEW_FACING, 0.25, (0.1, 0.3, 0.9), pose=above, text=steps)
        if context.robot.base is not None:
            outline = context.pose.to_parent(context.robot.base.footprint.outline(0.05))
            yield marker("footprint", Marker.LINE_STRIP, 0.02, (0.1, 0.3, 0.9), points=_points(outline))
        sensed = context.overlays.get("obstacles")
        if sensed is not None and len(sensed):
            yield marker("obstacles", Marker.POINTS, 0.06, (0.9, 0.4, 0.1), points=_points(sensed))


def _thinned(rows: Floats, most: int) -> list[list[float]]:
    return list(rows[:: max(1, math.ceil(len(rows) / most))].tolist())


def _points(places: Floats) -> list[Any]:
    return [Point(x=x, y=y) for x, y in _thinned(places, _MOST_POINTS)]
