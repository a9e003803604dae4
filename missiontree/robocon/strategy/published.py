"""The weights of the competition team's second scheme."""

from __future__ import annotations

from missiontree.robocon.strategy.rules import SILOS_TO_WIN

_WEIGHTS = {(1, 1): 60, (2, 0): 50, (0, 2): 40, (0, 0): 30, (1, 0): 20, (0, 1): 10}
_DECISIVE = 999


def weight(own_balls: int, other_balls: int, own_silos: int, rival_silos: int) -> int:
    """Of a silo that holds these balls, when so many silos count for each team. A full one weighs nothing."""
    can_win = own_silos == SILOS_TO_WIN - 1 and own_balls > 0
    must_block = rival_silos == SILOS_TO_WIN - 1 and other_balls > 0
    if own_balls + other_balls == 2 and (can_win or must_block):
        return _DECISIVE
    return _WEIGHTS.get((own_balls, other_balls), 0)
