"""How much room the arm has: to the floor, to furniture, to the robot that carries it and to itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from missiontree.core.geometry import Floats, Pose
from missiontree.skills.arm.kinematics import skeleton

# The arm as a string of spheres: link, share of the way along it, radius (m). The jaws taper to the tip,
# and the last sphere stands for the bottom of what they carry.
_SPHERES = np.array(
    [(0, share, 0.025) for share in np.linspace(0.125, 1.0, 8)]
    + [(1, share, 0.025) for share in (0.2, 0.4, 0.6, 0.8, 1.0)]
    + [(2, share, 0.025) for share in (0.17, 0.34, 0.5, 0.66)]
    + [(2, 0.8, 0.018), (2, 0.9, 0.01), (2, 1.0, 0.0), (2, 1.0, 0.0)]
)
_LINK, _SHARE, _RADII = _SPHERES[:, 0].astype(int), _SPHERES[:, 1:2], _SPHERES[:, 2]
_UPPER_ARM, _BEYOND_ELBOW, _HAND = slice(0, 8), slice(8, None), slice(12, None)
OBJECT_RADIUS = 0.025  # m; assumed of any object, as a detector gives no sizes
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


_PEDESTAL = Block("the arm's own base", Pose(), _PEDESTAL_TOP, rounding=_PEDESTAL_RADIUS)


@dataclass(frozen=True)
class Surroundings:
    """All in the arm's frame. `load` is how far below the tip a carried object reaches."""

    floor: float
    blocks: tuple[Block, ...] = ()
    load: float = 0.0

    def clearance(self, joints: Floats) -> Floats:
        """For N x 5 joints, the metres to the nearest thing; negative where the arm would be inside it."""
        least: Floats = np.min([gaps for _, gaps in self._gaps(joints)], axis=0)
        return least

    def nearest(self, joints: Floats) -> str:
        """The name of what the arm comes closest to in any of these N x 5 poses."""
        return min(self._gaps(joints), key=lambda entry: entry[1].min())[0]

    def _gaps(self, joints: Floats) -> list[tuple[str, Floats]]:
        bones = skeleton(joints)
        centres = bones[:, _LINK] * (1 - _SHARE) + bones[:, _LINK + 1] * _SHARE
        radii = np.append(_RADII[:-1], min(self.load, OBJECT_RADIUS))
        centres[:, -1, 2] -= self.load - radii[-1]
        apart = centres[:, _HAND, None] - centres[:, None, _UPPER_ARM]
        to_itself = np.sqrt((apart * apart).sum(axis=3)) - radii[_HAND, None] - radii[_UPPER_ARM]
        to_pedestal = _PEDESTAL.gaps(centres[:, _BEYOND_ELBOW]) - radii[_BEYOND_ELBOW]
        return [
            ("the floor or desk", (centres[..., 2] - radii).min(axis=1) - self.floor),
            ("the arm itself", to_itself.min(axis=(1, 2))),
            (_PEDESTAL.name, to_pedestal.min(axis=1)),
            *((block.name, (block.gaps(centres) - radii).min(axis=1)) for block in self.blocks),
        ]


def keeps_room(gaps: Floats, margin: float) -> bool:
    """Whether a way with these gaps stays `margin` clear, but for leaving a tighter start or nearing a tighter end."""
    needed = np.minimum(np.maximum.accumulate(gaps), min(margin, float(gaps[-1])))
    return bool((gaps >= needed - _ROUNDING).all())


def _distance(first: Floats, second: Floats) -> Floats:
    """To a right-angled corner, from the signed distances to its two faces."""
    outside = np.hypot(np.maximum(first, 0.0), np.maximum(second, 0.0))
    distance: Floats = outside + np.minimum(np.maximum(first, second), 0.0)
    return distance
