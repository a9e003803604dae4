"""What the lidar and the bumper have found beyond the map.

A lidar point within 6 m that the map does not explain is remembered until beams pass through its place, or
until `forget_obstacles`. A bump on something that the lidar cannot see is remembered until `forget_obstacles`
runs at least 10 s later.
"""

from __future__ import annotations

import math

import numpy as np

from missiontree.behaviours.framework.context import Belief, Context
from missiontree.core.clock import has_passed
from missiontree.core.geometry import Floats, Pose
from missiontree.core.kernels import compile_kernels
from missiontree.core.observation import Bumper
from missiontree.skills.avoidance.blind_spot import BlindSpot
from missiontree.skills.localization.frame_watch import FrameWatch
from missiontree.skills.mapping.obstacle_memory import ObstacleMemory

_UPDATE_PERIOD = 0.2  # s
_SCAN_AGE = 0.1  # s by which the newest scan may be old
_SEEN_WITHIN = 0.1  # m from a touch at which a lidar point accounts for it
_CARRIED = 60.0  # s for which a touch keeps its place beside the robot when a loop closes


class SensedObstacles(Belief):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        if "lidar" in context.devices:
            compile_kernels(ObstacleMemory)
        self.memory = ObstacleMemory()
        self._blind_spot = BlindSpot()
        self._scanned = self.updated_at = -math.inf
        self._relocalizations = context.estimator.relocalizations
        self._frame = FrameWatch(context.estimator)
        self._pressed = False

    def sense(self) -> None:
        context = self.context
        estimator, scan = context.estimator, context.observation.scan
        if jumps := estimator.relocalizations - self._relocalizations:
            self._relocalizations += jumps
            if (shift := self._frame.shift()) and jumps == 1:
                self.memory.carry_touches(shift, since=context.now - _CARRIED)
            else:
                self.memory.clear()
        self._feel()
        if scan is None or scan.stamp <= self._scanned:
            return
        self._scanned = scan.stamp
        odometry = estimator.odometry.track.at(scan.stamp)
        self._blind_spot.update(scan, odometry)
        # Points placed from an unsettled pose would wall the robot in with copies of the real walls.
        if has_passed(scan.stamp - self.updated_at, _UPDATE_PERIOD) and estimator.settled:
            self.updated_at = scan.stamp
            self.memory.update(scan, estimator.correction.compose(odometry), context.map)
            context.overlays["obstacles"] = self.memory.points  # N x 2, map frame

    def around(self, step: Pose | None = None) -> Floats:
        """What the lidar sees, and lately saw where it is now blind.

        N x 2, in the base frame of this tick, or in the one that lies `step` further on.
        """
        pose = self.context.estimator.odometry.pose
        return self._blind_spot.points(pose.compose(step) if step else pose)

    def sighting(self, step: Pose) -> tuple[Floats, Pose]:
        """`around(step)` is the second's `to_local` of the first, which most readers have no need to work out."""
        points, seen_from = self._blind_spot.sighting
        return points, self.context.estimator.odometry.pose.compose(step).relative_to(seen_from)

    @property
    def reaction(self) -> float:
        """Seconds for which to reckon that the base drives on before it brakes for a point of `around`."""
        response = self.context.response
        return max(self.context.robot.safety.reaction, response.slowest if response else 0.0) + _SCAN_AGE

    def _feel(self) -> None:
        """Remember what the bumper finds and the lidar does not, such as glass or a low step."""
        context, bumper = self.context, self.context.observation.bumper
        was_pressed, self._pressed = self._pressed, bool(bumper and bumper.pressed)
        if bumper and self._pressed and not was_pressed:
            point = touched_point(context, bumper)
            if np.hypot(*(context.pose.to_parent(self.around()) - point).T).min(initial=1.0) > _SEEN_WITHIN:
                self.memory.touch(point, context.now)


def touched_point(context: Context, bumper: Bumper) -> Floats:
    """Where a pressed bumper met something, in the map frame."""
    direction = np.array((math.cos(bumper.bearing), math.sin(bumper.bearing)))
    return context.pose.to_parent(context.base.footprint.outer_radius * direction)
