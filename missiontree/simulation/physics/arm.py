"""The RoArm-M3 as the engine moves it. It holds an object by contact and friction alone."""

from __future__ import annotations

from typing import Any

import mujoco
import numpy as np

from missiontree.core.geometry import Floats
from missiontree.core.observation import ArmState, Joints
from missiontree.simulation.interface import Simulator
from missiontree.simulation.parts.servo import in_steps
from missiontree.simulation.parts.servo_arm import BusArm
from missiontree.simulation.physics.arm_model import (
    FIXED_JAW,
    MOVING_JAW,
    SERVOS,
    STALL_TORQUE,
    TIP,
    build_arm,
)
from missiontree.simulation.physics.blueprint import Blueprint, Layer
from missiontree.simulation.physics.objects import PhysicalObjects
from missiontree.simulation.physics.part import PhysicalPart
from missiontree.skills.arm.kinematics import as_joints, forward

_HARD = 3.0  # N from which a touch is a collision: about 5 mm of the servos' give
_SAME_COLLISION = 0.5  # s
_FOLLOWS_WITHIN = 0.3  # s after its set-point has stopped
_STALLED = 0.05  # rad from the jaws' set-point
_PRESSED = 0.02  # rad by which squeezing jaws sink in
_FINE_TIMESTEP = 0.00125  # s
_FIRM_FRICTION = 5, 50.0  # MuJoCo's `noslip_iterations` and `impratio`
_SLIPPED_OUT = 0.002  # m from both jaws


