"""The silos, the opponent that fills them, and the referee's count."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from missiontree.core.geometry import Pose
from missiontree.core.observation import Detection
from missiontree.robocon.field import RoboconField
from missiontree.robocon.strategy import rules
from missiontree.robocon.strategy.choice import choose_silo
from missiontree.simulation.interface import Part, Simulator

_MOUTH = 0.07  # m from a silo's centre within which a falling ball goes in
_UNEVEN = 0.25  # the share by which one of the opponent's trips may be shorter or longer than the mean


class Silos(Part):
    section = RoboconField
    saved_as = "silos"

    def __init__(self, simulator: Simulator, field: RoboconField) -> None:
        super().__init__(simulator)
        self._field = field
        self._rng = simulator.random("opponent")
        self._places = [field.on_our_side(Pose(*centre)) for centre in field.silos]
        self._time = 0.0
        self._opponent_due = field.opponent.arrives + self._trip()
        self.contents: list[list[str]] = [[] for _ in field.silos]

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        field = RoboconField.of(simulator.world)
        return [cls(simulator, field)] if field and field.silos else []

    def catch(self, colour: str, falling_at: Pose) -> bool:
        """Whether a ball that comes down there lands in a silo. A full one takes none."""
        for place, silo in zip(self._places, self.contents, strict=True):
            if place.distance_to(falling_at) <= _MOUTH and rules.has_room(silo):
                silo.append(colour)
                return True
        return False

    def step(self, seconds: float) -> None:
        self._time += seconds
        field, strategy = self._field, self._field.opponent.strategy
        if strategy == "off" or self._time < self._opponent_due:
            return
        self._opponent_due += self._trip()
        # The halves are alike, so its way from its storage zone to each silo is as long as ours.
        xmin, ymin, xmax, ymax = field.storage or field.floor
        source = self._rng.uniform((xmin, ymin), (xmax, ymax))
        distances = [math.dist(source, centre) for centre in field.silos]
        team = rules.rival_of(field.side)
        chosen = choose_silo("weighted" if strategy == "on" else strategy, self.contents, team, distances)
        if chosen is not None and not rules.is_over(self.contents):
            self.contents[chosen].append(team)

    def visible(self) -> Iterable[Detection]:
        return [
            Detection("silo", place.x, place.y, contents=tuple(silo))
            for place, silo in zip(self._places, self.contents, strict=True)
        ]

    def report(self, truth: dict[str, Any]) -> None:
        truth |= rules.standings(self.contents)

    def save(self) -> Any:
        return {"time": self._time, "due": self._opponent_due, "silos": [[*silo] for silo in self.contents]}

    def load(self, saved: Any) -> None:
        self._time, self._opponent_due = float(saved["time"]), float(saved["due"])
        self.contents = [[*silo] for silo in saved["silos"]]

    def _trip(self) -> float:
        return self._field.opponent.every * self._rng.uniform(1 - _UNEVEN, 1 + _UNEVEN)
