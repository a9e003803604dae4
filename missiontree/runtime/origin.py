"""All that a mission was loaded from, so that it can be loaded again elsewhere or later."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from missiontree.config.robot import ROBOTS, Robot
from missiontree.config.world import WORLDS, World
from missiontree.core.errors import Place
from missiontree.core.files import PACKAGE, Files
from missiontree.language.load import Mission, Name, Request

_BUNDLED = "bundled:"


@dataclass(frozen=True)
class Origin:
    """`request` names its files by `Files.key`, and has neither connections nor plugins."""

    request: Request
    files: Mapping[str, bytes]

    @classmethod
    def of(cls, mission: Mission) -> Origin:
        asked, files = mission.request, Files(mission.files.seen)

        def key(name: Name, bundled: Path) -> str:
            return Files.key(files.find(os.fspath(name), "file", bundled, Path(), Place("missiontree")))

        request = Request(
            Files.key(mission.file.path),
            asked.robot if isinstance(asked.robot, Robot | None) else key(asked.robot, ROBOTS),
            asked.world if isinstance(asked.world, World | None) else key(asked.world, WORLDS),
            None if asked.map is None else Files.key(Path(asked.map)),
            asked.start,
            dict(asked.params),
        )
        return cls(request, dict(mission.files.seen))

    def request_here(self) -> Request:
        """With the keys turned into this installation's paths."""
        named = {name: getattr(self.request, name) for name in ("mission", "robot", "world", "map")}
        paths = {name: path_of(key) for name, key in named.items() if isinstance(key, str)}
        return replace(self.request, **paths)  # type: ignore[arg-type]


def path_of(key: str) -> Path:
    """The inverse of `Files.key`."""
    return PACKAGE / key.removeprefix(_BUNDLED) if key.startswith(_BUNDLED) else Path(key)
