"""JSON Schema (draft 7, which editors know best) for mission, robot and world files."""

from __future__ import annotations

from collections.abc import Iterable

from missiontree.config.robot import Robot
from missiontree.config.world import Layout, layout_model
from missiontree.language.catalogue import Catalogue
from missiontree.language.read import FILE_KEYS
from missiontree.language.schema.mission import mission_definitions
from missiontree.language.schema.settings import settings_definitions
from missiontree.language.schema.values import (
    Schema,
    pose_schema,
    ref,
)


def json_schema(catalogue: Catalogue, kind: str | None = None) -> Schema:
    """For one kind of file; with None for all three, told apart by their top-level keys."""
    definitions: Schema = {"pose": pose_schema()}
    if kind in (None, "mission"):
        definitions |= mission_definitions(catalogue)
    for name, model in (("robot", catalogue.robot_model), ("world", layout_model(catalogue.sections))):
        if kind in (None, name):
            definitions |= settings_definitions(name, model)
    root: Schema = {"allOf": [ref(kind)]} if kind else _any_file()
    title = f"missiontree {kind or 'mission, robot or world'} file"
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": title,
        **root,
        "definitions": definitions,
    }


def _any_file() -> Schema:
    def has_any(keys: Iterable[str]) -> Schema:
        return {"anyOf": [{"required": [key]} for key in sorted(keys)]}

    robot, world = Robot.model_fields.keys(), Layout.model_fields.keys()
    return {
        "type": "object",
        "if": has_any(set(FILE_KEYS) - robot - world),
        "then": ref("mission"),
        "else": {"if": has_any(world - robot), "then": ref("world"), "else": ref("robot")},
    }
