"""Changing a skill's setting while the mission runs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from missiontree.config.robot import Robot
from missiontree.core.errors import InputError, suggest

Section = TypeVar("Section", bound=BaseModel)


@dataclass(frozen=True)
class Tuning:
    setting: str  # its path in the robot file, such as skills.tracking.pid.kp
    value: Any


def tuned(robot: Robot, tuning: Tuning) -> Robot:
    """Raises InputError for whatever the robot file would refuse."""
    section, _, rest = tuning.setting.partition(".")
    if section != "skills" or not rest:
        raise InputError.at(tuning.setting, "only the settings under 'skills' can change during a run")
    return robot.model_copy(update={"skills": _with(robot.skills, rest.split("."), tuning)})


def _with(section: Section, path: list[str], tuning: Tuning) -> Section:
    name, fields = path[0], type(section).model_fields
    if name not in fields:
        raise InputError.at(tuning.setting, f"unknown setting '{name}'; {suggest(name, fields)}")
    present = getattr(section, name)
    if isinstance(present, BaseModel) != (len(path) > 1):
        what = "a section; name one setting in it" if len(path) == 1 else "one setting, not a section"
        raise InputError.at(tuning.setting, f"'{name}' is {what}")
    value = _with(present, path[1:], tuning) if len(path) > 1 else tuning.value
    given = {other: getattr(section, other) for other in section.model_fields_set}
    try:
        return type(section).model_validate(given | {name: value})
    except ValidationError as error:
        raise InputError.at(tuning.setting, error.errors()[0]["msg"].removeprefix("Value error, ")) from None
