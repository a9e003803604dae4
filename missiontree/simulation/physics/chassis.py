"""The base in the model: a hull with the footprint's outline, on driven wheels and casters."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from missiontree.core.base import Base
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Floats, Pose, clamp
from missiontree.simulation.physics.blueprint import Blueprint, Layer, add, solid, yaw_quaternion

SERVO_TIME = 0.015  # s in which a wheel's speed loop takes up an error
_MASS_PER_AREA = 90.0  # kg/m^2 of footprint, where the robot file gives no mass
_ROTOR = 6.0  # a geared motor's inertia, as a multiple of that of the mass which its wheel carries
_DRIVEN_LOAD = 0.7  # the share of the weight with which springs press the wheels down between casters
_SPRING_TRAVEL = 0.1  # m by which those springs are compressed
_SCRUB_TIMESTEP = 0.005  # s; with a longer one, tyres that scrub hop
_ARM_FOOT = 0.126  # m from the deck to the shoulder of an arm that stands on it
_DECK = 0.25  # m above the floor, without an arm
_SKIRT = 0.002  # m from the floor to the hull, which the floor never stops


@dataclass(frozen=True)
class Wheel:
    """A mecanum wheel counts as the omni wheel that pushes the same way."""

    x: float
    y: float
    heading: float  # in which it pushes
    rollers: bool  # they let it roll freely across that direction


class Chassis:
    """Its wheels are placed here and not by `core.wheels`, whose sums the simulator is to test."""

    def __init__(self, base: Base) -> None:
        self._base = base
        self.wheels = _wheels(base)
        self.radius = base.wheels.radius if base.wheels else clamp(0.4 * base.half_track, 0.02, 0.1)
        self.mass = base.mass or _MASS_PER_AREA * _area(base.footprint)
        places = np.array([(wheel.x, wheel.y) for wheel in self.wheels])
        on_one_line = np.linalg.matrix_rank(places - places.mean(axis=0), tol=0.01) < 2
        self._casters = _corners(base.footprint) * 0.8 if on_one_line else np.empty((0, 2))
        self.supports: Floats = np.vstack((places, self._casters))
        self._scrub = _scrub(self.wheels)

    @property
    def rim_speeds(self) -> Floats:
        """A row for each wheel: what its board makes of vx, vy and wz. The board is calibrated for skidding."""
        rows = [(math.cos(wheel.heading), math.sin(wheel.heading), wheel) for wheel in self.wheels]
        matrix = np.array([(cos, sin, wheel.x * sin - wheel.y * cos) for cos, sin, wheel in rows])
        matrix[:, 2] *= 1 + self._scrub / (matrix[:, 2] ** 2).sum()
        return matrix

    def build(self, blueprint: Blueprint) -> None:
        body, arm = blueprint.chassis, blueprint.robot.arm
        deck = max(arm.shoulder_height - _ARM_FOOT, 0.02) if arm else _DECK
        half_length, half_width = np.ptp(_corners(self._base.footprint), axis=0) / 2
        add(body, "freejoint", name="base")
        if self._scrub:
            blueprint.timestep = min(blueprint.timestep, _SCRUB_TIMESTEP)
        own = self.mass * 0.9  # the wheels have the rest
        moments = np.array((half_width**2, half_length**2, half_width**2 + half_length**2)) * own / 3
        moments[:2] += own * deck**2 / 12
        add(body, "inertial", pos=(0, 0, self.radius), mass=own, diaginertia=moments)
        _add_hull(blueprint, self._base.footprint, deck)
        for x, y in self._casters:
            caster = {"type": "sphere", "size": self.radius / 2, "pos": (x, y, self.radius / 2), "mass": 0}
            add(body, "geom", condim=1, priority=1, **caster, **solid(Layer.WHEEL, Layer.FLOOR))
        for number, wheel in enumerate(self.wheels):
            self._add_wheel(blueprint, f"wheel {number}", wheel)

    def _add_wheel(self, blueprint: Blueprint, name: str, wheel: Wheel) -> None:
        share, radius = self.mass / len(self.wheels), self.radius
        placed = {"pos": (wheel.x, wheel.y, radius), "quat": yaw_quaternion(wheel.heading)}
        body = add(blueprint.chassis, "body", name=name, **placed)
        if len(self._casters):
            stiffness = _DRIVEN_LOAD * share * 9.81 / _SPRING_TRAVEL
            spring = {"stiffness": stiffness, "springref": -_SPRING_TRAVEL, "damping": 5 * share}
            add(body, "joint", type="slide", axis=(0, 0, 1), **spring)
        rotor = _ROTOR * share * radius**2
        add(body, "joint", name=name, axis=(0, 1, 0), armature=rotor)
        if wheel.rollers:
            add(body, "joint", name=f"{name} roller", axis=(1, 0, 0), damping=0.05 * share * radius**2)
        tyre = {"type": "sphere", "size": radius, "mass": 0.1 * share, "rgba": (0.1, 0.1, 0.1, 1)}
        # Tyres that scrub are softer, or they would hop. The margin makes up for how far a tyre sinks in.
        tyre |= {"solimp": (0.5, 0.55, 0.001), "margin": 0.0012} if self._scrub else {"margin": 0.0004}
        add(body, "geom", friction=self._base.grip, priority=1, **tyre, **solid(Layer.WHEEL, Layer.FLOOR))
        # The activation is the speed to hold, and the control its slope, so that set-points have no steps.
        gain = (rotor + share * radius**2) / SERVO_TIME
        servo = {"gainprm": gain, "biastype": "affine", "biasprm": (0, 0, -gain), "dyntype": "integrator"}
        add(blueprint.section("actuator"), "general", name=name, joint=name, **servo)


def _wheels(base: Base) -> list[Wheel]:
    wheels = base.wheels
    if wheels and wheels.layout == "custom":
        return [Wheel(w.x, w.y, w.drive_angle + w.roller_angle, wheels.holonomic) for w in wheels.placed]
    if wheels:
        layout, x, y = str(wheels.layout), (wheels.wheelbase or 0.0) / 2, (wheels.track or 0.0) / 2
    elif base.holonomic:
        layout, x, y = "omni", base.half_track / math.sqrt(2), base.half_track / math.sqrt(2)
    else:
        layout, x, y = "differential", 0.0, base.half_track
    corners = [(x, y), (x, -y), (-x, y), (-x, -y)][: 2 if layout == "differential" else 4]
    if layout == "omni":
        return [Wheel(x, y, math.atan2(y, x) + math.pi / 2, True) for x, y in corners]
    if layout == "mecanum":
        return [Wheel(x, y, -math.copysign(math.pi / 4, x * y), True) for x, y in corners]
    return [Wheel(x, y, 0.0, False) for x, y in corners]


def _scrub(wheels: list[Wheel]) -> float:
    """How far the tyres must slide sideways in a turn of one radian, as a sum of squares; 0 on one axle.

    It costs slip along them in proportion.
    """
    plain = [(math.cos(w.heading), math.sin(w.heading), w) for w in wheels if not w.rollers]
    if not plain:
        return 0.0
    sideways = np.array([(-sin, cos, wheel.x * cos + wheel.y * sin) for cos, sin, wheel in plain])
    drift = np.linalg.lstsq(sideways[:, :2], sideways[:, 2], rcond=1e-6)[0]
    return round(float(((sideways[:, :2] @ drift - sideways[:, 2]) ** 2).sum()), 9)


def _area(footprint: Footprint) -> float:
    x, y = footprint.corners.T
    return float(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 + math.pi * footprint.rounding**2)


def _corners(footprint: Footprint) -> Floats:
    """Of the rectangle round a polygon, or of the square within a circle."""
    beyond = footprint.rounding / math.sqrt(2)
    low, high = footprint.corners.min(axis=0) - beyond, footprint.corners.max(axis=0) + beyond
    return np.array([(x, y) for x in (low[0], high[0]) for y in (low[1], high[1])])


def _add_hull(blueprint: Blueprint, footprint: Footprint, deck: float) -> None:
    half, middle = (deck - _SKIRT) / 2, (deck + _SKIRT) / 2
    hull = {"rgba": (0.3, 0.3, 0.32, 1), "friction": 0.2, "priority": 1, "solref": (0.01, 1)}
    hull |= solid(Layer.HULL, Layer.WALL | Layer.LOOSE)
    if footprint.radius:
        add(
            blueprint.chassis,
            "geom",
            type="cylinder",
            size=(footprint.radius, half),
            pos=(0, 0, middle),
            **hull,
        )
        return
    corners = footprint.corners
    edges = np.roll(corners, -1, axis=0) - corners
    following = np.roll(edges, -1, axis=0)
    turns = edges[:, 0] * following[:, 1] - edges[:, 1] * following[:, 0]
    if (turns >= -1e-9).all() or (turns <= 1e-9).all():
        vertices = [(x, y, z) for x, y in corners for z in (_SKIRT, deck)]
        add(blueprint.section("asset"), "mesh", name="hull", vertex=vertices)
        add(blueprint.chassis, "geom", type="mesh", mesh="hull", **hull)
        return
    # MuJoCo would fill a hollow in, so such an outline is built of a plank inside each edge.
    inwards = math.copysign(0.005, (corners[:, 0] * edges[:, 1] - corners[:, 1] * edges[:, 0]).sum())
    for (x, y), (dx, dy) in zip(corners, edges, strict=True):
        if length := math.hypot(dx, dy):
            at = Pose(x, y, math.atan2(dy, dx)).compose(Pose(length / 2, inwards))
            placed = {"pos": (at.x, at.y, middle), "quat": yaw_quaternion(at.yaw)}
            add(blueprint.chassis, "geom", type="box", size=(length / 2, 0.005, half), **placed, **hull)
