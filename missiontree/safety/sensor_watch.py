"""Whether the base may trust its senses, and what they last showed."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from missiontree.config.robot import Safety
from missiontree.core.errors import RunFault
from missiontree.core.geometry import ORIGIN, STOP, Floats, Pose
from missiontree.core.observation import Flaw, LinkState, Observation, Odometry
from missiontree.core.scan import Scan
from missiontree.safety.blindness import OnMap, Sector, blind_sectors, hidden_bearings, is_open_on_map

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


class Obstacles(NamedTuple):
    """In the base frame as it lay when the latest scan was taken."""

    latest: Floats  # N x 2, of that scan alone
    points: Floats  # with those of earlier scans, where one is not enough
    here: Pose  # of the base now
    lag: float  # s of the base's motion that `here` may not reflect


class SensorWatch:
    """It takes cleaned observations. A refused reading counts as silence, never as a free floor."""

    def __init__(self, safety: Safety, devices: Collection[str]) -> None:
        self._safety = safety
        self._watched = {device: name for device, name in _STREAMS.items() if device in devices}
        self._now = self._first_tick = math.nan
        self.velocity = STOP
        """As last measured, unless that is stale."""
        self.has_blind_sectors = False  # in the latest scan
        self._stale_after, self._give_up_after = safety.stale_after, safety.give_up_after
        self._stamps = dict.fromkeys(_STREAMS, -math.inf)  # of the last reading heard
        self._fresh_for = dict.fromkeys(_STREAMS, safety.stale_after)  # s after that stamp
        self._unheard_since_pause: set[str] = set()
        self._odometry: deque[Odometry] = deque(maxlen=_ODOMETRY_KEPT)
        self._views: deque[_View] = deque(maxlen=_SCANS_KEPT)
        self._merged: Floats | None = None  # the points of all views, once they were needed
        self._flaws: Mapping[str, Flaw] = {}
        self._links: Mapping[str, LinkState] = {}
        self._troubled_since: dict[str, float] = {}

    def update(self, observation: Observation, paused: bool) -> None:
        now = self._now = observation.time
        if math.isnan(self._first_tick):
            self._first_tick = now
        self._flaws, self._links = observation.flaws, observation.links
        if self._flaws or self._links or self._troubled_since:
            self._note_troubles(observation)
        odometry, scan, stamps = observation.odometry, observation.scan, self._stamps
        if odometry is not None and odometry.stamp != stamps["odometry"]:
            stamps["odometry"] = odometry.stamp
            self._unheard_since_pause.discard("odometry")
            self._odometry.append(odometry)
        self.velocity = self._odometry[-1].twist if now - stamps["odometry"] <= self._stale_after else STOP
        if scan is not None and scan.stamp != stamps["lidar"]:
            self._take(scan)
        if paused:  # mission time stands still, so a sensor that dies now would look fresh afterwards
            self._unheard_since_pause = set(_STREAMS)

    def objection(self) -> str:
        """Why the base must stand, if it must. Raises RunFault once that has lasted too long."""
        first = ""
        for device, name in self._watched.items():
            stamp, flaw = self._stamps[device], self._flaws.get(name)
            age = self._now - (stamp if stamp > self._first_tick else self._first_tick)
            if age > self._give_up_after:
                trouble = flaw.text if flaw else f"has been silent for {age:.1f} s"
                raise RunFault("stale_sensor", f"the {device} {trouble}")
            if self._is_silent(device, flaw):
                first = first or f"the {device} {flaw.text if flaw else 'is silent'}"
            elif device in self._unheard_since_pause:
                first = first or f"the {device} has not reported since the pause"
        for trouble, since in self._troubled_since.items():
            if (age := self._now - since) > self._give_up_after:
                raise RunFault("stale_sensor", f"for {age:.1f} s now, {trouble}")
            first = first or trouble
        return first

    def link_state(self, device: str) -> str:
        """For whatever shows a link: its driver's word, or "silent" while no usable reading comes over it."""
        state = self._links.get(device, "up")
        name = self._watched.get(device)
        return (
            "silent" if state == "up" and name and self._is_silent(device, self._flaws.get(name)) else state
        )

    def obstacles(self) -> Obstacles:
        latest, now = self._views[-1], self._now
        # One scan alone would let the base creep on whenever noise overstates a gap.
        several = self._odometry and (latest.patchy or self.velocity.speed < _CREEPING)
        # Late odometry was carried forward at its last speed, but the base may have sped up since.
        lag = max(0.0, (now - self._odometry[-1].stamp) / 2 if self._odometry else now - latest.scan.stamp)
        if self._flaws:
            lag += max(self._doubt("scan"), self._doubt("odometry"))
        points, here = latest.scan.points, self._pose_at(now).relative_to(latest.seen_from)
        return Obstacles(points, self._all_points() if several else points, here, lag)

    def is_blind_towards(self, course: float, place: OnMap | None) -> bool:
        """Whether the last two scans both lack the way ahead; one alone may do so by chance."""
        if not self.has_blind_sectors or self._safety.no_reading_is_open:
            return False
        hidden = [hidden_bearings(view.blind, course) for view in [*self._views][-2:]]
        return all(map(len, hidden)) and not (
            place and is_open_on_map(place, self._views[-1].scan, hidden[-1])
        )

    def _note_troubles(self, observation: Observation) -> None:
        troubles = [
            f"the link to the {d} is down" for d in _DRIVING_DEPENDS_ON if not observation.link_is_up(d)
        ]
        if (flaw := self._flaws.get("bumper")) and flaw.grave:
            troubles.append(f"the bumper {flaw.text}")
        self._troubled_since = {trouble: self._troubled_since.get(trouble, self._now) for trouble in troubles}

    def _take(self, scan: Scan) -> None:
        delay, limit = self._now - scan.stamp, self._stale_after
        # A scan that is stamped at the start of its sweep is a sweep old on arrival, which is no silence.
        self._fresh_for["lidar"] = limit + (min(delay, limit / 2) if delay <= limit else 0.0)
        self._stamps["lidar"], self._merged = scan.stamp, None
        self._unheard_since_pause.discard("lidar")
        blind, seen_from = blind_sectors(scan), self._pose_at(scan.stamp - self._doubt("scan"))
        self.has_blind_sectors = bool(blind)
        self._views.append(_View(scan, seen_from, blind, self.has_blind_sectors or _is_patchy(scan)))

    def _all_points(self) -> Floats:
        if self._merged is None:
            *earlier, latest = self._views
            parts = [
                view.seen_from.relative_to(latest.seen_from).to_parent(view.scan.points) for view in earlier
            ]
            self._merged = np.concatenate((*parts, latest.scan.points))
        return self._merged

    def _doubt(self, name: str) -> float:
        """Seconds by which a reading may be older than it says, if its device's stamps are off."""
        return self._stale_after / 2 if name in self._flaws else 0.0

    def _is_silent(self, device: str, flaw: Flaw | None) -> bool:
        is_fresh = self._now - self._stamps[device] <= self._fresh_for[device]  # never before the first tick
        return not is_fresh or (flaw is not None and flaw.grave)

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
