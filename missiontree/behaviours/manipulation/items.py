"""The objects round the arm, as far as the robot knows them: from the camera, the world file and its own moves."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from missiontree.behaviours.beliefs.hand import Hand
from missiontree.behaviours.framework.context import Context
from missiontree.config.arm import Arm
from missiontree.core.geometry import Pose
from missiontree.skills.arm.clearance import OBJECT_RADIUS, Block
from missiontree.skills.arm.kinematics import QUARTER_TURN, Point
from missiontree.skills.vision.vocabulary import found_by_colour

SAME_STACK = 0.02  # m
_DISTANCE_OFF = 0.15  # as a share, where it comes from a thing's size in a picture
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
    seen_as: str = ""  # where several things share a name, and `name` tells them apart

    @property
    def label(self) -> str:
        """What a camera calls it."""
        return self.seen_as or self.name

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


def sighted(context: Context, sightings: Sequence[Item], lens: Point | None = None) -> dict[str, Item]:
    """What the camera saw, with the world's figure for each size that it lists.

    Of several with one name the first keeps it, and the others are numbered. `lens` is where pictures were taken.
    """
    counts, numbered, items = Counter[str](), [], dict[str, Item]()
    for item in sightings:
        counts[item.name] += 1
        name = item.name if counts[item.name] == 1 else f"{item.name} #{counts[item.name]}"
        numbered.append(replace(item, name=name, seen_as=item.name))
    for item in sorted(numbered, key=lambda item: item.centre[2]):
        items[item.name] = _sized(context, _seated(context, item, items, lens) if lens else item, items)
    return items


def slid(lens: Sequence[float], point: Point, height: float) -> Point:
    """Along the line of sight to that height, unless that is further than a picture's distance can be off."""
    share = (height - lens[2]) / ((point[2] - lens[2]) or 1e-9)
    if abs(share - 1) > _DISTANCE_OFF:
        return point
    return lens[0] + (point[0] - lens[0]) * share, lens[1] + (point[1] - lens[1]) * share, height


def _seated(context: Context, item: Item, others: Mapping[str, Item], lens: Point) -> Item:
    """A picture tells a thing's direction far better than its distance. What it stands on settles that."""
    camera = context.robot.camera
    kind = found_by_colour(item.label, camera.detectors if camera else ())
    if kind is None or kind.size is None:
        return item
    half, (x, y, z) = (kind.height or kind.size) / 2, item.centre
    base = support(context, others.values(), x, y, z + half)
    stacked = max(0, round((z - base - half) / (2 * half)))  # on others, which it may hide
    centre = slid(lens, item.centre, base + half * (1 + 2 * stacked))
    return replace(item, centre=centre, half_height=half, square=kind.shape == "block")


def _sized(context: Context, item: Item, others: Mapping[str, Item]) -> Item:
    half = item.half_height or item.centre[2] - support(context, others.values(), *item.centre)
    alike = (each for name, each in context.objects.items() if (each.seen_as or name) == item.label)
    if (listed := next(alike, None)) is None:
        return replace(item, half_height=half)
    lies = half < listed.half_height - _LYING
    yaw = item.yaw if listed.is_cube or lies else None
    if listed.is_cube and yaw is None:
        yaw = context.belief(Hand).yaws.get(item.name, listed.yaw) if context.robot.arm else listed.yaw
    half, square = half if lies else listed.half_height, listed.is_cube and not lies
    return replace(item, half_height=half, width=listed.diameter, yaw=yaw, square=square, listed=True)


def remembered(context: Context) -> dict[str, Item]:
    """The world's objects, where its file puts them or where the arm has since left them."""
    if context.robot.arm is None:
        return {}
    hand, items = context.belief(Hand), dict[str, Item]()
    unmoved = {name: (o.x, o.y, 0.0) for name, o in context.objects.items() if name not in hand.whereabouts}
    for name, (x, y, _) in (unmoved | hand.whereabouts).items():
        listed = context.objects.get(name)
        if listed and not (hand.grasp and hand.grasp.listed_as == name):
            centre = x, y, support(context, items.values(), x, y) + listed.half_height
            yaw = hand.yaws.get(name, listed.yaw) if listed.is_cube else None
            item = Item(name, centre, listed.half_height, listed.diameter, yaw, listed.is_cube, listed=True)
            items[name] = replace(item, seen_as=listed.seen_as or "")
    return items


def item_at(items: Mapping[str, Item], point: Point) -> Item | None:
    """The one that this point is in, or all but."""

    def is_there(item: Item) -> bool:
        beside = math.dist(item.centre[:2], point[:2]) <= max(SAME_STACK, (item.width or 0.0) / 2)
        return beside and abs(item.centre[2] - point[2]) <= (item.half_height or SAME_STACK)

    return min(filter(is_there, items.values()), key=lambda item: math.dist(item.centre, point), default=None)