class PhysicalArm(BusArm, PhysicalPart):
    """Each servo's own profile gives the set-point of a position loop with limited torque."""

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator)
        model, data = self.engine.model, self.engine.data
        joint, actuator = model.joint(SERVOS[0]), model.actuator(SERVOS[0]).id
        self._angles = data.qpos[joint.qposadr[0] :][: len(SERVOS)]
        self._rates = data.qvel[joint.dofadr[0] :][: len(SERVOS)]
        self._set_points = data.ctrl[actuator:][: len(SERVOS)]
        self._torques = data.actuator_force[actuator:][: len(SERVOS)]
        self._jaws = model.geom(FIXED_JAW).id, model.geom(MOVING_JAW).id
        self._options, self._plain_friction = model.opt, (model.opt.noslip_iterations, model.opt.impratio)
        self._layers: list[int] = model.geom_contype.tolist()
        self._gripped: int | None = None  # the geom that both jaws squeeze
        self._slipping: int | None = None
        self._lowered_at = self._closed_at = self._hit_at = -np.inf
        self._timestep = self.engine.blueprint.timestep
        self._gripped_from = simulator.pose
        self._put_at([servo.angle for servo in self.servos])

    @classmethod
    def build(cls, blueprint: Blueprint) -> None:
        assert blueprint.robot.arm is not None
        build_arm(blueprint, blueprint.robot.arm)

    @property
    def joints(self) -> Joints:
        return as_joints(self._angles[:5].tolist())

    @property
    def tip(self) -> Floats:
        """Its true place in the map frame."""
        return np.array(self.engine.data.site(TIP).xpos)

    @property
    def held(self) -> str:
        """The name of the object between the jaws."""
        objects = self.simulator.part(PhysicalObjects)
        return objects.names.get(self._gripped, "") if objects and self._gripped is not None else ""

    def state(self) -> ArmState:
        *joints, jaws = map(in_steps, self._angles.tolist())
        load = round(abs(float(self._torques[5])) / STALL_TORQUE, 3)
        return ArmState(self.simulator.time, as_joints(joints), max(0.0, jaws), load)

    def step(self, seconds: float) -> None:
        self._run_servos(seconds)
        wanted = [servo.angle for servo in self.servos]
        if wanted != (before := self._set_points.tolist()):
            self._set_points[:] = wanted
            if forward(wanted).z < forward(before).z:
                self._lowered_at = self.simulator.time
            if wanted[5] < before[5]:
                self._closed_at = self.simulator.time
        # At the usual timestep, a light object that the jaws snap on rattles between them and jumps out.
        closing = self.simulator.time - self._closed_at < _FOLLOWS_WITHIN
        self.engine.blueprint.timestep = min(self._timestep, _FINE_TIMESTEP) if closing else self._timestep
        if self._slipping is not None:
            self._end_slip(self._slipping)
        self._feel()
        # MuJoCo's plain friction creeps, by half a millimetre a second between slanted jaws. Curing it costs time.
        friction = self._plain_friction if self._gripped is None else _FIRM_FRICTION
        self._options.noslip_iterations, self._options.impratio = friction

    def let_slip(self) -> bool:
        """The jaws pass through the object until it has fallen clear of them."""
        if not self.held:
            return False
        self._slipping, self._gripped = self._gripped, None
        self.engine.model.geom_conaffinity[self._slipping] &= ~int(Layer.ARM)
        return True

    def carried(self) -> None:
        if (objects := self.simulator.part(PhysicalObjects)) and self.held:
            objects.take_along(self.held, self._gripped_from, self.simulator.pose)
        self._gripped_from = self.simulator.pose

    def save(self) -> Any:
        """As the kinematic arm does. The angles are the true ones, so that what is held fits between the jaws."""
        hand, objects, offset = self.engine.data.site(TIP), self.simulator.part(PhysicalObjects), [0.0] * 3
        if objects and self.held:
            ahead, left, onwards = (
                (objects.centre(self.held) - hand.xpos) @ hand.xmat.reshape(3, 3)
            ).tolist()
            offset = [left, -ahead, onwards]
        return {
            "angles": self._angles.tolist(),
            "set_points": self._set_points.tolist(),
            "grip": self.servos[5].goal,
            "held": self.held,
            "grasp": offset,
        }

    def load(self, saved: Any) -> None:
        self._restore(saved.get("set_points", saved["angles"]), saved["grip"])
        angles = list(map(float, saved["angles"]))
        if saved["held"]:
            self.servos[5].block_at(self.servos[5].goal)
            # Saved by the kinematic arm, whose jaws only touch: the object would fall before these press.
            if "set_points" not in saved:
                angles[5] -= _PRESSED
        self._put_at(angles)

    def _put_at(self, angles: list[float]) -> None:
        self._angles[:], self._rates[:] = angles, 0.0
        self._set_points[:] = [servo.angle for servo in self.servos]
        self.engine.refresh()

    def _end_slip(self, geom: int) -> None:
        model, data = self.engine.model, self.engine.data
        gaps = (mujoco.mj_geomDistance(model, data, jaw, geom, 0.1, None) for jaw in self._jaws)
        if min(gaps) > _SLIPPED_OUT:
            model.geom_conaffinity[geom] |= int(Layer.ARM)
            self._slipping = None

    def _feel(self) -> None:
        """A collision is a hard touch of anything fixed, or coming down hard on what is loose."""
        layers, now, arm, loose = self._layers, self.simulator.time, int(Layer.ARM), int(Layer.LOOSE)
        lowering, hard, upwards = now - self._lowered_at < _FOLLOWS_WITHIN, False, 0.0
        standing = now - self._hit_at < _SAME_COLLISION
        touched: dict[int, set[int]] = {jaw: set() for jaw in self._jaws}
        for index, (one, other) in enumerate(self.engine.data.contact.geom.tolist()):
            both = layers[one] | layers[other]
            if both == arm | loose:
                own, thing = (one, other) if layers[one] == arm else (other, one)
                touched.setdefault(own, set()).add(thing)
                if lowering or standing:
                    upwards += self._force(index)[2] * (1 if own == other else -1)
            elif both & arm:
                hard = hard or bool(np.linalg.norm(self._force(index)) > _HARD)
        squeezed = touched[self._jaws[0]] & touched[self._jaws[1]]
        if not squeezed or self._angles[5] - self.servos[5].angle < _STALLED:
            self._gripped = None
        else:
            self._gripped, self._gripped_from = min(squeezed), self.simulator.pose
        if hard or upwards > 2 * _HARD:
            self.simulator.body.collisions += now - self._hit_at > _SAME_COLLISION
            self._hit_at = now

    def _force(self, contact: int) -> Floats:
        """On the second geom of the contact, in the map frame."""
        wrench = np.zeros(6)
        mujoco.mj_contactForce(self.engine.model, self.engine.data, contact, wrench)
        force: Floats = wrench[:3] @ self.engine.data.contact.frame[contact].reshape(3, 3)
        return force
