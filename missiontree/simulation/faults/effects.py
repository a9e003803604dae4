"""What each kind of fault does to the simulated robot."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from missiontree.config.obstacles import Box
from missiontree.core.clock import has_passed
from missiontree.core.commands import Commands
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import STOP, Pose
from missiontree.core.grid import FREE
from missiontree.drivers.interface import DEVICES, Readings
from missiontree.simulation.faults.furniture import Furniture, Piece, Shift
from missiontree.simulation.interface import Part, Simulator

_SENSING_DELAY = 0.2  # s
_COMMAND_DELAY = 0.1  # s
_SAGGED_CHARGE = 0.1
_SLIP = 1.5  # what slipping wheels count for each metre and radian
_BARRIER_WIDTH, _BARRIER_DEPTH = 1.2, 0.2  # m
_BARRIER_NOTICE = 0.5  # s of driving, on top of the braking distance, between the robot and a new barrier
_CLEARANCE = 0.3  # m round the robot where it is put down, or where a barrier appears
_KIDNAP_DISTANCE = 2.0  # m at least, where the world has room for that
_KIDNAP_TRIES = 200
_SHIFT = (0.3, 1.5)  # m by which furniture is moved
_SHIFT_TRIES = 20


class Effect:
    """One fault while it lasts. Making it begins it.

    A plugin's subclass is a kind of fault too, named after the class: `LiftJam` is `lift_jam`.
    """

    needs: ClassVar[tuple[str, ...]] = ()  # the robot must have one of these devices, if any are named
    momentary: ClassVar[bool] = False  # without a duration it strikes once, where the others last for ever
    waits: ClassVar[bool] = False  # a momentary one that stays until it sets `struck`
    barrier: Box | None = None  # what it has put in the robot's way, for the page to draw

    def __init__(self, simulator: Simulator, rng: np.random.Generator) -> None:
        self.simulator = simulator
        self.began = simulator.time
        self.struck = not self.waits
        self.begin(rng)

    @classmethod
    def needed(cls, parts: Sequence[type[Part]]) -> tuple[str, ...]:
        """`needs`, where that depends on the plugins' parts."""
        return cls.needs

    def begin(self, rng: np.random.Generator) -> None:
        """Change the world."""

    def step(self) -> None:
        """Called before each step of the simulation."""

    def lets_through(self, commands: Commands) -> Commands | None:
        """What reaches the actuators now."""
        return commands

    def alter(self, readings: Readings) -> None:
        """Change what the sensors report."""

    def end(self) -> None:
        """Undo what does not outlast the fault."""


class LidarDropout(Effect):
    needs = ("lidar",)

    def begin(self, rng: np.random.Generator) -> None:
        self._last = self.simulator.reported.get("scan")

    def alter(self, readings: Readings) -> None:
        readings["scan"] = self._last


class OdometrySlip(Effect):
    needs = ("base",)

    def begin(self, rng: np.random.Generator) -> None:
        self.simulator.body.wheel_slip *= _SLIP

    def end(self) -> None:
        self.simulator.body.wheel_slip /= _SLIP


class Kidnap(Effect):
    needs = ("base",)
    momentary = True

    def begin(self, rng: np.random.Generator) -> None:
        self.simulator.carry_to(self._somewhere_else(rng))

    def step(self) -> None:
        self.simulator.body.hold()

    def _somewhere_else(self, rng: np.random.Generator) -> Pose:
        """A place with room, from which the robot could drive back."""
        from scipy import ndimage

        simulator, grid = self.simulator, self.simulator.world.known_map
        assert simulator.robot.base is not None
        radius, here = simulator.robot.base.footprint.outer_radius, simulator.pose
        passable = (grid.distances > radius) & (grid.cells == FREE)
        cells = np.argwhere(passable)[:, ::-1]
        if not len(cells):
            return here
        regions = ndimage.label(passable)[0][passable]
        centres = grid.centres_of(cells)
        away = np.hypot(*(centres - (here.x, here.y)).T)
        reachable = regions == regions[away.argmin()]
        far = reachable & (away >= min(_KIDNAP_DISTANCE, away[reachable].max() / 2))
        room = Footprint(radius=min(radius + _CLEARANCE, 10.0))
        for x, y in rng.choice(centres[far], _KIDNAP_TRIES).tolist():
            if simulator.scene.contact(room, Pose(x, y)) is None:
                return Pose(x, y, rng.uniform(-math.pi, math.pi))
        return here


class LinkLoss(Effect):
    needs = ("base", "arm")

    def begin(self, rng: np.random.Generator) -> None:
        robot = self.simulator.robot
        on_the_link = {"base", "odometry", "imu", "bumper", "battery"} if robot.base else {"arm"}
        self._devices = sorted(on_the_link & robot.devices)
        fields = filter(None, (DEVICES[device] for device in self._devices))
        self._last = {field: self.simulator.reported.get(field) for field in fields}

    def step(self) -> None:
        base = self.simulator.robot.base
        if (
            base
            and base.command_timeout
            and has_passed(self.simulator.time - self.began, base.command_timeout)
        ):
            self.simulator.body.target = STOP

    def lets_through(self, commands: Commands) -> Commands | None:
        return replace(commands, base=self.simulator.body.target) if "base" in self._devices else None

    def alter(self, readings: Readings) -> None:
        readings |= self._last
        readings["links"] = {**readings.get("links", {}), **dict.fromkeys(self._devices, "reconnecting")}


