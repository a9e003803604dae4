"""The RoArm-M3 in the model. With every joint at zero it points straight up, and all its frames are parallel."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element

import numpy as np

from missiontree.config.arm import PEDESTAL_HEIGHT, Arm
from missiontree.simulation.physics.blueprint import Blueprint, Layer, add, solid, yaw_quaternion
from missiontree.skills.arm import gripper
from missiontree.skills.arm.kinematics import GRIPPER_WIDEST, JOINT_NAMES, JOINT_RANGES, skeleton

# Each names a body, a joint and an actuator.
SERVOS = tuple(f"arm {name}" for name in (*JOINT_NAMES, "gripper"))
FIXED_JAW, MOVING_JAW, TIP = "arm fixed jaw", "arm moving jaw", "arm tip"
HAND = "arm hand"  # the body whose frame is the gripper's: at the tip, x where it points, y to the fixed jaw
STALL_TORQUE = 2.9  # N m: the 30 kg cm that the maker states for a servo

_SERVO_COUNTS = (1, 2, 1, 1, 1, 1)  # the shoulder has two
_TORQUE_SHARES = (1, 1, 1, 1, 1, 0.3)  # as the firmware sets them at boot
# Assumed, of one servo at its output: N m for a radian of error, N m s, N m s of friction, kg m^2.
_STIFFNESS, _BRAKING, _DRAG, _ROTOR = 50.0, 1.6, 0.12, 0.015
_MASSES = (0.2, 0.14, 0.06, 0.08, 0.075, 0.003)  # kg: the URDF's links, and about 60 g for each servo
_OWN_SAG = 0.01  # rad at the shoulder, at full stretch, that those figures give
_LINK_RADIUS, _PEDESTAL_RADIUS = 0.018, 0.045  # m
_ROLL_TO_HINGE = 0.052  # m
_METAL, _DARK = (0.75, 0.75, 0.78, 1), (0.15, 0.15, 0.15, 1)
# What is loose says itself that it hits the arm, so that an object can be made to slip.
_SOLID = {"solref": (0.01, 1), **solid(Layer.ARM, Layer.FLOOR | Layer.WALL | Layer.HULL | Layer.ARM)}


def build_arm(blueprint: Blueprint, arm: Arm) -> None:
    upper, fore, hand = np.diff(skeleton(np.zeros((1, 5)))[0], axis=0).tolist()
    to_roll = (hand[0], 0, hand[2] - gripper.HINGE - _ROLL_TO_HINGE)
    places = [(arm.mount.x, arm.mount.y, arm.shoulder_height), (0, 0, 0), upper, fore, to_roll]
    places.append((0, 0, _ROLL_TO_HINGE))
    axes = [(0, 0, 1), (0, 1, 0), (0, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 0)]
    # For the robot file's sag, the shoulder is made softer, or some of the arm's weight is taken off it.
    softness, lift = max(1.0, arm.sag / _OWN_SAG), max(0.0, 1 - arm.sag / _OWN_SAG)
    bodies = [blueprint.chassis]
    for number, (name, limits) in enumerate(zip(SERVOS, (*JOINT_RANGES, (0.0, GRIPPER_WIDEST)), strict=True)):
        turned = yaw_quaternion(0.0 if number else arm.mount.yaw)
        bodies.append(add(bodies[-1], "body", name=name, pos=places[number], quat=turned, gravcomp=lift))
        _add_servo(blueprint, bodies[-1], number, axes[number], limits, softness if number == 1 else 1.0)
    _, turret, *links, jaw = bodies
    foot = (0, 0, 0.02, 0, 0, 0.002 - min(PEDESTAL_HEIGHT, arm.shoulder_height))
    column = {"type": "cylinder", "size": _PEDESTAL_RADIUS, "fromto": foot, "rgba": _DARK}
    add(turret, "geom", mass=_MASSES[0], **column, **solid(Layer.ARM))
    ends = (upper, fore, to_roll, (0, 0, _ROLL_TO_HINGE - 0.012))
    for link, end, mass in zip(links, ends, _MASSES[1:], strict=False):
        rod = {"type": "capsule", "size": _LINK_RADIUS, "fromto": (0, 0, 0, *end), "rgba": _METAL}
        add(link, "geom", mass=mass, **rod, **_SOLID)
    add(links[-1], "site", name=TIP, pos=(0, 0, _ROLL_TO_HINGE + gripper.HINGE), rgba=(0, 0, 0, 0))
    add(links[-1], "body", name=HAND, pos=(0, 0, _ROLL_TO_HINGE + gripper.HINGE), xyaxes=(0, 0, 1, 0, 1, 0))
    _add_jaw(blueprint, links[-1], FIXED_JAW, gripper.FIXED_FACE, _ROLL_TO_HINGE)
    _add_jaw(blueprint, jaw, MOVING_JAW, gripper.MOVING_FACE - gripper.THICKNESS, 0.0)


def _add_servo(
    blueprint: Blueprint,
    body: Element,
    number: int,
    axis: tuple[int, ...],
    limits: tuple[float, float],
    softness: float,
) -> None:
    name, count = SERVOS[number], _SERVO_COUNTS[number]
    gears = {"armature": _ROTOR * count, "damping": _DRAG * count}
    # A joint that turns all round has no stop; its servo just takes no goal beyond half a turn.
    stops = {} if limits[1] >= math.pi else {"range": limits, "solreflimit": (0.01, 1)}
    add(body, "joint", name=name, axis=axis, **gears, **stops)
    most = STALL_TORQUE * count * _TORQUE_SHARES[number]
    loop = {
        "kp": _STIFFNESS * count / softness,
        "kv": _BRAKING * count / math.sqrt(softness),
        "forcerange": (-most, most),
    }
    add(blueprint.section("actuator"), "position", name=name, joint=name, **loop)


def _add_jaw(blueprint: Blueprint, body: Element, name: str, left: float, hinge: float) -> None:
    """A plate from `left` of the roll axis onwards. Its bracket, back to the hinge, counts as more plate."""
    outline = [
        (along if along > gripper.PLATE_START else 0.0, side) for along, side in gripper.PLATE.tolist()
    ]
    corners = [(side, y, hinge + along) for along, side in outline for y in (left, left + gripper.THICKNESS)]
    add(blueprint.section("asset"), "mesh", name=name, vertex=corners)
    add(body, "geom", name=name, type="mesh", mesh=name, mass=_MASSES[-1], rgba=_DARK, **_SOLID)
