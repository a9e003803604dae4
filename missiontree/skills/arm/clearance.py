"""How much room the arm has: to the floor, to furniture and walls, to the robot that carries it and to itself."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from missiontree.core.geometry import Floats, Pose
from missiontree.skills.arm.gripper import PLATE, fixed_jaw, moving_jaw
from missiontree.skills.arm.kinematics import hand_frames, skeleton

# The arm as a string of spheres: link, share of the way along it, radius (m). The last stands for the
# bottom of what the jaws carry. The corners of the jaws follow, as spheres of no size.
SPHERES = np.array(
    [(0, share, 0.025) for share in np.linspace(0.125, 1.0, 8)]
    + [(1, share, 0.025) for share in (0.2, 0.4, 0.6, 0.8, 1.0)]
    + [(2, share, 0.025) for share in (0.17, 0.34, 0.5, 0.66)]
    + [(2, 0.8, 0.018), (2, 1.0, 0.0)]
)
_LINK, _SHARE, _LOAD = SPHERES[:, 0].astype(int), SPHERES[:, 1:2], len(SPHERES) - 1
_CORNERS = PLATE[[0, 1, 4, 5]]
_RADII = np.append(SPHERES[:, 2], np.zeros(2 * len(_CORNERS)))
FIRST_BEYOND_ELBOW, FIRST_OF_HAND = 8, 12  # rows of the spheres
_UPPER_ARM, _BEYOND_ELBOW = slice(FIRST_BEYOND_ELBOW), slice(FIRST_BEYOND_ELBOW, None)
_HAND = slice(FIRST_OF_HAND, None)
OBJECT_RADIUS = 0.025  # m; assumed of an object whose size nobody tells
_PEDESTAL_RADIUS = 0.05  # m
_PEDESTAL_TOP = 0.03  # m above the shoulder axis
_ROUNDING = 0.0005  # m


@dataclass(frozen=True)
class Block:
    """A box with rounded upright edges, solid from the floor to `top`. With no width or depth, a column."""

    name: str
    pose: Pose
    top: float
    width: float = 0.0
    depth: float = 0.0
    rounding: float = 0.0

    def side_gaps(self, points: Floats) -> Floats:
        """Metres from its outline to points seen from above; negative inside."""
        beyond = np.abs(self.pose.to_local(points[..., :2])) - (self.width / 2, self.depth / 2)
        return _distance(beyond[..., 0], beyond[..., 1]) - self.rounding

    def gaps(self, points: Floats) -> Floats:
        return _distance(self.side_gaps(points), points[..., 2] - self.top)


@dataclass(frozen=True, eq=False)
class Posts:
    """A wall as a map or a lidar shows it: upright posts, higher than the arm reaches."""

    name: str
    spots: Floats  # N x 2, and not empty
    radius: float

    def gaps(self, points: Floats) -> Floats:
        gaps: Floats = self._tree.query(points[..., :2])[0] - self.radius
        return gaps

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree  # slow to import, and most checks meet no wall

        return KDTree(self.spots)


Wall = Block | Posts
PEDESTAL = Block("the arm's own base", Pose(), _PEDESTAL_TOP, rounding=_PEDESTAL_RADIUS)


@dataclass(frozen=True)
class Surroundings:
    """All in the arm's frame. `load` is how far below the tip a carried object reaches; `opening` is the jaws'."""

    floor: float
    blocks: tuple[Block, ...] = ()
    load: float = 0.0
    opening: float = 0.0
    walls: tuple[Wall, ...] = ()

    def clearance(self, joints: Floats) -> Floats:
        """For N x 5 joints, the metres to the nearest thing; negative where the arm would be inside it."""
        least: Floats = np.min([gaps for _, gaps in self._gaps(joints)], axis=0)
        return least

    def nearest(self, joints: Floats) -> str:
        """The name of what the arm comes closest to in any of these N x 5 poses."""
        return min(self._gaps(joints), key=lambda entry: entry[1].min())[0]

    def _gaps(self, joints: Floats) -> list[tuple[str, Floats]]:
        centres, radii = spheres(joints, self.opening, self.load)
        apart = centres[:, _HAND, None] - centres[:, None, _UPPER_ARM]
        to_itself = np.sqrt((apart * apart).sum(axis=3)) - radii[_HAND, None] - radii[_UPPER_ARM]
        to_pedestal = PEDESTAL.gaps(centres[:, _BEYOND_ELBOW]) - radii[_BEYOND_ELBOW]
        return [
            ("the floor or desk", (centres[..., 2] - radii).min(axis=1) - self.floor),
            ("the arm itself", to_itself.min(axis=(1, 2))),
            (PEDESTAL.name, to_pedestal.min(axis=1)),
            *((each.name, (each.gaps(centres) - radii).min(axis=1)) for each in self.blocks + self.walls),
        ]


def spheres(joints: Floats, opening: float, load: float = 0.0) -> tuple[Floats, Floats]:
    """For N x 5 joints, the N x M x 3 centres and the M radii of spheres that stand for the arm."""
    bones, radii = skeleton(joints), sphere_radii(load)
    links = bones[:, _LINK] * (1 - _SHARE) + bones[:, _LINK + 1] * _SHARE
    links[:, _LOAD, 2] -= load - radii[_LOAD]
    return np.hstack((links, bones[:, 3:] + jaw_corners(opening) @ hand_frames(joints))), radii


def sphere_radii(load: float) -> Floats:
    radii = _RADII.copy()
    radii[_LOAD] = min(load, OBJECT_RADIUS)
    return radii


@lru_cache(maxsize=16)
def jaw_corners(opening: float) -> Floats:
    """Along the hand's axes, from the tip."""
    return np.vstack((fixed_jaw(_CORNERS), moving_jaw(opening, _CORNERS)))


def keeps_room(gaps: Floats, margin: float) -> bool:
    """Whether a way with these gaps stays `margin` clear, but for leaving a tighter start or nearing a tighter end."""
    needed = np.minimum(np.maximum.accumulate(gaps), min(margin, float(gaps[-1])))
    return bool((gaps >= needed - _ROUNDING).all())


def _distance(first: Floats, second: Floats) -> Floats:
    """To a right-angled corner, from the signed distances to its two faces."""
    outside = np.hypot(np.maximum(first, 0.0), np.maximum(second, 0.0))
    distance: Floats = outside + np.minimum(np.maximum(first, second), 0.0)
    return distance
