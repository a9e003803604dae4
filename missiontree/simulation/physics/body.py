"""The base as the engine moves it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from missiontree.core.errors import RunFault
from missiontree.core.geometry import STOP, Pose, Twist
from missiontree.simulation.body import Body
from missiontree.simulation.physics.blueprint import CHASSIS, Layer, yaw_quaternion
from missiontree.simulation.physics.chassis import Chassis
from missiontree.simulation.physics.drive import Drive
from missiontree.simulation.physics.walls import Walls

if TYPE_CHECKING:
    from missiontree.simulation.physics.engine import Engine

_AT_REST = 0.001  # m/s and rad/s
_CONTACT_ENDS_AFTER = 0.01  # m from where the hull last touched
_SAME_COLLISION = 0.5  # s within which a hull that rebounds and touches again has not collided anew
_TIPPED = math.cos(math.radians(60))  # of the angle by which the base leans
_HULL_ON_WALL = int(Layer.HULL | Layer.WALL)


class FixedBody(Body):
    """A robot without a base: the engine moves only its arm and the things about it."""

    def __init__(self, engine: Engine, walls: Walls) -> None:
        super().__init__(engine.blueprint.layout.start)
        self._engine, self._walls = engine, walls
        walls.follow(self.pose)

    @property
    def longest_step(self) -> float:
        return self._engine.longest_advance

    def step(self, seconds: float) -> None:
        self._walls.follow(self.pose)
        self._engine.advance(seconds)

    def put_down(self, pose: Pose) -> None:
        super().put_down(pose)
        data, index = self._engine.data, self._engine.model.body(CHASSIS).mocapid[0]
        data.mocap_pos[index] = pose.x, pose.y, self._engine.blueprint.floor_height(pose.x, pose.y)
        data.mocap_quat[index] = yaw_quaternion(pose.yaw)
        self._engine.refresh()


class WheeledBody(Body):
    def __init__(self, engine: Engine, walls: Walls, chassis: Chassis) -> None:
        super().__init__(engine.blueprint.layout.start)
        base, model, joint = engine.blueprint.robot.base, engine.model, engine.data.joint("base")
        assert base is not None
        self._engine, self._walls, self._supports = engine, walls, chassis.supports
        self._radius = base.footprint.outer_radius
        self._drive = Drive(base, chassis, engine)
        self._qpos, self._qvel = joint.qpos, joint.qvel
        self._layers: list[int] = model.geom_contype.tolist()
        self._touched_at, self._untouched_for = self.pose, math.inf
        self._tipped = False
        self.put_down(self.pose)

    @property
    def wheel_pose(self) -> Pose:
        return self._drive.pose

    @property
    def wheel_velocity(self) -> Twist:
        return self._drive.velocity

    @property
    def at_rest(self) -> bool:
        return self._tipped or (self.velocity == STOP and self._drive.idle)

    @property
    def longest_step(self) -> float:
        return min(self._engine.longest_advance, self._drive.longest_step)

    def step(self, seconds: float) -> None:
        if self._tipped:
            return
        self._walls.follow(self.pose)
        self._drive.power(self.target, seconds)
        self._untouched_for += seconds
        self._engine.advance(seconds, self._feel if self._walls.are_near(self.pose) else None)
        self._drive.count()
        x, y, _, qw, qx, qy, qz = self._qpos.tolist()
        if 1 - 2 * (qx * qx + qy * qy) < _TIPPED:
            self._tipped, self.velocity = True, STOP  # it lies still while the run ends
            where = f"at ({x:.2f}, {y:.2f})"
            raise RunFault(
                "tipped_over", f"the base tipped over {where}; check its size and its acceleration"
            )
        east, north, _, _, _, wz = self._qvel.tolist()
        yaw = math.atan2(2 * (qw * qz + qx * qy), 1 - 2 * (qy * qy + qz * qz))
        cos, sin = math.cos(yaw), math.sin(yaw)
        velocity = Twist(cos * east + sin * north, cos * north - sin * east, wz)
        self.velocity = STOP if max(velocity.speed, abs(wz)) < _AT_REST and self._drive.idle else velocity
        before, self.pose = self.pose, Pose(x, y, yaw)
        if self.velocity is not STOP:
            self.distance += before.distance_to(self.pose)
        if self.contact is not None and self._untouched_for:
            self._release_bumper()

    def put_down(self, pose: Pose) -> None:
        super().put_down(pose)
        floor_height = self._engine.blueprint.floor_height
        height = max(floor_height(x, y) for x, y in pose.to_parent(self._supports).tolist())
        self._qpos[:] = (pose.x, pose.y, height, *yaw_quaternion(pose.yaw))
        self._qvel[:] = 0.0
        self._tipped = False
        self._drive.reset()
        self._walls.follow(pose)
        self._engine.refresh()

    def hold(self) -> None:
        super().hold()
        self._qvel[:] = 0.0
        self._drive.reset()

    def _feel(self) -> None:
        """Count a new contact of the hull with a wall. What is loose gives way, and does not count."""
        contacts, layers = self._engine.data.contact, self._layers
        for index, (one, other) in enumerate(contacts.geom.tolist()):
            if layers[one] | layers[other] == _HULL_ON_WALL:
                at = Pose(*contacts.pos[index, :2].tolist()).relative_to(self.pose)
                self.collisions += self.contact is None and self._untouched_for > _SAME_COLLISION
                self.contact, self._touched_at, self._untouched_for = math.atan2(at.y, at.x), self.pose, 0.0
                return

    def _release_bumper(self) -> None:
        moved = self.pose.relative_to(self._touched_at)
        if math.hypot(moved.x, moved.y) + abs(moved.yaw) * self._radius > _CONTACT_ENDS_AFTER:
            self.contact = None
