"""Whether the base may trust its senses, and what they last showed."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from missiontree.config.robot import Safety
from missiontree.core.base import Base
from missiontree.core.errors import RunFault
from missiontree.core.geometry import ORIGIN, STOP, Floats, Pose, Twist
from missiontree.core.observation import Flaw, LinkState, Observation, Odometry
from missiontree.core.scan import Scan
from missiontree.safety.blindness import OnMap, Sector, blind_sectors, hidden_bearings, is_open_on_map
from missiontree.skills.avoidance.braking import runs_over

_DRIVING_DEPENDS_ON = ("base", "odometry", "extra_odometry", "imu", "lidar", "pose", "bumper")
_STREAMS = {"odometry": "odometry", "lidar": "scan"}  # devices that must keep reporting, and their readings
_SCANS_KEPT = 4
_ODOMETRY_KEPT = 64
_CREEPING = 0.2  # m/s
_PATCHY = 0.25  # share of unusable beams from which one scan may miss a thin obstacle
_RAGGED = 0.15  # share of beams at which returns set in or cease, from which failed ones are as bad


class _View(NamedTuple):
    scan: Scan
    seen_from: Pose  # by odometry
    blind: list[Sector]
    patchy: bool


class _Heard(NamedTuple):
    stamp: float
    delay: float  # s from the stamp to the tick that first saw the reading
    before_pause: bool = False


class SensorWatch:
    """It takes cleaned observations. A refused reading counts as silence, never as a free floor."""

    def __init__(self, safety: Safety, devices: Collection[str]) -> None:
        self._safety = safety
        self._watched = {device: name for device, name in _STREAMS.items() if device in devices}
        self._now = self._first_tick = math.nan
        self._heard: dict[str, _Heard] = {}
        self._odometry: deque[Odometry] = deque(maxlen=_ODOMETRY_KEPT)
        self._views: deque[_View] = deque(maxlen=_SCANS_KEPT)
        self._flaws: Mapping[str, Flaw] = {}
        self._links: Mapping[str, LinkState] = {}
        self._troubled_since: dict[str, float] = {}

    @property
    def velocity(self) -> Twist:
        """As last measured, unless that is stale."""
        fresh = self._odometry and self._now - self._odometry[-1].stamp <= self._safety.stale_after
        return self._odometry[-1].twist if fresh else STOP

    def update(self, observation: Observation, paused: bool) -> None:
        now = self._now = observation.time
        if math.isnan(self._first_tick):
            self._first_tick = now
        self._flaws, self._links = observation.flaws, observation.links
        linked = _DRIVING_DEPENDS_ON if observation.links else ()
        troubles = [f"the link to the {d} is down" for d in linked if not observation.link_is_up(d)]
        if (flaw := self._flaws.get("bumper")) and flaw.grave:
            troubles.append(f"the bumper {flaw.text}")
        self._troubled_since = {trouble: self._troubled_since.get(trouble, now) for trouble in troubles}

        odometry, scan = observation.odometry, observation.scan
        if odometry is not None and self._is_new("odometry", odometry.stamp):
            self._odometry.append(odometry)
        if scan is not None and self._is_new("lidar", scan.stamp):
            blind = blind_sectors(scan)
            patchy = bool(blind) or _is_patchy(scan)
            taken = scan.stamp - self._doubt("scan")
            self._views.append(_View(scan, self._pose_at(taken), blind, patchy))
        if paused:  # mission time stands still, so a sensor that dies now would look fresh afterwards
            self._heard = {device: heard._replace(before_pause=True) for device, heard in self._heard.items()}

    def objection(self) -> str:
        """Why the base must stand, if it must. Raises RunFault once that has lasted too long."""
        safety, objections = self._safety, []
        for device, name in self._watched.items():
            heard, flaw = self._heard.get(device), self._flaws.get(name)
            age = self._now - max(heard.stamp if heard else -math.inf, self._first_tick)
            if age > safety.give_up_after:
                trouble = flaw.text if flaw else f"has been silent for {age:.1f} s"
                raise RunFault("stale_sensor", f"the {device} {trouble}")
            if self._is_silent(device):
                objections.append(f"the {device} {flaw.text if flaw else 'is silent'}")
            elif self._heard[device].before_pause:
                objections.append(f"the {device} has not reported since the pause")
        for trouble, since in self._troubled_since.items():
            if (age := self._now - since) > safety.give_up_after:
                raise RunFault("stale_sensor", f"for {age:.1f} s now, {trouble}")
        return next(iter([*objections, *self._troubled_since]), "")

    def link_state(self, device: str) -> str:
        """For whatever shows a link: its driver's word, or "silent" while no usable reading comes over it."""
        state = self._links.get(device, "up")
        return "silent" if state == "up" and device in self._watched and self._is_silent(device) else state

    def obstacles(self) -> tuple[Floats, float]:
        """N x 2 points in the base frame, and the seconds of the base's motion that they may not reflect."""
        latest, here = self._views[-1], self._pose_at(self._now)
        # One scan alone would let the base creep on whenever noise overstates a gap.
        several = self._odometry and (latest.patchy or self.velocity.speed < _CREEPING)
        views = self._views if several else [latest]
        parts = [view.seen_from.relative_to(here).to_parent(view.scan.points) for view in views]
        points = np.concatenate(parts) if several else parts[0]
        # Late odometry was carried forward at its last speed, but the base may have sped up since.
        lag = (self._now - self._odometry[-1].stamp) / 2 if self._odometry else self._now - latest.scan.stamp
        return points, max(0.0, lag) + max(self._doubt("scan"), self._doubt("odometry"))

    def has_overrun(self, base: Base) -> bool:
        """Whether odometry puts the base on or beyond something in the latest scan.

        A wrong stamp or slipping wheels can, and a wall would then pass for the robot's body, or lie behind it.
        """
        latest = self._views[-1]
        return runs_over(base, self._pose_at(self._now).relative_to(latest.seen_from), latest.scan.points)

    def is_blind_towards(self, course: float, place: OnMap | None) -> bool:
        """Whether the last two scans both lack the way ahead; one alone may do so by chance."""
        if self._safety.no_reading_is_open or not self._views or not self._views[-1].blind:
            return False
        hidden = [hidden_bearings(view.blind, course) for view in [*self._views][-2:]]
        return all(map(len, hidden)) and not (
            place and is_open_on_map(place, self._views[-1].scan, hidden[-1])
        )

    def _doubt(self, name: str) -> float:
        """Seconds by which a reading may be older than it says, if its device's stamps are off."""
        return self._safety.stale_after / 2 if name in self._flaws else 0.0

    def _is_new(self, device: str, stamp: float) -> bool:
        if device in self._heard and self._heard[device].stamp == stamp:
            return False
        self._heard[device] = _Heard(stamp, self._now - stamp)
        return True

    def _is_silent(self, device: str) -> bool:
        heard, flaw = self._heard.get(device), self._flaws.get(self._watched[device])
        return heard is None or self._is_stale(device, heard) or bool(flaw and flaw.grave)

    def _is_stale(self, device: str, heard: _Heard) -> bool:
        """A scan that is stamped at the start of its sweep is a sweep old on arrival, which is no silence."""
        limit = self._safety.stale_after
        sweep = min(heard.delay, limit / 2) if device == "lidar" and heard.delay <= limit else 0.0
        return self._now - heard.stamp > limit + sweep

    def _pose_at(self, stamp: float) -> Pose:
        """From the odometry that is nearest in time, as the velocity may have changed since."""
        if not self._odometry:
            return ORIGIN
        nearest = self._odometry[-1]
        if stamp < nearest.stamp:
            nearest = min(self._odometry, key=lambda odometry: abs(odometry.stamp - stamp))
        elif stamp == nearest.stamp:
            return nearest.pose
        return nearest.pose.advanced(nearest.twist, stamp - nearest.stamp)


def _is_patchy(scan: Scan) -> bool:
    beams = len(scan.ranges)
    if len(scan.points) >= (1 - _RAGGED / 2) * beams:  # too few beams are left to be either
        return False
    silent = scan.ranges == math.inf
    ragged = np.count_nonzero(silent[1:] != silent[:-1]) > _RAGGED * beams
    return bool(ragged or np.count_nonzero(np.isnan(scan.ranges)) > _PATCHY * beams)
