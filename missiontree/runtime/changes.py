"""What is changed from outside between two ticks. A recording keeps it, so that a replay can do the same."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from missiontree.behaviours.beliefs.orders import Notice
from missiontree.core.geometry import Pose
from missiontree.language.blackboard import Blackboard
from missiontree.language.load import Mission
from missiontree.runtime.codec import encode
from missiontree.runtime.tuning import Tuning


@dataclass(frozen=True)
class Swap:
    mission: Mission  # whose tree took the place of the one before


@dataclass(frozen=True)
class Writing:
    """A key that something other than the tree wrote."""

    key: str
    encoded: Any  # its value at that moment, as the codec gives it


@dataclass(frozen=True)
class Relocation:
    pose: Pose  # near which the localiser was told to look


@dataclass(frozen=True)
class Restart:
    key: str  # the running steps that read it were halted


@dataclass(frozen=True)
class Withholding:
    """None of the tick's requests went to the gate."""


Change = Tuning | Swap | Writing | Relocation | Restart | Withholding | Notice


class ChangeLog:
    def __init__(self, blackboard: Blackboard) -> None:
        self._blackboard = blackboard
        self._changes: list[Change] = []
        self._keys: set[str] = set()

    def add(self, change: Change) -> None:
        self._changes.append(change)

    def note_writings(self) -> None:
        """Take every key written since the last look as written from outside."""
        blackboard = self._blackboard
        self._changes += [
            Writing(key, encode(blackboard[key])) for key in sorted(blackboard.changed) if key in blackboard
        ]
        self.pass_over_writings()

    def pass_over_writings(self) -> None:
        """For writings that a replay makes by itself."""
        self._keys |= self._blackboard.changed
        self._blackboard.changed = set()

    def take_changes(self) -> list[Change]:
        """Before a tick."""
        if self._blackboard.changed:
            self.note_writings()
        changes, self._changes = self._changes, []
        return changes

    def take_keys(self) -> set[str]:
        """After a tick: all that changed since the one before, by whatever hand."""
        keys = self._keys | self._blackboard.changed
        self._keys, self._blackboard.changed = set(), set()
        return keys
