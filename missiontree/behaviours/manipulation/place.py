"""Setting an object down. It may be interrupted anywhere and started again."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Mapping
from itertools import islice
from typing import Any

from missiontree.behaviours.beliefs.hand import Grasp, as_point
from missiontree.behaviours.framework.leaf import Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.manipulation.approach import Approach, Target
from missiontree.behaviours.manipulation.free_spot import free_spots
from missiontree.behaviours.manipulation.handling import _Handling
from missiontree.behaviours.manipulation.motion import MOTION_REASONS, ArmMotion
from missiontree.behaviours.manipulation.review import try_out, try_reaching
from missiontree.behaviours.manipulation.view import View, look
from missiontree.config.objects import Surface
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import SkillFailure, suggest
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.skills.arm.grasping import DEFAULT_WIDEST, Task
from missiontree.skills.arm.kinematics import QUARTER_TURN, Point, Tip, inverse

_RELEASE_GAP = 0.004  # m under an object when it is let go; a short fall is kinder than pressing it down
_MISPLACED = 0.04  # m
_LEAST_LIFT = 0.04  # m above a free spot that the arm must also reach
_MOST_SPOTS = 400  # that are tried within one tick
_HIDES_MARKER = 0.06  # m from a surface's centre to the side of a thing that may stand in front of its tag


class Place(_Handling):
    """Sets down what the gripper holds, at the pitch at which it was taken, and lifts the arm clear.

    On a surface, it stacks on whatever the camera sees at that spot. A mobile robot moves if the spot is out of
    reach, and ends with the arm at home.
    """

    surface = Input(str, "A surface of the world.", default=None, main=True)
    offset = Input(Pose, "[x, y] from the surface's centre, along its own axes.", default=ORIGIN)
    free_spot = Input(bool, "Instead of stacking, take the nearest spot that has room.", default=False)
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
        "dropped": "The object was lost on the way, or afterwards the camera does not show it there.",
        "not_holding": "Nothing was picked.",
        "not_seen": "The camera does not see the surface's marker.",
        "no_room": "With `free_spot`: the surface has none within reach. The object is kept.",
        **MOTION_REASONS,
    }

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        name, position = values.get("surface"), values.get("position")
        if name is not None and position is not None:
            yield "position", "give a surface or a position, not both"
        elif position is not None and values.get("free_spot"):
            yield "free_spot", "this needs a surface, not a position"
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
            yield from self._confirm(motion, grasp, tip._replace(z=tip.z - grasp.rise))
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
            if not (by_map or name in view.seen or _marker_is_hidden(view, surface)):
                return None
            at = self._free(motion, view, grasp, surface, spot) if self.free_spot else spot
            return at.x, at.y, view.support(at.x, at.y) + lift

        target = Target(name, locate, (spot.x, spot.y, surface.top + lift), [grasp.pitch], self.approach)
        return (yield from Approach(motion).reach(target))

    def _free(self, motion: ArmMotion, view: View, grasp: Grasp, surface: Surface, wish: Pose) -> Pose:
        items = (item for item in view.items.values() if item.centre[2] > surface.top)
        taken = [(*item.centre[:2], item.width or DEFAULT_WIDEST) for item in items]
        z, marked = (
            surface.top + grasp.hang + _RELEASE_GAP,
            surface.marker and "camera" in self.context.devices,
        )
        for spot in islice(free_spots(surface, wish, self.width or grasp.width, taken, marked), _MOST_SPOTS):
            above = Tip(*motion.arm.to_shoulder((spot.x, spot.y, z + _LEAST_LIFT), view.pose), grasp.pitch)
            if self.context.robot.base or inverse(above):
                return spot
        raise SkillFailure("no_room", f"there is no free spot within reach on '{self.surface}'")

    def _task(self, motion: ArmMotion, view: View, grasp: Grasp, over: Tip) -> Task:
        """A cube is set square to the surface, or else to the arm's frame."""
        width, surface = self.width or grasp.width, self.context.surfaces.get(self.surface or "")
        yaw = surface.yaw if surface else view.pose.yaw + motion.arm.mount.yaw
        faces = [yaw + turn * QUARTER_TURN for turn in range(4) if grasp.square]
        return Task(over, width, width, max(0.0, grasp.hang - 2 * grasp.rise), faces, grasp.roll)

    def _confirm(self, motion: ArmMotion, grasp: Grasp, tip: Tip) -> Steps:
        """An object that the camera could not have seen there gets the benefit of the doubt."""
        yield from motion.clear_the_view()
        view = yield from look(self)
        name, centre = grasp.name, motion.arm.from_shoulder(tip.point, view.pose)
        gaps = [math.dist(item.centre, centre) for item in view.called(name)]
        if min(gaps, default=math.inf) <= _MISPLACED:
            return
        from_pictures = view.sightings.optics is not None
        would_show = (
            grasp.source == name and view.would_show(centre, grasp.width) if from_pictures else bool(gaps)
        )
        if len(gaps) == 1 and (not from_pictures or name in self.context.objects):
            message = f"'{name}' ended {gaps[0] * 100:.0f} cm from where it was set down"
        elif would_show:
            message = f"the camera does not show '{name}' where it was set down"
        else:
            return
        motion.hand.released_at, motion.hand.dropped = "", name
        raise SkillFailure("dropped", message)


def _marker_is_hidden(view: View, surface: Surface) -> bool:
    """By something that stands on the surface, so that the map will have to do."""
    return view.sightings.optics is not None and any(
        math.dist(item.centre[:2], (surface.x, surface.y)) < _HIDES_MARKER + (item.width or 0.0) / 2
        for item in view.items.values()
        if item.seen and item.centre[2] > surface.top
    )


def _spot(surfaces: Mapping[str, Surface], name: str, offset: Pose) -> tuple[Surface, Pose]:
    if name not in surfaces:
        raise SkillFailure("unreachable", f"the world has no surface '{name}'; {suggest(name, surfaces)}")
    spot = surfaces[name].pose.compose(offset)
    if not surfaces[name].covers(spot.x, spot.y):
        raise SkillFailure(
            "unreachable", f"the offset [{offset.x:g}, {offset.y:g}] is beyond the edge of '{name}'"
        )
    return surfaces[name], spot
