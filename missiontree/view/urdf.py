"""A robot file as URDF, for RViz: the right frames and joints, with plain shapes and no masses."""

from __future__ import annotations

import math
from collections.abc import Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from missiontree.config.arm import PEDESTAL_HEIGHT, Arm
from missiontree.config.robot import Robot
from missiontree.core.errors import printable
from missiontree.core.footprint import Footprint
from missiontree.skills.arm import gripper
from missiontree.skills.arm.kinematics import GRIPPER_WIDEST, skeleton

_COLOURS = {"body": "0.25 0.45 0.8 1", "dark": "0.15 0.15 0.15 1", "metal": "0.75 0.75 0.78 1"}
_CLEARANCE = 0.02  # m under the body
_PUCK = 0.04  # m; the lidar's radius and height
_BEAM = 0.035  # m across an arm's link
_TO_HINGE = 0.052035  # m from the roll joint
_AHEAD, _LEFT, _UP = (1, 0, 0), (0, 1, 0), (0, 0, 1)
Triple = Sequence[float]


def to_urdf(robot: Robot) -> str:
    root, ros = Element("robot", name=robot.name), robot.ros
    root.append(ElementTree.Comment(" Made by `missiontree urdf` from the robot file. "))
    for name, rgba in _COLOURS.items():
        SubElement(SubElement(root, "material", name=name), "color", rgba=rgba)
    base = SubElement(root, "link", name=ros.base_frame)
    if robot.base is not None:
        _add_body(base, robot.base.footprint, max(_CLEARANCE, ros.lidar_height - _PUCK / 2 - _CLEARANCE))
    if robot.lidar is not None:
        mount = robot.lidar.mount
        lidar = _add_link(
            root, ros.base_frame, ros.lidar_frame, (mount.x, mount.y, ros.lidar_height), mount.yaw
        )
        _add_shape(lidar, "dark", (0, 0, 0), "cylinder", radius=[_PUCK], length=[_PUCK])
    if robot.arm is not None:
        _add_arm(root, ros.base_frame, robot.arm, ros.arm_joints)
    for element in root.iter():  # XML has no way to write a control character
        element.attrib = {name: printable(value) for name, value in element.attrib.items()}
    ElementTree.indent(root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _add_body(link: Element, footprint: Footprint, height: float) -> None:
    middle = _CLEARANCE + height / 2
    if footprint.radius is not None:
        _add_shape(link, "body", (0, 0, middle), "cylinder", radius=[footprint.radius], length=[height])
        front = footprint.radius
    else:
        low, high = footprint.corners.min(axis=0), footprint.corners.max(axis=0)
        _add_shape(link, "body", (*(low + high) / 2, middle), "box", size=(*(high - low), height))
        front = high[0]
    nose = (0.75 * front, 0, _CLEARANCE + height)  # shows which way is forward
    _add_shape(link, "metal", nose, "box", size=(0.4 * front, 0.1 * front, 0.01))


def _add_arm(root: Element, base_frame: str, arm: Arm, names: Sequence[str]) -> None:
    """With every joint at zero the arm points straight up, and all its frames are parallel."""
    upper, fore, hand = np.diff(skeleton(np.zeros((1, 5)))[0], axis=0).tolist()
    to_roll, to_hinge = (hand[0], 0, hand[2] - gripper.HINGE - _TO_HINGE), (0, 0, _TO_HINGE)
    origins = [(arm.mount.x, arm.mount.y, arm.shoulder_height), (0, 0, 0), upper, fore, to_roll, to_hinge]
    spans = [(0, 0, -PEDESTAL_HEIGHT), upper, fore, to_roll, to_hinge]
    axes = [_UP, _LEFT, _LEFT, _LEFT, _UP, _AHEAD]
    ranges = [*arm.limits.ranges, (0.0, GRIPPER_WIDEST)]
    parent, links = base_frame, [f"{name}_link" for name in names]
    for index, (name, origin, axis, (low, high)) in enumerate(zip(names, origins, axes, ranges, strict=True)):
        link = _add_link(root, parent, links[index], origin, 0.0 if index else arm.mount.yaw)
        joint = root[-1]
        joint.attrib |= {"name": name, "type": "revolute"}
        SubElement(joint, "axis", xyz=_numbers(axis))
        speed = arm.limits.gripper_speed if name == names[-1] else arm.limits.speed
        SubElement(
            joint,
            "limit",
            lower=_numbers([low]),
            upper=_numbers([high]),
            effort="0",
            velocity=_numbers([speed]),
        )
        if index < len(spans):
            span = spans[index]
            middle, size = [part / 2 for part in span], (_BEAM, _BEAM, math.hypot(*span))
            _add_shape(link, "metal", middle, "box", math.atan2(span[0], span[2]), size=size)
        if index == len(spans) - 1:
            _add_jaw(link, _TO_HINGE, gripper.FIXED_FACE + gripper.THICKNESS / 2)
        elif index == len(spans):
            _add_jaw(link, 0.0, gripper.MOVING_FACE - gripper.THICKNESS / 2)
        parent = links[index]
    _add_link(root, links[-2], "tip", (0, 0, _TO_HINGE + gripper.HINGE), 0.0)


def _add_jaw(link: Element, hinge: float, left: float) -> None:
    """A plate from the hinge, whose taper is drawn as two steps."""
    half_way = (gripper.TAPER_START + gripper.PLATE_END) / 2
    for start, end, width in (
        (0.0, gripper.TAPER_START, gripper.PLATE_WIDTH),
        (gripper.TAPER_START, half_way, (gripper.PLATE_WIDTH + gripper.END_WIDTH) / 2),
        (half_way, gripper.PLATE_END, gripper.END_WIDTH),
    ):
        middle = (0, left, hinge + (start + end) / 2)
        _add_shape(link, "dark", middle, "box", size=(width, gripper.THICKNESS, end - start))


def _add_link(root: Element, parent: str, name: str, origin: Triple, yaw: float) -> Element:
    """A link, followed by the fixed joint that holds it."""
    link = SubElement(root, "link", name=name)
    joint = SubElement(root, "joint", name=f"{name}_mount", type="fixed")
    SubElement(joint, "parent", link=parent)
    SubElement(joint, "child", link=name)
    SubElement(joint, "origin", xyz=_numbers(origin), rpy=_numbers((0, 0, yaw)))
    return link


def _add_shape(
    link: Element, material: str, centre: Triple, shape: str, pitch: float = 0.0, **sizes: Triple
) -> None:
    visual = SubElement(link, "visual")
    SubElement(visual, "origin", xyz=_numbers(centre), rpy=_numbers((0, pitch, 0)))
    SubElement(SubElement(visual, "geometry"), shape, {key: _numbers(size) for key, size in sizes.items()})
    SubElement(visual, "material", name=material)


def _numbers(values: Sequence[float]) -> str:
    return " ".join(f"{round(value, 6) + 0.0:g}" for value in values)
