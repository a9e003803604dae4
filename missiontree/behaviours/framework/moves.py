"""Where a live edit has put a control node's children."""

from __future__ import annotations

from collections.abc import Iterable, Mapping


class Moves(dict[int, int]):
    """Each child's new index by its old one. A child that was changed is here; one that was deleted is not."""

    def __init__(self, places: Mapping[int, int], count_before: int) -> None:
        super().__init__(places)
        self.count_before = count_before

    def of_all(self, indices: Iterable[int]) -> list[int]:
        return [self[index] for index in indices if index in self]

    def after_those_before(self, index: int) -> int:
        """The place behind all that came before `index`. It may lie one past the last child."""
        return max(self.of_all(range(index)), default=-1) + 1

    def place(self, index: int, *, started: bool = True) -> int:
        """Where to go on. A child that is gone, or has not started, yields to what now follows those before it."""
        following = self.after_those_before(index)
        return self.get(index, following) if started else min(self.get(index, following), following)

    def done_ahead(self, index: int, done: Iterable[int], place: int) -> list[int]:
        """Those before `index`, or among `done`, that now stand at `place` or behind it."""
        return sorted(new for new in self.of_all({*range(index), *done}) if new >= place)
