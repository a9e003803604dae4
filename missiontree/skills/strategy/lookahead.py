"""An expectimax search of the silo game to its end.

Robots do not take turns, so who places next is a matter of chance, and the rival is taken to be good but
fallible. The order of the silos does not matter, which leaves a few thousand positions: all are remembered.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

from missiontree.skills.strategy.rules import (
    CAPACITY,
    SILOS_TO_WIN,
    Silo,
    Team,
    counts_for,
    has_room,
    rival_of,
)

_TWICE_RUNNING = 0.15  # the chance that the robot which placed last also places next
_RIVAL_ERRS = 0.5  # the chance that the rival picks any silo rather than its best
_ON_POINTS = 0.9  # the worth of a win on points, against 1 for an instant win
_HASTE = 0.995  # the worth of a result that is one ball later

_Stack = tuple[int, int, int]  # balls, own balls less the rival's, and +1 or -1 for whom it counts
_Position = tuple[_Stack, ...]  # sorted
_US, _THEM = 1, -1


def prospects(silos: Sequence[Silo], team: Team) -> list[float]:
    """For each silo, the expected result after the team's ball goes in: 1 a sure win, -1 a sure loss."""
    stacks = tuple(_stack(silo, team) for silo in silos)
    return [
        _worth(_placed(stacks, index, _US), _US) if has_room(silo) else -1.0
        for index, silo in enumerate(silos)
    ]


def _stack(silo: Silo, team: Team) -> _Stack:
    rival = rival_of(team)
    return len(silo), silo.count(team) - silo.count(rival), counts_for(silo, team) - counts_for(silo, rival)


def _placed(stacks: _Position, index: int, who: int) -> _Position:
    balls, lead, _ = stacks[index]
    # The last ball wins the silo if one of the two below is the same team's.
    owner = who if balls == CAPACITY - 1 and lead * who >= 0 else 0
    return tuple(sorted((*stacks[:index], (balls + 1, lead + who, owner), *stacks[index + 1 :])))


@cache
def _worth(position: _Position, last: int) -> float:
    owners = [owner for _, _, owner in position]
    for who in (_US, _THEM):
        if owners.count(who) >= SILOS_TO_WIN:
            return who
    if all(balls >= CAPACITY for balls, _, _ in position):
        lead = sum(lead for _, lead, _ in position)
        return _ON_POINTS * ((lead > 0) - (lead < 0))
    again, other = _worth_to_move(position, last), _worth_to_move(position, -last)
    return _HASTE * (_TWICE_RUNNING * again + (1 - _TWICE_RUNNING) * other)


@cache
def _worth_to_move(position: _Position, who: int) -> float:
    results = [
        _worth(_placed(position, index, who), who)
        for index, stack in enumerate(position)
        if stack[0] < CAPACITY
    ]
    if who == _US:
        return max(results)
    return _RIVAL_ERRS * sum(results) / len(results) + (1 - _RIVAL_ERRS) * min(results)
