"""One tree that is checked on its own: the mission's, or a subtree's with its calls as plain leaves."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from missiontree.language.model import MissionFile, NodeSpec, Subtree, keys_written


@dataclass(frozen=True)
class Scope:
    mission: MissionFile
    tree: NodeSpec
    subtree: Subtree | None = None
    has_places: bool = False  # so that text may stand for a pose

    @cached_property
    def written(self) -> set[str]:
        return keys_written(self.tree)

    @cached_property
    def params(self) -> set[str]:
        """The params in sight. A subtree's own keys hide those of the same name."""
        if self.subtree is None:
            return set(self.mission.params)
        return self.mission.params.keys() - self.written - self.subtree.port_places.keys()

    @cached_property
    def hidden_params(self) -> set[str]:
        """Params whose names a subtree uses for keys of its own."""
        return (
            (self.mission.params.keys() & self.written) - self.subtree.port_places.keys()
            if self.subtree
            else set()
        )

    @cached_property
    def given(self) -> set[str]:
        """Keys that are there from the start."""
        return self.params | (self.subtree.inputs.keys() if self.subtree else set())
