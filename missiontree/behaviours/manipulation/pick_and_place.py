"""Picking an object up and setting it down. Either may be interrupted anywhere and started again."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from missiontree.behaviours.beliefs.hand import UNNAMED, Grasp, as_point
from missiontree.behaviours.framework.leaf import Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.manipulation.approach import Approach, Target
from missiontree.behaviours.manipulation.handling import _Handling
from missiontree.behaviours.manipulation.items import Item, item_at, remembered
from missiontree.behaviours.manipulation.motion import MOTION_REASONS, ArmMotion
from missiontree.behaviours.manipulation.review import try_out, try_reaching
from missiontree.behaviours.manipulation.view import View, look
from missiontree.config.objects import Surface
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import SkillFailure, suggest
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.skills.arm.grasping import (
    DEFAULT_WIDEST,
    DEFAULT_WIDTH,
    GRIP_DEPTH,
    Task,
    rise_for,
    too_wide,
)
from missiontree.skills.arm.gripper import width_at
from missiontree.skills.arm.kinematics import QUARTER_TURN, Point, Tip

_STEEPEST_FIRST = tuple(map(math.radians, (90, 75, 60, 45)))
_RELEASE_GAP = 0.004  # m under an object when it is let go; a short fall is kinder than pressing it down
_MAYBE_STACKED = 0.029  # m from a surface to the centre of the upper of two things that are 20 mm high
_SURELY_INSIDE = 0.004  # m above the centre of such a thing
_MISPLACED = 0.04  # m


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
        elif name is not None and objects and name not in objects:
            yield "object", f"world '{world.layout.name}' has no object '{name}'; {suggest(name, objects)}"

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
        view, item, over = yield from (self._find if self.position is None else self._at_position)(
            motion, name
        )
        if complaint := too_wide(item.width or 0.0, motion.arm.gripper_open):
            raise SkillFailure("unreachable", f"'{name}' is too wide: {complaint}")
        self.feedback_message = f"reaching for '{name}'"
        view, half, rise = view.without(item.name), _half_height(view, item), _rise(view, item)
        task = Task(over, item.width or DEFAULT_WIDTH, item.width or DEFAULT_WIDEST, half - rise, item.faces)
        grip = yield from self._choose_grip(motion, view, task)
        yield from motion.come_down(view, grip, self.approach)
        yield from self._shift(motion, view, grip.at)
        yield from motion.set_jaws(0.0)
        closed_to = motion.state.gripper
        if not hand.grips(motion.state):
            yield from motion.open_jaws()
            yield from self._withdraw(motion, view)
            raise SkillFailure("grasp_missed", f"the gripper closed to {closed_to:.2f} rad and holds nothing")
        told = self.width or (item.width if item.listed else None)
        width = told or width_at(closed_to, task.depth * math.sin(over.pitch))
        square, listed_as = item.yaw is not None, item.name if item.listed else ""
        hand.take(Grasp(name, source, over.pitch, half + rise, width, rise, square, listed_as, grip.roll))
        return view

    def _find(self, motion: ArmMotion, name: str) -> Generator[None, None, tuple[View, Item, Tip]]:
        def locate(view: View) -> Point | None:
            return (
                _grip_point(view, self._as_told(view, view.items[name]))
                if name in view.seen.keys() & view.items
                else None
            )

        expected = motion.hand.whereabouts.get(name)
        target = Target(name, locate, expected, _pitches(self.pitch), self.approach, GRIP_DEPTH)
        view, over = yield from Approach(motion).reach(target)
        return view, self._as_told(view, view.items[name]), over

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


class Place(_Handling):
    """Sets down what the gripper holds, at the pitch at which it was taken, and lifts the arm clear.

    On a surface, it stacks on whatever the camera sees at that spot. A mobile robot moves if the spot is out of
    reach, and ends with the arm at home.
    """

    surface = Input(str, "A surface of the world.", default=None, main=True)
    offset = Input(Pose, "[x, y] from the surface's centre, along its own axes.", default=ORIGIN)
    position = Input(
        list[float],
        "Instead of a surface: [x, y, z] for the object's centre, from the shoulder axis.",
        default=None,
        unit="m",
    )
    width = Input(
        float,
        "Of the object, between the jaws. Left out: as the pick found it.",
        default=None,
        unit="m",
        above=0,
    )
    reasons = {
        "dropped": "The object was lost on the way, or the camera sees it somewhere else afterwards.",
        "not_holding": "Nothing was picked.",
        "not_seen": "The camera does not see the surface's marker.",
        **MOTION_REASONS,
    }

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        name, position = values.get("surface"), values.get("position")
        if name is not None and position is not None:
            yield "position", "give a surface or a position, not both"
        elif position is not None:
            # The pitch is the pick's, so all that is sure here is whether any pitch gets there.
            yield from try_reaching("position", robot, world, position)
        elif name is None and {"surface", "position"} <= values.keys():
            yield "surface", "give a surface or a position"
        elif name is not None:
            offset = values.get("offset", ORIGIN)
            yield from try_out("surface", robot, world, lambda *_: _spot(world.layout.surfaces, name, offset))

    def steps(self) -> Steps:
        motion, position = ArmMotion(self), self.position
        hand, where = motion.hand, f"{self.surface} {self.offset} {position}"
        yield from motion.connect()
        grasp, view = hand.grasp, None
        if grasp is not None:
            motion.carrying = True
            if hand.exit:
                yield from self._withdraw(motion, None)
            view, tip = yield from self._find_spot(motion, grasp)
            self.feedback_message = f"setting '{grasp.name}' down"
            grip = yield from self._choose_grip(motion, view, self._task(motion, view, grasp, tip))
            yield from motion.come_down(view, grip, self.approach)
            motion.carrying, hand.released_at = False, where
            hand.let_go()
            yield from motion.open_jaws()
            yield from self._shift(motion, view, grip.aside)
        elif hand.dropped:
            raise SkillFailure("dropped", f"'{hand.dropped}' slipped out of the gripper on the way")
        elif hand.released_at != where:
            raise SkillFailure("not_holding", "the gripper holds nothing; pick something first")
        else:
            yield from motion.open_jaws()
        yield from self._withdraw(motion, view)
        if grasp and view and position is None:
            yield from self._confirm(motion, grasp.name, tip._replace(z=tip.z - grasp.rise))
        hand.released_at, self.feedback_message = "", "placed"

    def _find_spot(self, motion: ArmMotion, grasp: Grasp) -> Generator[None, None, tuple[View, Tip]]:
        if self.position is not None:
            x, y, z = as_point(self.position)
            view = yield from look(self, (x, y, z))
            return view, self._from_above(motion, view, (x, y, z + grasp.rise + _RELEASE_GAP), [grasp.pitch])
        name = self.surface or ""
        surface, spot = _spot(self.context.surfaces, name, self.offset)
        by_map = not surface.marker or "camera" not in self.context.devices
        lift = grasp.hang + _RELEASE_GAP

        def locate(view: View) -> Point | None:
            return (
                (spot.x, spot.y, view.support(spot.x, spot.y) + lift) if by_map or name in view.seen else None
            )

        target = Target(name, locate, (spot.x, spot.y, surface.top + lift), [grasp.pitch], self.approach)
        return (yield from Approach(motion).reach(target))

    def _task(self, motion: ArmMotion, view: View, grasp: Grasp, over: Tip) -> Task:
        """A cube is set square to the surface, or else to the arm's frame."""
        width, surface = self.width or grasp.width, self.context.surfaces.get(self.surface or "")
        yaw = surface.yaw if surface else view.pose.yaw + motion.arm.mount.yaw
        faces = [yaw + turn * QUARTER_TURN for turn in range(4) if grasp.square]
        return Task(over, width, width, max(0.0, grasp.hang - 2 * grasp.rise), faces, grasp.roll)

    def _confirm(self, motion: ArmMotion, name: str, tip: Tip) -> Steps:
        """An object that the camera does not see now gets the benefit of the doubt."""
        view = yield from look(self)
        if name in view.seen:
            off = math.dist(motion.arm.to_shoulder(view.seen[name], view.pose), tip.point)
            if off > _MISPLACED:
                motion.hand.released_at, motion.hand.dropped = "", name
                raise SkillFailure("dropped", f"'{name}' ended {off * 100:.0f} cm from where it was set down")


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


def _spot(surfaces: Mapping[str, Surface], name: str, offset: Pose) -> tuple[Surface, Pose]:
    if name not in surfaces:
        raise SkillFailure("unreachable", f"the world has no surface '{name}'; {suggest(name, surfaces)}")
    spot = surfaces[name].pose.compose(offset)
    if not surfaces[name].covers(spot.x, spot.y):
        raise SkillFailure(
            "unreachable", f"the offset [{offset.x:g}, {offset.y:g}] is beyond the edge of '{name}'"
        )
    return surfaces[name], spot
