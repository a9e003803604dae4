"""Checks a file without being told whether it is a mission, a robot, a world or a map."""

from __future__ import annotations

import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from missiontree.config.robot import ROBOTS, read_robot
from missiontree.config.world import WORLDS, Layout, read_world
from missiontree.core.errors import InputError, Place, Problem
from missiontree.core.files import Files
from missiontree.core.map_files import read_map
from missiontree.core.yaml_reader import Table, read_yaml
from missiontree.language.catalogue import Catalogue
from missiontree.language.library import LIBRARY, MISSIONS, folder_with
from missiontree.language.load import Request, devices_of, in_order, mission_problems
from missiontree.language.read import FILE_KEYS

_MAP_KEYS = ("image", "origin", "resolution", "negate", "occupied_thresh", "free_thresh", "mode")


def problems_in(request: Request) -> list[Problem]:
    """`request.mission` names the file; the rest of the request applies if it is a mission."""
    files, name = Files(), os.fspath(request.mission)
    notes: list[Problem] = []
    try:
        folder = folder_with(name, MISSIONS, ROBOTS, WORLDS, LIBRARY)
        path = files.find(name, "mission", folder, Path(), Place("missiontree"))
        catalogue = Catalogue(request.plugins)
        kind = _kind_of(files.read_text(path), path, catalogue)
        if kind == "mission":
            return mission_problems(replace(request, mission=path), files, catalogue)
        if kind == "robot":
            devices_of(read_robot(path, files, notes, catalogue.robot_model), path, (), files, catalogue)
        elif kind == "world":
            read_world(path, files, notes, sections=catalogue.sections)
        else:
            read_map(path, files, notes)
    except InputError as error:
        notes += error.problems
    return in_order(notes + files.warnings)


def _kind_of(text: str, path: Path, catalogue: Catalogue) -> str:
    """The kind that explains most of the top-level keys, so that one misspelt key does not mislead."""
    if "\ntree:" in text:  # spares a large mission a second parse
        return "mission"
    document = read_yaml(text, str(path), [])
    keys = document.values.keys() if isinstance(document, Table) else set()
    kinds: dict[str, Collection[str]] = {
        "mission": FILE_KEYS,
        "world": Layout.model_fields,
        "robot": catalogue.robot_model.model_fields,
        "map": _MAP_KEYS,
    }
    return max(kinds, key=lambda kind: sum(key in kinds[kind] for key in keys))
