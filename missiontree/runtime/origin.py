"""All that a mission was loaded from, so that it can be loaded again elsewhere or later."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from missiontree.config.robot import ROBOTS, Robot, StoredRobot
from missiontree.config.world import WORLDS, Layout, World
from missiontree.config.written import as_written
from missiontree.core.errors import Place
from missiontree.core.files import PACKAGE, Files
from missiontree.language.load import Mission, Name, Request
from missiontree.runtime.codec import decode, encode

BUNDLED = "bundled:"  # how the key of a bundled file begins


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

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any], files: Mapping[str, bytes]) -> Origin:
        """The inverse of `stored_request`. Raises ValueError, KeyError or TypeError."""
        robot, world = decode(stored["robot"]), decode(stored["world"])
        if isinstance(robot, dict):
            robot = (Robot if robot.keys() <= Robot.model_fields.keys() else StoredRobot).model_validate(
                robot
            )
        if isinstance(world, dict):
            world = World(Layout.model_validate(world["layout"]), world["map"], mask=world.get("mask"))
        start, params = decode(stored["start"]), decode(stored["params"])
        return cls(Request(stored["mission"], robot, world, stored["map"], start, params), files)

    def stored_request(self) -> dict[str, Any]:
        """As JSON. A robot or a world that was made in Python is stored as its file would have it."""
        asked = self.request
        robot, world = as_written(asked.robot), asked.world
        stored = {"mission": asked.mission, "robot": robot, "world": world, "map": asked.map}
        if isinstance(world, World):
            stored["world"] = {"layout": as_written(world.layout), "map": world.base_map}
            stored["world"] |= {"mask": world.mask} if world.mask else {}
        stored |= {"start": asked.start, "params": asked.params}
        return {name: encode(value) for name, value in stored.items()}

    def request_here(self) -> Request:
        """With the keys turned into this installation's paths."""
        named = {name: getattr(self.request, name) for name in ("mission", "robot", "world", "map")}
        paths = {name: path_of(key) for name, key in named.items() if isinstance(key, str)}
        return replace(self.request, **paths)  # type: ignore[arg-type]


def path_of(key: str) -> Path:
    """The inverse of `Files.key`."""
    return PACKAGE / key.removeprefix(BUNDLED) if key.startswith(BUNDLED) else Path(key)


@cache
def release() -> str:
    """Of missiontree, and so of the bundled files."""
    try:
        return metadata.version("missiontree")
    except metadata.PackageNotFoundError:  # run from a checkout
        return "unknown"
