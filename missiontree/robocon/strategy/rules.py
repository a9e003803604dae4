"""Who scores, and who wins at once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

Team = Literal["blue", "red"]
Silo = Sequence[str]
"""The colours of the balls in one silo, bottom first."""

TEAMS: tuple[Team, Team] = ("blue", "red")
SILOS = 5
CAPACITY = 3
SILOS_TO_WIN = 3
POINTS_PER_BALL = 30
BALL_RADIUS = 0.095  # m


def rival_of(team: Team) -> Team:
    return "red" if team == "blue" else "blue"


def has_room(silo: Silo) -> bool:
    return len(silo) < CAPACITY


def counts_for(silo: Silo, team: Team) -> bool:
    """Full, with the team's ball on top and at least one more of its own."""
    return not has_room(silo) and silo[-1] == team and silo.count(team) >= 2


def silos_won(silos: Sequence[Silo], team: Team) -> int:
    return sum(counts_for(silo, team) for silo in silos)


def instant_winner(silos: Sequence[Silo]) -> Team | None:
    """The team that has a "Mua Vang"."""
    return next((team for team in TEAMS if silos_won(silos, team) >= SILOS_TO_WIN), None)


def is_over(silos: Sequence[Silo]) -> bool:
    return instant_winner(silos) is not None or not any(map(has_room, silos))


def score(silos: Sequence[Silo]) -> dict[Team, int]:
    """The points for balls in silos. A purple ball earns nothing."""
    return {team: POINTS_PER_BALL * sum(silo.count(team) for silo in silos) for team in TEAMS}


def leader(silos: Sequence[Silo]) -> Team | None:
    """Who wins if the match ends now; None for a draw."""
    points = score(silos)
    ahead = next((team for team in TEAMS if points[team] > points[rival_of(team)]), None)
    return instant_winner(silos) or ahead


def standings(silos: Sequence[Silo]) -> dict[str, object]:
    """The state of a match as plain data."""
    return {"silos": [[*silo] for silo in silos], "score": score(silos), "instant_win": instant_winner(silos)}
