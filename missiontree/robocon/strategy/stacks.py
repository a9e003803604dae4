"""What a silo holds, from the balls that pictures show at its place. Points are in the base frame."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence

from missiontree.robocon.strategy.rules import BALL_RADIUS, CAPACITY

Point = Sequence[float]
_BESIDE, _BESIDE_PER_METRE = 0.09, 0.025  # m by which a line of sight may miss the silo's axis
_SHORT, _SHORT_PER_METRE = 0.08, 0.1  # m by which the distance, which comes from the ball's size, may be off
_LOWEST = 0.03  # m; a bottom ball's centre is 0.095 up, or up to 0.22 in a silo that stands on something
_FRAMES = 10  # that are remembered of each level
_ENOUGH = 2  # sightings among them for a ball to be believed


def level_of(lens: Point, ball: Point, silo: complex) -> int | None:
    """Which ball of the silo at x + iy this is, from 0 at the bottom; None if it is not in that silo."""
    to_ball, to_silo = complex(*ball[:2]) - complex(*lens[:2]), silo - complex(*lens[:2])
    if not to_ball or not to_silo:
        return None
    distance, along_sight = abs(to_silo), to_silo / to_ball * abs(to_ball)
    if abs(along_sight.imag) > _BESIDE + _BESIDE_PER_METRE * distance:
        return None
    if abs(along_sight.real - abs(to_ball)) > _SHORT + _SHORT_PER_METRE * distance:
        return None
    # The silo's own distance is better known than the ball's.
    height = lens[2] + (ball[2] - lens[2]) * along_sight.real / abs(to_ball)
    level = math.floor((height - _LOWEST) / (2 * BALL_RADIUS))
    return max(level, 0) if level < CAPACITY and height > -BALL_RADIUS else None


def height_of(level: int) -> float:
    return (2 * level + 1) * BALL_RADIUS


class Stack:
    """Detectors miss a ball now and then, and see one that is not there. No single frame changes what is believed."""

    def __init__(self, contents: Sequence[str] = ()) -> None:
        self._levels = [deque[str](maxlen=_FRAMES) for _ in range(CAPACITY)]
        for level, colour in zip(self._levels, contents, strict=False):
            level.extend([colour] * _FRAMES)

    def update(self, seen: Mapping[int, str], in_view: Sequence[bool]) -> None:
        """One frame: the colour at each level that has a ball, and for each level whether one would have shown."""
        for number, level in enumerate(self._levels):
            # Balls do not leave a silo or hang in the air, so one under another is only hidden.
            if number in seen or (in_view[number] and not any(above > number for above in seen)):
                level.append(seen.get(number, ""))

    @property
    def contents(self) -> tuple[str, ...]:
        """From the bottom. A ball that only shows by holding up another is `unknown`."""
        colours = []
        for level in self._levels:
            colour, count = next(iter(Counter(filter(None, level)).most_common(1)), ("", 0))
            colours.append(colour if count >= _ENOUGH else "")
        while colours and not colours[-1]:
            colours.pop()
        return tuple(colour or "unknown" for colour in colours)

    @property
    def is_known(self) -> bool:
        """Whether the top of the stack has been in view for long enough to tell."""
        held = len(self.contents)
        return held == CAPACITY or len(self._levels[held]) > _ENOUGH
