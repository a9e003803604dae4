"""An expectimax search of the silo game to its end.

Robots do not take turns, so who places next is a matter of chance, and the rival is taken to be good but
fallible. The order of the silos does not matter, which leaves a few thousand positions: all are remembered.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from missiontree.skills.strategy.rules import (
    CAPACITY,
    SILOS_TO_WIN,
    Silo,
    Team,
    counts_for,
    has_room,
    rival_of,
)

# The chance that the robot which placed last also places next, by its lead in balls. One that is far
# ahead is the faster robot, or has no rival at all.
_TWICE_RUNNING = (0.1, 0.1, 0.3, 0.7, 0.95)
_RIVAL_ERRS = 0.5  # the chance that the rival picks any silo rather than its best
_ON_POINTS = 0.9  # the worth of a win on points, against 1 for an instant win
_HASTE = 0.99  # the worth of a result that is one ball later
_US, _THEM = 1, -1


class _Stack(NamedTuple):
    balls: int = 0
    ours: int = 0
    theirs: int = 0
    owner: int = 0  # for whom it counts


_Position = tuple[_Stack, ...]


def prospects(silos: Sequence[Silo], team: Team) -> list[float]:
    """For each silo, the expected result after the team's ball goes in: 1 a sure win, -1 a sure loss."""
    rival = rival_of(team)
    position = tuple(
        _Stack(
            len(silo), silo.count(team), silo.count(rival), counts_for(silo, team) - counts_for(silo, rival)
        )
        for silo in silos
    )
    return [
        _worth(_placed(position, index, _US), _US) if has_room(silo) else -1.0
        for index, silo in enumerate(silos)
    ]


def _placed(position: _Position, index: int, who: int) -> _Position:
    balls, ours, theirs, _ = position[index]
    wins = balls == CAPACITY - 1 and (ours if who == _US else theirs) > 0
    stack = _Stack(balls + 1, ours + (who == _US), theirs + (who == _THEM), who if wins else 0)
    return tuple(sorted((*position[:index], stack, *position[index + 1 :])))


@cache
def _worth(position: _Position, last: int) -> float:
    balls, ours, theirs, owners = zip(*position, strict=True)
    for who in (_US, _THEM):
        if owners.count(who) >= SILOS_TO_WIN:
            return who
    lead: int = sum(ours) - sum(theirs)
    if min(balls) >= CAPACITY:
        return _ON_POINTS * ((lead > 0) - (lead < 0))
    again = _TWICE_RUNNING[min(max(lead * last, 0), len(_TWICE_RUNNING) - 1)]
    return _HASTE * (again * _worth_to_move(position, last) + (1 - again) * _worth_to_move(position, -last))


@cache
def _worth_to_move(position: _Position, who: int) -> float:
    open_silos = [index for index, stack in enumerate(position) if stack.balls < CAPACITY]
    results = [_worth(_placed(position, index, who), who) for index in open_silos]
    if who == _US:
        return max(results)
    return _RIVAL_ERRS * sum(results) / len(results) + (1 - _RIVAL_ERRS) * min(results)
