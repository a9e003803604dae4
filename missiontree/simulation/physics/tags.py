"""The world's tags as thin plates, which are seen but touch nothing."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element

import numpy as np

from missiontree.config.tags import WorldTag
from missiontree.core.errors import InputError
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.simulation.parts.layout import TAG_HEIGHT
from missiontree.simulation.physics.arm_model import HAND
from missiontree.simulation.physics.blueprint import Blueprint, add
from missiontree.simulation.physics.engine import Engine
from missiontree.simulation.physics.objects import body_of
from missiontree.skills.arm.kinematics import Point

_TEXELS, _MARGIN = 256, 32  # of a plate's side, and of white at each edge
_THICKNESS = 0.0006  # m
_ON_THE_HAND = (-0.085, 0.0, 0.02)  # m from the tip: on the back of the hand, behind the jaws


def add_tags(blueprint: Blueprint) -> None:
    """After the things that they are fixed to."""
    for number, tag in enumerate(blueprint.layout.tags):
        name, assets = f"tag {number}", blueprint.section("asset")
        add(assets, "texture", name=name, type="2d", builtin="flat", width=_TEXELS, height=_TEXELS)
        add(assets, "material", name=name, texture=name, specular=0)
        body, frame, (x, y, z), facing = _place(blueprint, tag)
        at = frame.compose(Pose(x, y, facing or 0.0))
        cos, sin, half = math.cos(at.yaw), math.sin(at.yaw), tag.size / 2 * _TEXELS / (_TEXELS - 2 * _MARGIN)
        plate = {"type": "box", "size": (half, half, _THICKNESS), "pos": (at.x, at.y, z), "mass": 0}
        axes = (cos, sin, 0, -sin, cos, 0) if facing is None else (-sin, cos, 0, 0, 0, 1)
        add(body, "geom", name=name, material=name, xyaxes=axes, **plate)
        # The pattern shows through on a box's other side, so a blank plate covers that.
        behind = np.subtract((at.x, at.y, z), _THICKNESS * np.cross(axes[:3], axes[3:]))
        add(body, "geom", rgba=(0.9, 0.9, 0.9, 1), xyaxes=axes, **plate | {"pos": behind})


def print_tags(engine: Engine) -> None:
    """Fill the blank textures of `add_tags`."""
    import cv2

    from missiontree.skills.vision.tags import dictionary_of

    model, layout, side = engine.model, engine.blueprint.layout, _TEXELS - 2 * _MARGIN
    for number, tag in enumerate(layout.tags):
        family = dictionary_of(tag.family)
        if tag.id >= len(family.bytesList):
            message = f"the family {tag.family} has the ids 0 to {len(family.bytesList) - 1}"
            raise InputError.at(f"world '{layout.name}', tag {tag.id}", message)
        large = family.generateImageMarker(tag.id, side * (family.markerSize + 2))
        plate = np.pad(
            cv2.resize(large, (side, side), interpolation=cv2.INTER_AREA), _MARGIN, constant_values=255
        )
        texture = model.texture(f"tag {number}").id
        texels = np.repeat(plate.clip(25, 235), model.tex_nchannel[texture])  # as ink and paper are
        model.tex_data[model.tex_adr[texture] :][: len(texels)] = texels


def _place(blueprint: Blueprint, tag: WorldTag) -> tuple[Element, Pose, Point, float | None]:
    """The body that carries it, the thing's frame in that body, its place in that frame, and where it faces."""
    layout, name = blueprint.layout, tag.fixed_to
    if name is None:
        assert tag.at is not None
        return blueprint.world, ORIGIN, tag.at, tag.facing
    if thing := layout.objects.get(name):
        return blueprint.body(body_of(name)), ORIGIN, tag.at or (0, 0, thing.half_height), tag.facing
    if surface := layout.surfaces.get(name):
        return blueprint.world, surface.pose, tag.at or (0, 0, surface.top), tag.facing
    if charger := layout.chargers.get(name):
        facing = math.pi if tag.facing is None else tag.facing
        return blueprint.world, charger.pose, tag.at or (0, 0, TAG_HEIGHT), facing
    if blueprint.robot.arm is None:
        message = f"it is fixed to the gripper, and robot '{blueprint.robot.name}' has no arm"
        raise InputError.at(f"world '{layout.name}', tag {tag.id}", message)
    return blueprint.body(HAND), ORIGIN, tag.at or _ON_THE_HAND, tag.facing