class BlockedPath(Effect):
    needs = ("base",)

    def begin(self, rng: np.random.Generator) -> None:
        velocity = self.simulator.velocity
        ahead = _room_to_stop(self.simulator) + _BARRIER_DEPTH / 2
        course = Pose(yaw=math.atan2(velocity.vy, velocity.vx) if velocity.speed else 0.0)
        at = self.simulator.pose.compose(course).compose(Pose(ahead))
        self.barrier = Box(x=at.x, y=at.y, width=_BARRIER_DEPTH, height=_BARRIER_WIDTH, yaw=at.yaw)
        self.simulator.scene.add([self.barrier])

    def end(self) -> None:
        assert self.barrier is not None
        self.simulator.scene.remove(self.barrier)


class FurnitureGone(Effect):
    """A plugin's subclass may set another `share`. When it ends, each piece returns unless the robot is there."""

    needs = ("base",)
    share: ClassVar[float] = 0.3

    def begin(self, rng: np.random.Generator) -> None:
        pieces = (self.simulator.part(Furniture) or Furniture(self.simulator)).pieces
        count = math.ceil(self.share * len(pieces))
        untouched = [piece for piece in pieces if piece.shift == (0.0, 0.0)]
        self._pieces = [untouched[index] for index in rng.permutation(len(untouched))[:count]]
        for piece in self._pieces:
            piece.put(None)

    def end(self) -> None:
        for piece in self._pieces:
            if self._spares_robot(piece, (0.0, 0.0)):
                piece.put((0.0, 0.0))

    def _spares_robot(self, piece: Piece, shift: Shift) -> bool:
        gap = self.simulator.pose.distance_to(Pose(piece.x + shift[0], piece.y + shift[1])) - piece.reach
        return gap >= _room_to_stop(self.simulator)


class FurnitureMoved(FurnitureGone):
    """A piece for which there is no room near by is taken away."""

    def begin(self, rng: np.random.Generator) -> None:
        super().begin(rng)
        for piece in self._pieces:
            lengths, angles = rng.uniform(*_SHIFT, _SHIFT_TRIES), rng.uniform(0, math.tau, _SHIFT_TRIES)
            shifts = zip(
                (lengths * np.cos(angles)).tolist(), (lengths * np.sin(angles)).tolist(), strict=True
            )
            piece.put(next((shift for shift in shifts if self._has_room(piece, shift)), None))

    def _has_room(self, piece: Piece, shift: Shift) -> bool:
        scene, at = self.simulator.scene, Pose(piece.x + shift[0], piece.y + shift[1])
        behind_wall = scene.cast(
            Pose(piece.x, piece.y), math.atan2(shift[1], shift[0]), 1.0, 1, math.hypot(*shift)
        )
        return (
            self._spares_robot(piece, shift)
            and math.isinf(behind_wall[0])
            and scene.contact(Footprint(radius=piece.reach), at) is None
        )


class GraspSlip(Effect):
    needs = ("arm",)
    momentary = waits = True

    @classmethod
    def needed(cls, parts: Sequence[type[Part]]) -> tuple[str, ...]:
        grippers = (part.device for part in parts if part.device and part.let_slip is not Part.let_slip)
        return tuple(dict.fromkeys((*cls.needs, *grippers)))

    def step(self) -> None:
        for part in self.simulator.parts:
            self.struck |= part.let_slip()


class LowBattery(Effect):
    needs = ("battery",)

    def alter(self, readings: Readings) -> None:
        if battery := readings.get("battery"):
            readings["battery"] = replace(battery, charge=min(battery.charge, _SAGGED_CHARGE))


class Latency(Effect):
    needs = ("base", "arm")

    def begin(self, rng: np.random.Generator) -> None:
        self._readings = deque([(-math.inf, self.simulator.reported)])
        self._commands: deque[tuple[float, Commands]] = deque()

    def step(self) -> None:
        while self._commands and has_passed(self.simulator.time - self._commands[0][0], _COMMAND_DELAY):
            self.simulator.obey(self._commands.popleft()[1])

    def lets_through(self, commands: Commands) -> None:
        self._commands.append((self.simulator.time, commands))

    def alter(self, readings: Readings) -> None:
        now, waiting = self.simulator.time, self._readings
        waiting.append((now, dict(readings)))
        while has_passed(now - waiting[1][0], _SENSING_DELAY):
            waiting.popleft()
        readings.clear()
        readings |= waiting[0][1]

    def end(self) -> None:
        if self._commands:
            self.simulator.obey(self._commands[-1][1])


def _room_to_stop(simulator: Simulator) -> float:
    """Metres from the robot's centre beyond which a thing may appear, if the robot watches its lidar."""
    base, speed = simulator.robot.base, simulator.velocity.speed
    assert base is not None
    stopping = speed * (_BARRIER_NOTICE + speed / (2 * base.limits.acceleration))
    return base.footprint.outer_radius + _CLEARANCE + stopping


KINDS: dict[str, type[Effect]] = {
    "lidar_dropout": LidarDropout,
    "odometry_slip": OdometrySlip,
    "kidnap": Kidnap,
    "link_loss": LinkLoss,
    "blocked_path": BlockedPath,
    "furniture_gone": FurnitureGone,
    "furniture_moved": FurnitureMoved,
    "grasp_slip": GraspSlip,
    "low_battery": LowBattery,
    "latency": Latency,
}
