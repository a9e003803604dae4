"""The objects round the arm, as far as the robot knows them: from the camera, the world file and its own moves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from missiontree.behaviours.beliefs.hand import Hand
from missiontree.behaviours.framework.context import Context
from missiontree.config.arm import Arm
from missiontree.core.geometry import Pose
from missiontree.skills.arm.clearance import OBJECT_RADIUS, Block
from missiontree.skills.arm.kinematics import QUARTER_TURN, Point

SAME_STACK = 0.02  # m
_LYING = 0.008  # m by which a centre is seen too low for an object that stands


@dataclass(frozen=True)
class Item:
    """On the map. What nobody has told is None."""

    name: str
    centre: Point
    half_height: float | None = None
    width: float | None = None
    yaw: float | None = None  # the direction in which `width` is measured, if it is not round
    square: bool = False  # it is as wide the other way
    listed: bool = False  # its width is the world's figure, and no estimate
    seen: bool = False

    @property
    def faces(self) -> list[float]:
        """The directions in which the jaws can meet it squarely; none if that is any."""
        turns = range(0, 4, 1 if self.square else 2)
        return [] if self.yaw is None else [self.yaw + turn * QUARTER_TURN for turn in turns]

    def block(self, arm: Arm, base: Pose) -> Block:
        """In the arm's frame."""
        x, y, z = self.centre
        at, width = Pose(x, y, self.yaw or 0.0).relative_to(base.compose(arm.mount)), self.width
        top = z + (self.half_height or 0.0) - arm.shoulder_height
        if width is None or self.yaw is None:
            return Block(f"'{self.name}'", at, top, rounding=OBJECT_RADIUS if width is None else width / 2)
        return Block(f"'{self.name}'", at, top, width, width)


def support(context: Context, items: Iterable[Item], x: float, y: float, below: float = math.inf) -> float:
    """The top of the floor, the surface or the stack at this spot, counting objects centred `below`."""
    surfaces = context.surfaces.values()
    top = max((each.top for each in surfaces if each.covers(x, y) and each.top <= below), default=0.0)
    stack = [item for item in items if math.dist(item.centre[:2], (x, y)) < SAME_STACK]
    for item in sorted(stack, key=lambda item: item.centre[2]):
        if top < item.centre[2] < below:
            top += 2 * (item.half_height or item.centre[2] - top)  # its centre is half-way up
    return top


def sighted(context: Context, sightings: Iterable[Item]) -> dict[str, Item]:
    """What the camera saw, with the world's figure for each size that it lists."""
    items: dict[str, Item] = {}
    for item in sorted(sightings, key=lambda item: item.centre[2]):
        half = item.centre[2] - support(context, items.values(), *item.centre)
        known = replace(item, half_height=half)
        if listed := context.objects.get(item.name):
            lies = half < listed.half_height - _LYING
            yaw = item.yaw if listed.is_cube or lies else None
            if listed.is_cube and yaw is None:
                yaw = context.belief(Hand).yaws.get(item.name, listed.yaw)
            half = half if lies else listed.half_height
            square = listed.is_cube and not lies
            known = Item(item.name, item.centre, half, listed.diameter, yaw, square, listed=True, seen=True)
        items[item.name] = known
    return items


def remembered(context: Context) -> dict[str, Item]:
    """The world's objects, where its file puts them or where the arm has since left them."""
    hand, items = context.belief(Hand), dict[str, Item]()
    unmoved = {name: (o.x, o.y, 0.0) for name, o in context.objects.items() if name not in hand.whereabouts}
    for name, (x, y, _) in (unmoved | hand.whereabouts).items():
        listed = context.objects.get(name)
        if listed and not (hand.grasp and hand.grasp.listed_as == name):
            centre = x, y, support(context, items.values(), x, y) + listed.half_height
            yaw = hand.yaws.get(name, listed.yaw) if listed.is_cube else None
            items[name] = Item(name, centre, listed.half_height, listed.diameter, yaw, listed.is_cube, True)
    return items


def item_at(items: Mapping[str, Item], point: Point) -> Item | None:
    """The one that this point is in, or all but."""

    def is_there(item: Item) -> bool:
        beside = math.dist(item.centre[:2], point[:2]) <= max(SAME_STACK, (item.width or 0.0) / 2)
        return beside and abs(item.centre[2] - point[2]) <= (item.half_height or SAME_STACK)

    return min(filter(is_there, items.values()), key=lambda item: math.dist(item.centre, point), default=None)
