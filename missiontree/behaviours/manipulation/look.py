"""Asking what the camera sees."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.behaviours.manipulation.items import Item
from missiontree.behaviours.manipulation.motion import set_up_beliefs
from missiontree.behaviours.manipulation.sightings import watch
from missiontree.behaviours.manipulation.view import View
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import RunFault, SkillFailure, suggest
from missiontree.core.geometry import Pose
from missiontree.skills.vision.vocabulary import colour_of

_SUNK = 0.01  # m by which a centre may seem to be under the top of what it stands on


class Look(Leaf):
    """Stands for several of the camera's frames, and lists what they show, the nearest first. The list may be empty.

    It moves nothing, so get the arm out of the way first. The surfaces' own markers are listed only by name.
    """

    object = Input(str, "Only things of this name.", default=None, main=True)
    colour = Input(str, "Only things of this colour, such as `red`.", default=None)
    within = Input(str, "Only things that stand on this surface of the world.", default=None)
    outside = Input(str, "Only things that do not.", default=None)
    at_least = Input(int, "Fail if fewer are seen.", default=0, minimum=0)
    seen = Output(
        list[dict],  # type: ignore[type-arg]
        "For each: `name`, `colour`, `at` ([x, y] on the map), `z`, `distance` and `surface`. Unknown text is empty.",
    )
    needs = ("camera",)
    reasons = {
        "not_seen": "Fewer than `at_least` are seen.",
        "camera_silent": "The camera does not report, or is dark, frozen or unplugged.",
    }

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        for port in ("within", "outside"):
            if complaint := _unknown_surface(values.get(port), world.layout.surfaces):
                yield port, complaint

    def setup(self, **kwargs: Any) -> None:
        if self.context.robot.arm:
            set_up_beliefs(self.context)

    def steps(self) -> Steps:
        context = self.context
        for name in (self.within, self.outside):
            if complaint := _unknown_surface(name, context.surfaces):
                raise RunFault("bad_value", complaint)
        sightings = yield from watch(self)
        if sightings.trouble:
            raise SkillFailure("camera_silent", f"the camera {sightings.trouble}")
        view, wanted = View.of(context, sightings), self.object
        items = [item for item in view.items.values() if item.seen]
        items += [
            Item(name, view.seen[name]) for name in context.surfaces if name == wanted and name in view.seen
        ]
        things = [thing for item in items if self._suits(thing := self._describe(view, item))]
        self.feedback_message = f"{len(things)} seen"
        if len(things) < self.at_least:
            what = " ".join(filter(None, (self.colour, f"'{wanted}'" if wanted else "things")))
            raise SkillFailure("not_seen", f"the camera sees {len(things)} {what}, not {self.at_least}")
        self.seen = sorted(things, key=lambda thing: thing["distance"])

    def _describe(self, view: View, item: Item) -> dict[str, Any]:
        context, camera, (x, y, z) = self.context, self.context.robot.camera, item.centre
        local = Pose(x, y).relative_to(view.pose)
        at = context.pose.compose(local)  # where the robot must drive to, whatever the markers say
        under = [
            name
            for name, each in context.surfaces.items()
            if each.top < z + _SUNK and view.is_over(name, x, y)
        ]
        return {
            "name": item.label,
            "colour": colour_of(item.label, camera.detectors if camera else ()),
            "at": [round(at.x, 4), round(at.y, 4)],
            "z": round(z, 4),
            "distance": round(math.hypot(local.x, local.y), 4),
            "surface": max(under, key=lambda name: context.surfaces[name].top, default=""),
        }

    def _suits(self, thing: Mapping[str, Any]) -> bool:
        asked = {"name": self.object, "colour": self.colour, "surface": self.within}
        return thing["surface"] != self.outside and all(v in (None, thing[key]) for key, v in asked.items())


def _unknown_surface(name: str | None, surfaces: Mapping[str, Any]) -> str:
    return (
        ""
        if name is None or name in surfaces
        else f"the world has no surface '{name}'; {suggest(name, surfaces)}"
    )
