"""What the emulated lidars share: a rotor that turns clockwise in real time, and measures as it goes."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from missiontree.config.lidar_models import LidarModel
from missiontree.config.robot import Lidar
from missiontree.core.geometry import Floats
from missiontree.simulation.emulators.firmware import Body, Firmware
from missiontree.simulation.parts.obstructions import obstructed
from missiontree.simulation.scene import Scene

_SPEED_ERROR = 1.0037  # no rotor keeps step with its samples
_LONGEST_GAP = 0.25  # s of samples that are made up for after the emulator was held up
_PIECE = 64  # samples
_PARALLAX_STEP, _PARALLAX_REACH = 0.25, 10.0  # degrees


class Shots(NamedTuple):
    """Degrees are clockwise."""

    rotor: Floats
    millimetres: Floats  # 0 where nothing came back
    parallax: Floats  # from the rotor's angle to the point's

    def part(self, start: int, end: int | None = None) -> Shots:
        return Shots(*(values[start:end] for values in self))


class LidarFirmware(Firmware):
    """A pseudo-terminal has no DTR line, so a motor that hangs on it always runs."""

    device = "lidar"
    spin_up: ClassVar[float] = 0.5  # s from the start to the first sample
    self_starting: ClassVar[tuple[str, ...]] = ()  # the models that scan from power-up

    def __init__(self, body: Body, model: LidarModel, scene: Scene, rng: np.random.Generator) -> None:
        super().__init__(body)
        self.model = model
        self.samples_a_second = model.samples
        self.scanning = model.name in self.self_starting
        self.covered = False
        self._lidar, self._scene, self._rng = body.robot.lidar or Lidar(), scene, rng
        self._rotor = float(rng.uniform(0, 360))
        self._measured_to = math.inf
        self._waiting = Shots(np.empty(0), np.empty(0), np.empty(0))
        self._requests = b""

    @abstractmethod
    def obey(self, requests: bytes) -> tuple[int, bytes]:
        """Take the first request: how many bytes it had (0 while it is incomplete), and the answer."""

    @abstractmethod
    def packet(self, shots: Shots, now: float) -> tuple[int, bytes]:
        """The next packet: how many of `shots` it took (0 while they are too few), and its bytes."""

    def parallax(self, millimetres: Floats) -> Floats | None:
        """For a lidar that triangulates, whose laser does not point along the rotor's angle."""
        return None

    def stalled(self) -> bytes:
        """What it sends, once a turn, while it should scan and its rotor stands."""
        return b""

    def turn(self, received: bytes, now: float) -> bytes:
        self._requests, sent = self._requests + received, b""
        while self._requests and (done := self.obey(self._requests))[0]:
            self._requests, sent = self._requests[done[0] :], sent + done[1]
            if not self.scanning:
                self._measured_to = math.inf
        if not self.scanning:
            return sent
        if self._measured_to == math.inf:
            self._measured_to, self._waiting = now + self.spin_up, self._waiting.part(0, 0)
        if not self.body.powered:
            due = now > self._measured_to
            self._measured_to = now + 1 / self.model.turns if due else self._measured_to
            return sent + self.stalled() if due else sent
        self._measure(now)
        while (done := self.packet(self._waiting, now))[0]:
            self._waiting, sent = self._waiting.part(done[0]), sent + done[1]
        return sent

    def _measure(self, now: float) -> None:
        self._measured_to = max(self._measured_to, now - _LONGEST_GAP)
        count = int((now - self._measured_to) * self.samples_a_second)
        if count < 1:
            return
        step = 360 * self.model.turns * _SPEED_ERROR / self.samples_a_second
        rotor: Floats = self._rotor + step * np.arange(count, dtype=np.float64)
        self._rotor = (self._rotor + step * count) % 360
        self._measured_to += count / self.samples_a_second
        if self.parallax(np.ones(1)) is None:
            ranges, parallax = self._cast(rotor[0], step, count), np.zeros(count)
        else:
            # In pieces, as the cost grows with the square: catching up must not hold the emulator up again.
            pieces = map(self._triangulated, np.array_split(rotor, math.ceil(count / _PIECE)))
            ranges, parallax = map(np.concatenate, zip(*pieces, strict=True))
        ranges = ranges + self._rng.normal(0.0, 1000 * self._lidar.noise, count)
        seen = (ranges >= 1000 * self.model.range_min) & (ranges < 1000 * self.model.range_max)
        shots = Shots(rotor % 360, np.where(seen & (not self.covered), ranges, 0.0), parallax)
        self._waiting = Shots(*map(np.concatenate, zip(self._waiting, shots, strict=True)))

    def _triangulated(self, rotor: Floats) -> tuple[Floats, Floats]:
        """Of all the points round about, each shot gets the one that lies on its laser's line."""
        directions = np.arange(rotor[0] - _PARALLAX_REACH, rotor[-1] + _PARALLAX_REACH, _PARALLAX_STEP)
        ranges = self._cast(directions[0], _PARALLAX_STEP, len(directions))
        parallax = self.parallax(np.clip(ranges, 1.0, 1e5))
        assert parallax is not None
        misses = np.abs(directions - parallax - rotor[:, None])
        best = misses.argmin(axis=1)
        return np.where(misses.min(axis=1) < _PARALLAX_STEP, ranges[best], math.inf), parallax[best]

    def _cast(self, first: float, step: float, count: int) -> Floats:
        """Millimetres, for beams that count clockwise in degrees."""
        lidar, pose = self._lidar, self.body.senses.pose
        assert pose is not None
        order = 1 if lidar.upside_down else -1
        start = math.radians(min(order * first, order * (first + step * (count - 1))))
        step = math.radians(step)
        ranges = self._scene.cast(pose.compose(lidar.mount), start, step, count, self.model.range_max)
        return 1000 * obstructed(lidar, start, step, ranges)[::order]


def camera_parallax(millimetres: Floats) -> Floats:
    """Of a camera 21.8 mm beside a laser, which crosses its axis 155.3 mm away."""
    return np.degrees(np.arctan(21.8 / millimetres - 21.8 / 155.3))
