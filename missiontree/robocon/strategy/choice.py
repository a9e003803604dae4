"""The strategies: each rates the silos, and the best one with room is chosen."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal

from missiontree.robocon.strategy.lookahead import prospects
from missiontree.robocon.strategy.published import weight
from missiontree.robocon.strategy.rules import Silo, Team, has_room, rival_of, silos_won

Strategy = Literal["nearest", "weighted", "lookahead"]

_DISTANCE_COST = 10.0  # shared out among the silos in proportion to their distance
_PER_PROSPECT = 1e5  # so that distance only settles what the search rates alike


def choose_silo(
    strategy: Strategy, silos: Sequence[Silo], team: Team, distances: Sequence[float]
) -> int | None:
    """The index of the silo for the team's next ball, or None if all are full. Ties go to the first."""
    weights, total = _RATINGS[strategy](silos, team), max(sum(distances), 1e-9)
    return max(
        (index for index, silo in enumerate(silos) if has_room(silo)),
        key=lambda index: weights[index] - _DISTANCE_COST * distances[index] / total,
        default=None,
    )


def _weighted(silos: Sequence[Silo], team: Team) -> list[float]:
    won = silos_won(silos, team), silos_won(silos, rival_of(team))
    return [weight(silo.count(team), len(silo) - silo.count(team), *won) for silo in silos]


_RATINGS: dict[Strategy, Callable[[Sequence[Silo], Team], list[float]]] = {
    "nearest": lambda silos, team: [0.0] * len(silos),
    "weighted": _weighted,
    "lookahead": lambda silos, team: [_PER_PROSPECT * value for value in prospects(silos, team)],
}
