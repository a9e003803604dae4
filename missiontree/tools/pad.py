"""The page's hold-to-drive pad, as the run sees it."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from missiontree.core.errors import InputError
from missiontree.core.geometry import STOP, Twist

_HELD_FOR = 0.3  # s after each word from the page
_TICKET_LASTS = 0.8  # s


class Pad:
    """A page repeats its order while a finger is down, with the latest ticket that it has got from the run.

    So the robot stops when either direction falls silent, and an order that was held up on its way is void.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.sideways = False  # whether the page should offer it
        self._clock = clock
        self._move, self._until = STOP, -math.inf
        self._press = ""
        self._ended: deque[str] = deque(maxlen=32)

    @property
    def move(self) -> Twist:
        """In shares of the base's limits."""
        return self._move if self._clock() < self._until else STOP

    def state(self) -> dict[str, Any]:
        return {"sideways": self.sideways, "ticket": self._clock()}

    def take(self, order: Mapping[str, Any]) -> None:
        """`{"press": ID, "ticket": ..., "move": [vx, vy, wz]}`; without a move, that press has ended."""
        press, move, ticket, now = (
            str(order.get("press"))[:64],
            order.get("move"),
            order.get("ticket"),
            self._clock(),
        )
        if move is None:
            self._press = press
            self.let_go()
            return
        if not (
            isinstance(move, list) and len(move) == 3 and all(_is_within(share, -1, 1) for share in move)
        ):
            raise InputError.at("move", "give three shares of the limits, each from -1 to 1")
        if not (isinstance(ticket, int | float) and _is_within(ticket, 0, now)):
            raise InputError.at("ticket", "give the one in the run's latest state")
        if press not in self._ended:
            self._press, self._move = press, Twist(*map(float, move))
            self._until = min(now + _HELD_FOR, ticket + _TICKET_LASTS)

    def let_go(self) -> None:
        """It takes a new press to move again."""
        self._until = -math.inf
        if self._press not in self._ended:
            self._ended.append(self._press)


def _is_within(value: Any, low: float, high: float) -> bool:
    return type(value) in (int, float) and low <= value <= high
