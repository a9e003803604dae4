"""Picking an object up and setting it down. Either may be interrupted anywhere and started again."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Mapping, Sequence
from typing import Any

from missiontree.behaviours.beliefs.hand import UNNAMED, Grasp, Hand, as_point
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.manipulation.approach import Approach, Target
from missiontree.behaviours.manipulation.motion import MOTION_REASONS, ArmMotion
from missiontree.behaviours.manipulation.review import try_out, try_reaching
from missiontree.behaviours.manipulation.view import View, look
from missiontree.behaviours.navigation.manoeuvres import come_to_rest
from missiontree.config.objects import Surface
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import SkillFailure, suggest
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.skills.arm.kinematics import Point, Tip

_STEEPEST_FIRST = tuple(map(math.radians, (90, 75, 60, 45)))
_RELEASE_GAP = 0.004  # m under an object when it is let go; a short fall is kinder than pressing it down
_MISPLACED = 0.04  # m


class _Handling(Leaf):
    approach = Input(
        float,
        "How far above the target the last, straight stretch starts.",
        default=0.08,
        unit="m",
        minimum=0.02,
        maximum=0.3,
    )
    commands = ("arm", "base")
    optional = ("base",)

    def setup(self, **kwargs: Any) -> None:
        self.context.belief(Hand)

    def _at_position(
        self, motion: ArmMotion, position: list[float], pitches: Sequence[float]
    ) -> Generator[None, None, tuple[View, Tip]]:
        yield from come_to_rest(self)
        view, point = View.of(self.context, {}), as_point(position)
        return view, view.planner().first_from_above(point, pitches, self.approach, motion.state.joints)

    def _withdraw(self, motion: ArmMotion, view: View | None) -> Steps:
        """Up, and on a mobile robot home too, so that it can drive off."""
        yield from motion.leave(view)
        if self.context.robot.base:
            yield from motion.home(view.planner(avoid_objects=True).carrying(motion.load) if view else None)


class Pick(_Handling):
    """Takes an object from above, confirms the grasp from the gripper's feedback, and lifts it.

    A mobile robot moves if the object is out of reach, and ends with the arm at home.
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
        hand, position, pitches, height = motion.hand, self.position, _pitches(self.pitch), self.approach
        if hand.exit:
            yield from self._withdraw(motion, None)
        hand.released_at = ""
        if position is not None:
            view, tip = yield from self._at_position(motion, position, pitches)
        else:
            target = Target(
                name, lambda view: view.seen.get(name), hand.whereabouts.get(name), pitches, height
            )
            view, tip = yield from Approach(motion).reach(target)
        self.feedback_message = f"reaching for '{name}'"
        yield from motion.open_jaws()
        yield from motion.come_down(view, tip, height)
        yield from motion.set_jaws(0.0)
        if not hand.grips(motion.state):
            closed_to = motion.state.gripper
            yield from self._withdraw(motion, view.without(name))
            raise SkillFailure("grasp_missed", f"the gripper closed to {closed_to:.2f} rad and holds nothing")
        x, y, z = motion.arm.from_shoulder(tip.point, view.pose)
        hand.take(Grasp(name, source, tip.pitch, z - view.without(name).support(x, y, z)))
        return view.without(name)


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
            yield from motion.come_down(view, tip, self.approach)
            motion.carrying, hand.released_at = False, where
            hand.let_go()
        elif hand.dropped:
            raise SkillFailure("dropped", f"'{hand.dropped}' slipped out of the gripper on the way")
        elif hand.released_at != where:
            raise SkillFailure("not_holding", "the gripper holds nothing; pick something first")
        yield from motion.open_jaws()
        yield from self._withdraw(motion, view)
        if grasp and view and position is None:
            yield from self._confirm(motion, grasp.name, tip)
        hand.released_at, self.feedback_message = "", "placed"

    def _find_spot(self, motion: ArmMotion, grasp: Grasp) -> Generator[None, None, tuple[View, Tip]]:
        if self.position is not None:
            return (yield from self._at_position(motion, self.position, [grasp.pitch]))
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

    def _confirm(self, motion: ArmMotion, name: str, tip: Tip) -> Steps:
        """An object that the camera does not see now gets the benefit of the doubt."""
        view = yield from look(self)
        if name in view.seen:
            off = math.dist(motion.arm.to_shoulder(view.seen[name], view.pose), tip.point)
            if off > _MISPLACED:
                motion.hand.released_at, motion.hand.dropped = "", name
                raise SkillFailure("dropped", f"'{name}' ended {off * 100:.0f} cm from where it was set down")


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
