"""Knowing when to leave for a charger, and waiting there.

The way to the charger is the map's shortest, reckoned at half the top speed or the zones' limits, with two
minutes for docking. The drain is that of `battery.runtime`, or the measured one if that is higher.
"""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from py_trees.common import Status

from missiontree.behaviours.framework.context import Belief, Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.config.robot import BatteryPack, Robot
from missiontree.config.site import Charger
from missiontree.config.world import World
from missiontree.core.errors import RunFault, SkillFailure, suggest
from missiontree.skills.planning.travel_times import TravelTimes

CHARGER = "A charger of the world; by default the nearest."
_DETOURS = 2.0  # the way may take this many times as long as at top speed on the empty map
_DOCKING = 120.0  # s allowed for docking, with its retries
_WINDOW = 60.0  # s over which the drain is measured
_REFRESH = 1.0  # s between two estimates
_CONTACT_LOST = 5.0  # s


def review_charger(values: Mapping[str, Any], world: World) -> Iterator[tuple[str, str]]:
    name, chargers = values.get("charger"), world.site.chargers
    if not chargers:
        yield "charger", f"the world '{world.layout.name}' has none; add 'chargers:' to it"
    elif name is not None and name not in chargers:
        yield "charger", f"unknown charger '{name}'; {suggest(name, chargers)}"


def charger_named(context: Context, name: str | None) -> Charger:
    chargers = context.site.chargers
    if name is None:
        return min(chargers.values(), key=lambda charger: charger.pose.distance_to(context.pose))
    if name not in chargers:
        raise RunFault("bad_value", f"unknown charger '{name}'; {suggest(name, chargers)}")
    return chargers[name]


class Endurance(Belief):
    """How fast the battery drains, and how much of it the way to each charger takes."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        base, zones = context.base, context.site.zones
        self._times = {
            name: TravelTimes(context.map, zones, base, charger.approach_pose)
            for name, charger in context.site.chargers.items()
        }
        self._drains: deque[float] = deque(maxlen=5)  # a second, in the last windows with driving in them
        self._window: tuple[float, float] | None = None  # its start, and the charge then
        self._drove = False
        self._needs: dict[str, float] = {}
        self._estimated_at = -math.inf
        self.drain = 0.0  # of a full battery in a second, as `needs` last reckoned

    def sense(self) -> None:
        context, battery = self.context, self.context.observation.battery
        if battery is None:
            return
        self._drove = self._drove or context.estimator.velocity.speed > context.base.limits.speed / 4
        if self._window is None or context.now - self._window[0] >= _WINDOW:
            if self._window and self._drove and battery.charge <= self._window[1]:
                self._drains.append((self._window[1] - battery.charge) / (context.now - self._window[0]))
            self._window, self._drove = (context.now, battery.charge), False

    def needs(self) -> Mapping[str, float]:
        """By charger: the share of a full battery that it takes to get there and dock."""
        context = self.context
        if context.now - self._estimated_at >= _REFRESH:
            # The median of three or more, so that one sag under load does not count.
            measured = statistics.median_low(self._drains) if len(self._drains) >= 3 else 0.0
            drain = self.drain = max(measured, 1 / (context.robot.battery or BatteryPack()).runtime)
            seconds = {name: _DETOURS * times.from_pose(context.pose) for name, times in self._times.items()}
            self._needs = {name: drain * (way + _DOCKING) for name, way in seconds.items()}
            self._estimated_at = context.now
        return self._needs


class EnoughCharge(Leaf):
    """Succeeds while the battery would last to a charger, by the map's shortest way, with a reserve."""

    charger = Input(str, CHARGER, default=None, main=True)
    reserve = Input(float, "The charge to arrive with, from 0 to 1.", default=0.1, minimum=0, maximum=1)
    needs = ("base", "battery")
    reasons = {"battery_low": "It is time to leave for the charger."}

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        return review_charger(values, world)

    def setup(self, **kwargs: Any) -> None:
        self._endurance = self.context.belief(Endurance)

    def update(self) -> Status:
        name, needs, battery = self.charger, self._endurance.needs(), self.context.observation.battery
        if name is not None:
            charger_named(self.context, name)
        needed = self.reserve + (min(needs.values()) if name is None else needs[name])
        self.feedback_message = ""
        if battery is None:
            self.feedback_message = "the battery has not reported yet"
            return Status.RUNNING
        # A battery that has stopped reporting goes on draining.
        left = max(0.0, battery.charge - self._endurance.drain * (self.context.now - battery.stamp))
        if left > needed:
            return Status.SUCCESS
        return self.fail("battery_low", f"{left:.0%} is left, and {needed:.0%} is needed")


class Charge(Leaf):
    """Waits on the dock until the battery has filled."""

    until = Input(float, "The charge to reach, from 0 to 1.", default=0.9, minimum=0, maximum=1, main=True)
    patience = Input(float, "How long the charge may fail to rise.", default=1800.0, unit="s", above=0)
    needs = ("battery",)
    reasons = {"not_charging": "The battery says that it does not charge, or its charge has stopped rising."}

    def steps(self) -> Steps:
        context, highest = self.context, -math.inf
        rose_at = charging_at = context.now
        while (battery := context.observation.battery) is None or battery.charge < self.until:
            if battery and battery.charge > highest:
                highest, rose_at = battery.charge, context.now
                self.feedback_message, self.progress = f"{highest:.0%}", highest / self.until
            if battery and battery.charging is not False:
                charging_at = context.now
            if context.now - charging_at > _CONTACT_LOST or context.now - rose_at > self.patience:
                raise SkillFailure("not_charging", "the charge has stopped rising")
            yield
