"""A steady look through the camera, and what follows from it for the arm.

- `pick` and `place` take the arm home before they look, so choose an `arm.home` that is out of a fixed
  camera's way. A wrist camera looks from where the mission left it, and then from home.
- A thing that `colours` finds is moved along its line of sight onto the surface or the stack under it.
- `colours` knows blocks and cylinders only upright, so one that has toppled is `not_seen`.
- A surface's tag tells where it really is. If something stands on the tag, the map is used.
- `place` looks again afterwards, and fails with `dropped` if a fixed camera has the spot in view and the
  object is not there.
- The jaws come down up to 14 mm beside an object, so the camera must place it better than that. Seen from the
  side, it is gripped along the line of sight, where the error is largest, and across it after a drop.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from missiontree.behaviours.beliefs.hand import Hand
from missiontree.behaviours.beliefs.obstacles import SensedObstacles
from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf
from missiontree.behaviours.manipulation.items import SAME_STACK, Item, remembered, sighted, slid, support
from missiontree.behaviours.manipulation.sightings import Sightings, watch
from missiontree.behaviours.navigation.manoeuvres import come_to_rest
from missiontree.config.arm import PEDESTAL_HEIGHT
from missiontree.config.arm_surroundings import ITS_OWN, posts, surroundings, walls_near
from missiontree.core.geometry import Floats, Pose
from missiontree.core.observation import Detection
from missiontree.skills.arm.clearance import Block, Wall
from missiontree.skills.arm.kinematics import Point, forward
from missiontree.skills.arm.planner import ArmPlanner
from missiontree.skills.vision.field_of_view import FieldOfView
from missiontree.skills.vision.vocabulary import cannot_name

_IN_HAND = 0.03  # m from the tip, beyond the size of what is held
_LIDAR_POINT = 0.005  # m; half the distance between two beams at the arm's reach


@dataclass(frozen=True)
class View:
    """Positions are on the map as seen from `pose`: the estimate, shifted to agree with the nearest marker."""

    context: Context
    pose: Pose
    seen: Mapping[str, Point]  # objects and markers
    items: Mapping[str, Item]  # the objects seen, and those remembered that no camera could show
    walls: tuple[Wall, ...]  # in the arm's frame
    sightings: Sightings = field(default_factory=Sightings)

    @classmethod
    def of(
        cls,
        context: Context,
        sightings: Sightings | None = None,
        target: Point | None = None,
        anchor: str = "",
    ) -> View:
        """The lidar's points at `target` (arm's frame) are no wall. The marker `anchor`, if seen, sets the pose."""
        if sightings is None:
            items = remembered(context)
            return cls(
                context, context.pose, {}, items, _walls(context, context.pose, items.values(), target)
            )
        things, optics, lens = _not_in_hand(context, sightings), sightings.optics, None
        markers = [_on_its_surface(context, each, optics) for each in things if each.name in context.surfaces]
        pose = _anchored(context, markers, anchor)
        if optics is not None:
            at = pose.compose(Pose(*optics.lens[:2].tolist()))
            lens = at.x, at.y, float(optics.lens[2])
        items = sighted(
            context, [_on_map(each, pose) for each in things if each.name not in context.surfaces], lens
        )
        seen = {each.name: _on_map(each, pose).centre for each in reversed(markers)}
        seen |= {name: item.centre for name, item in items.items()}
        view = cls(context, pose, seen, items, (), sightings)
        known = remembered(context).items()
        items = {
            name: item for name, item in known if sightings.trouble or view.is_blind_to(item.label)
        } | items
        return replace(view, items=items, walls=_walls(context, pose, items.values(), target))

    def called(self, label: str) -> list[Item]:
        """The objects that the camera gave this name."""
        return [item for item in self.items.values() if item.seen and item.label == label]

    def is_blind_to(self, label: str) -> bool:
        """Whether none of the detectors that looked at the pictures knows that name."""
        camera = self.context.robot.camera
        return bool(camera and self.sightings.optics is not None and cannot_name(label, camera.detectors))

    def would_show(self, point: Point, radius: float) -> bool:
        """Whether that spot is in the pictures of a camera that the gripper is not in front of."""
        camera, optics = self.context.robot.camera, self.sightings.optics
        if camera is None or optics is None or camera.attached_to == "wrist":
            return False
        local = Pose(*point[:2]).relative_to(self.pose)
        return optics.shows((local.x, local.y, point[2]), radius)

    def is_over(self, name: str, x: float, y: float) -> bool:
        """Whether the spot is on that surface, which is where its own marker is seen."""
        surface = self.context.surfaces[name]
        middle = self.seen.get(name, (surface.x, surface.y))
        return surface.covers(x + surface.x - middle[0], y + surface.y - middle[1])

    def without(self, name: str) -> View:
        seen = {other: at for other, at in self.seen.items() if other != name}
        return replace(
            self, seen=seen, items={other: at for other, at in self.items.items() if other != name}
        )

    def support(self, x: float, y: float, below: float = math.inf) -> float:
        """The top of the floor, the surface or the stack in view at this spot, counting objects centred `below`."""
        return support(self.context, (item for item in self.items.values() if item.seen), x, y, below)

    def neighbours(self, point: Point) -> list[Block]:
        """In the arm's frame: the objects that are not in one stack with this point of the map."""
        return self._blocks(
            i for i in self.items.values() if math.dist(i.centre[:2], point[:2]) >= SAME_STACK
        )

    def planner(self, avoid_objects: bool = False) -> ArmPlanner:
        robot, state = self.context.robot, self.context.observation.arm
        assert robot.arm is not None
        around = surroundings(robot, self.context.surfaces, self.pose)
        columns = self._blocks(item for item in self.items.values() if item.seen and avoid_objects)
        opening = state.gripper if state and math.isfinite(state.gripper) else 0.0
        blocks = (*around.blocks, *columns)
        return ArmPlanner(robot.arm.limits, replace(around, blocks=blocks, walls=self.walls, opening=opening))

    def _blocks(self, items: Iterable[Item]) -> list[Block]:
        assert self.context.robot.arm is not None
        return [item.block(self.context.robot.arm, self.pose) for item in items]


