"""From a stream of samples to one scan for each turn of the rotor."""

from __future__ import annotations

import math
import statistics
from collections import deque

import numpy as np

from missiontree.core.geometry import Floats, clamp
from missiontree.core.scan import Scan
from missiontree.drivers.lidar.decoder import Samples

_SEAM = 180.0  # degrees; turns are cut behind the lidar, so that the way ahead is all of one moment
_STEP_BACK = 20.0  # degrees that a sample may lie before the last one; beyond that, the rotor has gone round
_OVERLAP = 8.0  # degrees past the seam at which parallax can still put a point before it
_SILENCE = 0.4  # s without a sample, after which the rotor could be anywhere
_MOST_SAMPLES = 20_000  # of one turn; a rotor that stands would add to them for ever
_MOST_BEAMS = 1440
_LEAST_COVER = 0.5  # share of its samples that a turn needs
_PERIODS = (0.04, 0.5)  # s


class Turns:
    """Scans run anticlockwise from behind, on an even grid. Of several samples in a beam, the nearest counts."""

    def __init__(self, turns_a_second: float) -> None:
        self.period = 1 / turns_a_second  # s, as measured
        self._periods: deque[float] = deque(maxlen=7)
        self._beams = 0
        self._heard_at = -math.inf
        self._rotor: float | None = None  # degrees past the seam at which this turn began
        self._parts: list[Floats] = []  # rows of rotor angles, the points' angles and their distances
        self._count = 0
        self._began_at: float | None = None

    def add(self, samples: Samples, now: float) -> list[Scan]:
        """The turns that `samples`, which arrived at `now`, complete. The first part of a turn gives none."""
        if now - self._heard_at > _SILENCE or self._count > _MOST_SAMPLES:
            self._rotor, self._parts, self._count, self._began_at = None, [], 0, None
        self._heard_at = now
        if self._rotor is None:
            self._rotor = (float(samples.rotor[0]) - _SEAM) % 360
        steps = np.diff(samples.rotor - _SEAM, prepend=self._rotor)
        rotor = self._rotor + np.cumsum((steps + _STEP_BACK) % 360 - _STEP_BACK)
        self._rotor = float(rotor[-1])
        self._parts.append(np.array((rotor, rotor + samples.parallax, samples.millimetres)))
        self._count += len(rotor)
        scans = []
        while self._rotor >= 360 + _OVERLAP:
            self._rotor -= 360
            if scan := self._cut(now - (self._rotor + samples.behind) / 360 * self.period):
                scans.append(scan)
        return scans

    def _cut(self, stamp: float) -> Scan | None:
        samples = np.hstack(self._parts)
        due = samples[1] < 360
        self._parts = [samples[:, ~due] - [[360], [360], [0]]]
        self._count = self._parts[0].shape[1]
        began_at, self._began_at = self._began_at, stamp
        rotor, angles, millimetres = samples[:, due]
        if began_at is None or len(rotor) < 2:
            return None
        steps = np.diff(rotor)
        spacing = float(steps[np.abs(steps) <= 3 * np.median(np.abs(steps))].mean())  # but for lost packets
        if len(rotor) * spacing < _LEAST_COVER * 360:
            return None
        self._periods.append(clamp(stamp - began_at, *_PERIODS))
        self.period = statistics.median(self._periods)
        return self._scan(stamp, angles, millimetres, min(360 / spacing, _MOST_BEAMS))

    def _scan(self, stamp: float, angles: Floats, millimetres: Floats, samples_a_turn: float) -> Scan:
        # A few beams fewer than samples, so that none stays empty; and the same number from turn to turn.
        if not 0.88 * samples_a_turn <= self._beams <= samples_a_turn:
            self._beams = max(2, round(0.95 * samples_a_turn))
        beams, hit = self._beams, (millimetres > 0) & (angles >= 0)
        step = math.tau / beams
        ranges = np.full(beams, math.nan)
        index = np.minimum(((360 - angles[hit]) * (beams / 360)).astype(np.intp), beams - 1)
        np.fmin.at(ranges, index, millimetres[hit] / 1000)
        return Scan(stamp, ranges, step / 2 - math.pi, step, sweep=-self.period * (beams - 1) / beams)
