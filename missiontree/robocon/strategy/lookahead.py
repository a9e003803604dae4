"""An expectimax search of the silo game to its end.

Robots do not take turns, so who places next is a matter of chance, and a robot may wait with its ball for
the rival's. The order of the silos does not matter, which leaves a few thousand positions: all are remembered.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from missiontree.robocon.strategy.published import weight
from missiontree.robocon.strategy.rules import (
    CAPACITY,
    SILOS,
    SILOS_TO_WIN,
    Silo,
    Team,
    counts_for,
    has_room,
    rival_of,
)

# The chance that the robot which placed last also places next, by its lead in balls. One that is far
# ahead is the faster robot, or has no rival at all.
_TWICE_RUNNING = (0.15, 0.15, 0.15, 0.7, 0.95)
# The chances that the rival picks the silo that is worst for us, the one with the highest weight, or any.
_CUNNING, _BY_WEIGHT, _AT_RANDOM = 0.1, 0.6, 0.3
_ON_POINTS = 0.9  # the worth of a win on points, against 1 for an instant win
_HASTE = 0.99  # the worth of a result that is one ball later
_COST_OF_WAITING = 0.01
_US, _THEM = 1, -1


class _Stack(NamedTuple):
    balls: int
    ours: int
    theirs: int
    owner: int  # for whom it counts


_Position = tuple[_Stack, ...]


def solve() -> None:
    """Search every position now, which takes a few tenths of a second, so that no later answer has to."""
    for count in range(1, SILOS + 1):
        _after(_position([()] * count, "blue"), _US)


def prospects(silos: Sequence[Silo], team: Team) -> list[float]:
    """For each silo, the expected result after the team's ball goes in: 1 a sure win, -1 a sure loss."""
    position = _position(silos, team)
    return [
        _after(_placed(position, index, _US), _US) if has_room(silo) else -1.0
        for index, silo in enumerate(silos)
    ]


def worth_waiting(silos: Sequence[Silo], team: Team) -> bool:
    """Whether the team does better to keep its ball until the rival has placed one."""
    position = tuple(sorted(_position(silos, team)))
    return _result(position) is None and _by_waiting(position) > _by_placing(position)


def _position(silos: Sequence[Silo], team: Team) -> _Position:
    return tuple(_stack(silo, team) for silo in silos)


def _stack(silo: Silo, team: Team) -> _Stack:
    """A purple ball is taken for the rival's, which keeps every position among those already solved."""
    balls, owner = min(len(silo), CAPACITY), counts_for(silo, team) - counts_for(silo, rival_of(team))
    ours = min(silo.count(team), CAPACITY)
    if balls == CAPACITY and not owner:
        ours = min(max(ours, 1), CAPACITY - 1)
    return _Stack(balls, ours, balls - ours, owner)


def _placed(position: _Position, index: int, who: int) -> _Position:
    balls, ours, theirs, _ = position[index]
    wins = balls == CAPACITY - 1 and (ours if who == _US else theirs) > 0
    stack = _Stack(balls + 1, ours + (who == _US), theirs + (who == _THEM), who if wins else 0)
    return tuple(sorted((*position[:index], stack, *position[index + 1 :])))


def _open(position: _Position) -> list[int]:
    return [index for index, stack in enumerate(position) if stack.balls < CAPACITY]


def _won(position: _Position, who: int) -> int:
    return sum(stack.owner == who for stack in position)


def _lead(position: _Position) -> int:
    return sum(stack.ours - stack.theirs for stack in position)


@cache
def _result(position: _Position) -> float | None:
    """None while the game goes on."""
    for who in (_US, _THEM):
        if _won(position, who) >= SILOS_TO_WIN:
            return who
    return None if _open(position) else _ON_POINTS * max(-1, min(_lead(position), 1))


@cache
def _after(position: _Position, last: int) -> float:
    """The worth of a position in which `last` has just placed."""
    if (result := _result(position)) is not None:
        return result
    again = _TWICE_RUNNING[min(max(_lead(position) * last, 0), len(_TWICE_RUNNING) - 1)]
    we_are_next = again if last == _US else 1 - again
    theirs = _their_move(position, lambda reached: _after(reached, _THEM))
    return _HASTE * (we_are_next * _our_move(position) + (1 - we_are_next) * theirs)


@cache
def _our_move(position: _Position) -> float:
    result = _result(position)
    return max(_by_placing(position), _by_waiting(position)) if result is None else result


def _by_placing(position: _Position) -> float:
    return max(_after(_placed(position, index, _US), _US) for index in _open(position))


def _by_waiting(position: _Position) -> float:
    if not any(stack.theirs for stack in position):
        return -1.0  # there may be nobody to wait for
    return _HASTE * _their_move(position, _our_move) - _COST_OF_WAITING


def _their_move(position: _Position, worth: Callable[[_Position], float]) -> float:
    worths = {index: worth(_placed(position, index, _THEM)) for index in _open(position)}
    won = _won(position, _THEM), _won(position, _US)
    heaviest = max(worths, key=lambda index: weight(position[index].theirs, position[index].ours, *won))
    mean = sum(worths.values()) / len(worths)
    return _CUNNING * min(worths.values()) + _BY_WEIGHT * worths[heaviest] + _AT_RANDOM * mean