def look(leaf: Leaf, target: Point | None = None, anchor: str = "") -> Generator[None, None, View]:
    """Stand, and look through the camera if there is one."""
    context = leaf.context
    if context.robot.camera is None or "camera" not in context.devices:
        yield from come_to_rest(leaf)
        return View.of(context, None, target)
    sightings = yield from watch(leaf)
    if sightings.trouble and not anchor:  # a search for `anchor` fails instead
        context.say(f"{leaf.name} goes on without a look: the camera {sightings.trouble}", warning=True)
    return View.of(context, sightings, target, anchor)


def _not_in_hand(context: Context, sightings: Sightings) -> list[Detection]:
    """A detector may take what the gripper holds for something on the floor, so its whole line of sight counts."""
    arm, state = context.robot.arm, context.observation.arm
    hand = context.beliefs.get(Hand)
    if not (arm and state and isinstance(hand, Hand) and (grasp := hand.grasp)):
        return [*sightings.things]
    held = np.subtract(arm.from_shoulder(forward(state.joints).point), (0, 0, grasp.rise))
    listed = context.objects.get(grasp.listed_as)
    label = (listed and listed.seen_as) or grasp.listed_as

    def is_held(thing: Detection) -> bool:
        if thing.name not in (grasp.name, label):
            return False
        point = np.array((thing.x, thing.y, thing.z))
        if sightings.optics is not None:
            point = _along_sight(sightings.optics.lens, point, held)
        return thing.name in context.objects or math.dist(point, held) < _IN_HAND + grasp.hang

    return [thing for thing in sightings.things if not is_held(thing)]


def _along_sight(lens: Floats, point: Floats, other: Floats) -> Floats:
    """On the line from the lens through `point`, the nearest to `other`."""
    way = point - lens
    nearest: Floats = lens + way * (way @ (other - lens)) / max(float(way @ way), 1e-12)
    return nearest


def _anchored(context: Context, markers: Sequence[Detection], anchor: str) -> Pose:
    pose = context.pose
    if not markers:
        return pose
    marker = next((each for each in markers if each.name == anchor), markers[0])
    found, known = pose.compose(Pose(marker.x, marker.y)), context.surfaces[marker.name]
    return Pose(pose.x + known.x - found.x, pose.y + known.y - found.y, pose.yaw)


def _on_its_surface(context: Context, marker: Detection, optics: FieldOfView | None) -> Detection:
    if optics is None:
        return marker
    x, y, z = slid(optics.lens.tolist(), (marker.x, marker.y, marker.z), context.surfaces[marker.name].top)
    return replace(marker, x=x, y=y, z=z)


def _on_map(sighting: Detection, base: Pose) -> Item:
    at = base.compose(Pose(sighting.x, sighting.y, sighting.yaw or 0.0))
    yaw = None if sighting.yaw is None else at.yaw
    return Item(sighting.name, (at.x, at.y, sighting.z), width=sighting.width, yaw=yaw, seen=True)


def _walls(context: Context, pose: Pose, items: Iterable[Item], target: Point | None) -> tuple[Wall, ...]:
    arm, state = context.robot.arm, context.observation.arm
    if arm is None:
        return ()
    shoulder = pose.compose(arm.mount)
    mapped = walls_near(shoulder, context.obstacles, context.map, context.surfaces)
    if context.observation.scan is None:
        return mapped
    if context.robot.base and not context.estimator.settled:
        mapped = ()  # they would be in the wrong place
    # A low lidar also sees the objects, and the gripper when that reaches down past it.
    known = [item.centre for item in items] + ([arm.from_shoulder(target, pose)] if target else [])
    if state and (tip := forward(state.joints)).z < -PEDESTAL_HEIGHT:
        known.append(arm.from_shoulder(tip.point, pose))
    points = pose.to_parent(context.belief(SensedObstacles).around())
    for x, y, _ in known:
        points = points[np.hypot(*(points - (x, y)).T) > ITS_OWN]
    return *mapped, *posts("something that the lidar sees", shoulder, points, _LIDAR_POINT, context.surfaces)
