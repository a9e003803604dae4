"""What the lidars' dialects share: finding the model and its baud rate, starting it, and watching it turn."""

from __future__ import annotations

import itertools
import math
from abc import abstractmethod
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import ClassVar

from missiontree.config.lidar_models import LIDAR_MODELS, LidarModel, models_of
from missiontree.config.robot import Lidar, Robot
from missiontree.core.errors import InputError
from missiontree.core.scan import Scan
from missiontree.drivers.lidar.decoder import Decoder
from missiontree.drivers.lidar.turns import Turns
from missiontree.drivers.link.dialect import Dialect

Script = Generator[bytes, None, bool]
"""Yields what to send, or nothing while it waits, once for each turn of the link."""

STALLED = "its rotor does not turn; free it, and check its motor's lead and its 5 V supply"
_FALLEN_SILENT = "it has stopped sending samples; if its rotor does not turn, free it; check its 5 V supply"
COVERED = "it sees nothing in any direction; is it covered?"
GLANCE = 0.25  # s in which a lidar that streams at this baud rate shows it
SPIN_UP = 4.0  # s from the motor's start to the first samples
_LONGEST_TURN = 1.0  # s
_KEPT = 512  # bytes among which an answer is sought


class LidarDialect(Dialect):
    """A family gives its `start`, which is tried on each of its models until samples come."""

    family: ClassVar[str]
    rest = 0.02
    ready_within = 12.0
    when_silent = "check the port, the driver and the lidar's 5 V supply, which a weak USB port cannot give"

    def __init__(self, robot: Robot, baud: int | None = None) -> None:
        """`baud` is the only rate to try, where the user gave one."""
        super().__init__()
        self.hardware, self._lidar = robot.hardware, robot.lidar or Lidar()
        self._trials = [model._replace(baud=baud or model.baud) for model in self.candidates(robot, baud)]
        self.model = self._trials[0]
        self.identified = False  # the device has answered or sent samples, so it may be told to stop
        self.decoder: Decoder | None = None
        self.heard = b""  # the latest bytes, since the last request
        self._now = self._sampled_at = self._turned_at = -math.inf
        self._turns = Turns(self.model.turns)
        self.forget()

    @abstractmethod
    def start(self) -> Script:
        """Try `model`: set `decoder`, and get the device going. Returns whether samples came."""

    def forget(self) -> None:
        self._script, self.complaint, self.decoder = self._run(), "", None
        self.baud = self._trials[0].baud

    def prompt(self, now: float, up: bool) -> bytes:
        self._now = now
        return next(self._script)

    def hear(self, data: bytes, now: float) -> bool:
        self.heard, decoder = (self.heard + data)[-_KEPT:], self.decoder
        if decoder is None:
            return False
        samples = decoder.feed(data)
        if samples and now - self._sampled_at > _LONGEST_TURN:
            self._turned_at = now
        self._sampled_at = now if samples else self._sampled_at
        scans = self._turns.add(samples, now) if samples else []
        if scans:
            scan = self.readings["scan"] = self._fitted(scans[-1])
            self._turned_at = now
            self.complaint = decoder.trouble or ("" if (scan.ranges > scan.range_min).any() else COVERED)
            decoder.trouble = ""  # a device that is still in trouble says so again
        elif decoder.trouble or (samples and now - self._turned_at > _LONGEST_TURN):
            self.complaint = decoder.trouble or STALLED
        return bool(scans)

    def describe(self) -> list[str]:
        return [f"{self.model_name} at {self.baud} baud", f"{1 / self._turns.period:.1f} turns a second"]

    @property
    def model_name(self) -> str:
        return self.model.name

    def wait(self, seconds: float, until: Callable[[], object] = bool) -> Script:
        """Returns whether `until` came true in that time."""
        deadline = self._now + seconds
        while not until():
            if self._now > deadline:
                return False
            yield b""
        return True

    def samples_within(self, seconds: float) -> Script:
        since = self._now
        return self.wait(seconds, lambda: self._sampled_at > since)

    def ask(self, request: bytes, header: bytes, size: int) -> Generator[bytes, None, bytes]:
        """The `size` bytes that follow `header` in the answer; empty if none comes."""
        self.heard = b""
        yield request
        answered = yield from self.wait(GLANCE, lambda: len(self.heard.partition(header)[2]) >= size)
        return self.heard.partition(header)[2][:size] if answered else b""

    def candidates(self, robot: Robot, baud: int | None) -> list[LidarModel]:
        """The models that it may be, in the order in which they are tried."""
        named, models = robot.hardware.lidar_model, models_of(self.family)
        if named is None:
            return [model for model in models if model.baud == baud] or models
        if LIDAR_MODELS[named] not in models:
            message = (
                f"hardware.lidar_model is {named}, which needs the driver {LIDAR_MODELS[named].driver}; "
                f"the models of {self.family} are {', '.join(model.name for model in models)}"
            )
            raise InputError.at(f"robot '{robot.name}'", message)
        return [LIDAR_MODELS[named]]

    def _run(self) -> Iterator[bytes]:
        for trial in itertools.cycle([*self._trials]):
            while True:  # a lidar that falls silent has most likely restarted, and is still the same
                self.model, self.baud, self.decoder, self.heard = trial, trial.baud, None, b""
                yield b""
                if not (yield from self.start()):
                    break
                self.identified, self._turns = True, Turns(self.model.turns)
                self._trials.sort(key=lambda each: each is not trial)
                yield from self.wait(math.inf, lambda: self._now - self._sampled_at > _LONGEST_TURN)
                self.complaint = _FALLEN_SILENT

    def _fitted(self, scan: Scan) -> Scan:
        """The robot file's ranges count where it gives them, and else the model's."""
        lidar, given = self._lidar, self._lidar.model_fields_set
        nearest = lidar.range_min if "range_min" in given else self.model.range_min
        farthest = lidar.range_max if "range_max" in given else self.model.range_max
        scan.ranges[scan.ranges >= farthest] = math.inf
        return replace(scan, range_min=nearest, range_max=farthest, mount=lidar.mount)
