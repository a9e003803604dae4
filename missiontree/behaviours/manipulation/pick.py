"""Picking an object up. It may be interrupted anywhere and started again."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from missiontree.behaviours.beliefs.hand import UNNAMED, Grasp, as_point
from missiontree.behaviours.framework.leaf import Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.manipulation.approach import Approach, Target
from missiontree.behaviours.manipulation.handling import _Handling
from missiontree.behaviours.manipulation.items import SAME_STACK, Item, item_at, remembered, support
from missiontree.behaviours.manipulation.motion import MOTION_REASONS, ArmMotion
from missiontree.behaviours.manipulation.review import try_reaching
from missiontree.behaviours.manipulation.view import View, look
from missiontree.config.arm import Arm
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import SkillFailure, suggest
from missiontree.core.geometry import Floats, Pose, clamp
from missiontree.skills.arm.grasping import (
    DEFAULT_WIDEST,
    DEFAULT_WIDTH,
    GRIP_DEPTH,
    Task,
    rise_for,
    too_wide,
)
from missiontree.skills.arm.gripper import width_at
from missiontree.skills.arm.kinematics import QUARTER_TURN, Point, Tip, forward
from missiontree.skills.vision.vocabulary import names_of

_STEEPEST_FIRST = tuple(map(math.radians, (90, 75, 60, 45)))
_MAYBE_STACKED = 0.029  # m from a surface to the centre of the upper of two things that are 20 mm high
_SURELY_INSIDE = 0.004  # m above the centre of such a thing
_MOUNT_DOUBT = 0.006  # m more for each jaw to keep clear of what was placed from a picture
_FROM_THE_SIDE = math.tan(math.radians(35))  # off the vertical
_NOTICEABLE = 0.001  # m; about a servo's step at the tip
_NEAR, _NEAR_IF_MOBILE = 0.05, 0.3  # m from `near` within which the object must be


class Pick(_Handling):
    """Takes an object from above against the fixed jaw, confirms the grasp from the feedback, and lifts it.

    The roll meets a cube's faces and clears the neighbours. A mobile robot moves if the object is out of reach,
    and ends with the arm at home.
    """

    object = Input(
        str, "What the camera is to look for. With a position, only what to call it.", default=None, main=True
    )
    position = Input(
        list[float], "[x, y, z] of the object's centre from the shoulder axis.", default=None, unit="m"
    )
    near = Input(
        Pose,
        "Of several with that name, the one at this spot of the map. Left out: the nearest.",
        default=None,
    )
    pitch = Input(
        float,
        "Of the gripper. Left out: straight down, or tilted by up to 45 deg where only that reaches.",
        default=None,
        unit="rad",
    )
    width = Input(
        float,
        "Between the jaws. Left out: the world's figure, else the camera's, else anything from 20 to 45 mm.",
        default=None,
        unit="m",
        above=0,
    )
    height = Input(
        float,
        "Of the object, which is taken near its top. Left out: the world's or the camera's figure.",
        default=None,
        unit="m",
        above=0,
    )
    yaw = Input(
        float,
        "Of a cube's faces, about the arm's axis. Left out: the camera's or the world's figure.",
        default=None,
        unit="rad",
    )
    reasons = {
        "grasp_missed": "The gripper closed on nothing.",
        "dropped": "The object slipped out on the way up.",
        "not_seen": "The camera does not see the object.",
        "already_holding": "The gripper holds something else.",
        **MOTION_REASONS,
    }

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        name, position, objects = values.get("object"), values.get("position"), world.layout.objects
        if robot.arm and (complaint := too_wide(values.get("width") or 0.0, robot.arm.gripper_open)):
            yield "width", complaint
        if position is not None:
            pitches = _pitches(values["pitch"]) if "pitch" in values else ()
            height = values.get("approach", 0.0)
            yield from try_reaching("position", robot, world, position, pitches, height)
        elif "position" not in values:
            return  # it comes at run time
        elif "object" in values and name is None:
            yield "object", "give the object to look for, or its position"
        elif robot.arm and not robot.camera:
            yield "object", f"robot '{robot.name}' has no camera to look for it; give 'position: [x, y, z]'"
        elif name is not None and objects:
            names = [each.seen_as or own for own, each in objects.items()]
            names += names_of(robot.camera.detectors) if robot.camera else ()
            if name in objects and name not in names:
                yield "object", f"the camera calls it '{objects[name].seen_as}'; pick that, 'near' its place"
            elif name not in names:
                hint = suggest(name, dict.fromkeys(names))
                yield "object", f"world '{world.layout.name}' has no object '{name}'; {hint}"

    def steps(self) -> Steps:
        motion, name, position = ArmMotion(self), self.object or UNNAMED, self.position
        hand, source = motion.hand, name if position is None else str(position)
        yield from motion.connect()
        view = None
        if hand.grasp is None:
            view = yield from self._grasp(motion, name, source)
        elif hand.grasp.source != source:
            raise SkillFailure("already_holding", f"the gripper holds '{hand.grasp.name}'; place that first")
        self.feedback_message = f"lifting '{name}'"
        motion.carrying = True
        yield from self._withdraw(motion, view)
        self.feedback_message = f"holding '{name}'"

    def _grasp(self, motion: ArmMotion, name: str, source: str) -> Generator[None, None, View]:
        hand = motion.hand
        if hand.exit:
            yield from self._withdraw(motion, None)
        hand.released_at = ""
        locate = self._find if self.position is None else self._at_position
        view, item, over = yield from locate(motion, name)
        if complaint := too_wide(item.width or 0.0, motion.arm.gripper_open):
            raise SkillFailure("unreachable", f"'{name}' is too wide: {complaint}")
        self.feedback_message = f"reaching for '{name}'"
        view, half, rise = view.without(item.name), _half_height(view, item), _rise(view, item)
        task = Task(over, item.width or DEFAULT_WIDTH, item.width or DEFAULT_WIDEST, half - rise, item.faces)
        if self.position is None and view.sightings.optics:
            task = _allowing_for_the_camera(task, motion.arm, view.sightings.optics.lens)
            if task.doubt is not None and hand.dropped == name:  # then the error may lie the other way
                task = replace(task, doubt=task.doubt + QUARTER_TURN)
        grip = yield from self._choose_grip(motion, view, task)
        yield from motion.come_down(view, grip, self.approach)
        yield from self._shift(motion, view, grip.at)
        yield from motion.set_jaws(0.0)
        closed_to = motion.state.gripper
        if not hand.grips(motion.state):
            yield from motion.open_jaws()
            yield from self._withdraw(motion, view)
            raise SkillFailure("grasp_missed", f"the gripper closed to {closed_to:.2f} rad and holds nothing")
        # Jaws that close on something off their middle ride up on it, and it then hangs lower.
        climbed = clamp(forward(motion.state.joints).z - grip.at.z - _NOTICEABLE, 0.0, task.depth)
        rise, depth = rise + climbed, task.depth - climbed
        told = self.width or (item.width if item.listed else None)
        width = told or width_at(closed_to, depth * math.sin(over.pitch))
        square, listed_as = item.yaw is not None, item.name if item.name in self.context.objects else ""
        hand.take(Grasp(name, source, over.pitch, half + rise, width, rise, square, listed_as, grip.roll))
        return view

    def _find(self, motion: ArmMotion, name: str) -> Generator[None, None, tuple[View, Item, Tip]]:
        def locate(view: View) -> Point | None:
            item = self._choose(view, name)
            return _grip_point(view, item) if item else None

        near = self.near
        expected = (near.x, near.y, self._height_at(near)) if near else motion.hand.whereabouts.get(name)
        target = Target(name, locate, expected, _pitches(self.pitch), self.approach, GRIP_DEPTH)
        view, over = yield from Approach(motion).reach(target)
        item = self._choose(view, name)
        assert item is not None
        return view, item, over

    def _choose(self, view: View, name: str) -> Item | None:
        """Of a stack of things with that name, the top one."""
        near, pose, items = self.near, self.context.pose, view.called(name)
        spot = view.pose.compose(near.relative_to(pose)) if near else view.pose

        def gap(item: Item) -> float:
            return math.dist(item.centre[:2], (spot.x, spot.y))

        best = min(items, key=gap, default=None)
        within = _NEAR_IF_MOBILE if self.context.robot.base else _NEAR
        if best is None or (near and gap(best) > within):
            return None
        stack = (item for item in items if math.dist(item.centre[:2], best.centre[:2]) < SAME_STACK)
        return self._as_told(view, max(stack, key=lambda item: item.centre[2]))

    def _height_at(self, spot: Pose) -> float:
        return support(self.context, (), spot.x, spot.y) + GRIP_DEPTH

    def _at_position(self, motion: ArmMotion, name: str) -> Generator[None, None, tuple[View, Item, Tip]]:
        """The mission says where it is. What else is known of the object there, or of that name, gives its size."""
        position = as_point(self.position or [])
        view = yield from look(self, position)
        centre = motion.arm.from_shoulder(position, view.pose)
        known = remembered(self.context) | dict(view.items)
        there = item_at(view.items, centre)
        named = known.get(name) if name in self.context.objects else None
        item = named or there or item_at(known, centre) or Item(name, centre)
        item = self._as_told(view, replace(item, centre=centre))
        point = motion.arm.to_shoulder(_grip_point(view, item), view.pose)
        return view, item, self._from_above(motion, view, point, _pitches(self.pitch))

    def _as_told(self, view: View, item: Item) -> Item:
        """The ports come first."""
        if self.yaw is not None and (arm := self.context.robot.arm):
            item = replace(item, yaw=view.pose.yaw + arm.mount.yaw + self.yaw, square=True)
        half = self.height / 2 if self.height else item.half_height
        return replace(item, width=self.width or item.width, half_height=half)


def _allowing_for_the_camera(task: Task, arm: Arm, lens: Floats) -> Task:
    """A mount is never known exactly. From the side, its error shows most along the line of sight."""
    x, y, z = np.subtract(task.over.point, arm.to_shoulder(as_point(lens.tolist()))).tolist()
    room = width_at(arm.gripper_open, task.depth) - task.widest
    doubt = math.atan2(y, x) if math.hypot(x, y) > abs(z) * _FROM_THE_SIDE else None
    return replace(task, widest=task.widest + clamp(room / 2, 0.0, 2 * _MOUNT_DOUBT), doubt=doubt)


def _half_height(view: View, item: Item) -> float:
    return item.half_height or item.centre[2] - view.without(item.name).support(*item.centre)


def _rise(view: View, item: Item) -> float:
    """Where nobody tells its height, a centre that is high up may be that of a low thing on a stack."""
    half = _half_height(view, item)
    return rise_for(half if item.half_height or half < _MAYBE_STACKED else _SURELY_INSIDE + GRIP_DEPTH)


def _grip_point(view: View, item: Item) -> Point:
    x, y, z = item.centre
    return x, y, z + _rise(view, item)


def _pitches(given: float | None) -> Sequence[float]:
    return _STEEPEST_FIRST if given is None else [given]
