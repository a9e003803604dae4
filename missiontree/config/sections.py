"""Sections that plugins add to world files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Protocol, TypeVar

from pydantic import BaseModel

from missiontree.core.geometry import Pose
from missiontree.core.settings import Settings
from missiontree.core.shapes import Shape

SomeSection = TypeVar("SomeSection", bound="WorldSection")


class _World(Protocol):
    @property
    def layout(self) -> BaseModel: ...


class WorldSection(Settings):
    """A subclass in a plugin adds the top-level `key` to world files, with its fields beneath."""

    key: ClassVar[str]
    truth: ClassVar[Mapping[str, Any]] = {}
    """The type of each key that its simulated parts put into `$truth`, so that `expect` can be checked."""

    @classmethod
    def of(cls: type[SomeSection], world: _World) -> SomeSection | None:
        """None where the world leaves it out. For simulators and views; behaviours never see the world."""
        written = (world.layout.model_extra or {}).get(cls.key)
        return None if written is None else cls.model_validate(written)

    def start(self, written: Pose) -> Pose:
        """Where the robot starts, given the file's `start`."""
        return written

    def draw(self, truth: Mapping[str, Any]) -> Mapping[str, Iterable[Shape]]:
        """Named drawings of a simulated run's truth."""
        return {}
