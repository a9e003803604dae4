"""Changing a skill's setting while the mission runs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from missiontree.behaviours.beliefs.live_map import LiveMap
from missiontree.behaviours.framework.context import Context
from missiontree.config.robot import Robot
from missiontree.core.errors import InputError, suggest

Section = TypeVar("Section", bound=BaseModel)

_READ_ONCE = ("skills.localization.nav2", "skills.localization.fusion.gyro_bias")


@dataclass(frozen=True)
class Tuning:
    setting: str  # its path in the robot file, such as skills.tracking.pid.kp
    value: Any


def apply_tuning(context: Context, tuning: Tuning) -> None:
    """Raises InputError, and then changes nothing, for a setting that could take no effect."""
    robot = tuned(context.robot, tuning)
    if fixed := _why_fixed(context, tuning.setting):
        raise InputError.at(tuning.setting, f"{fixed}; set it in the robot file")
    if robot.skills.localization != context.robot.skills.localization:
        context.estimator.retune(robot.skills.localization)
    context.robot = robot


def _why_fixed(context: Context, setting: str) -> str:
    if setting in _READ_ONCE:
        return "it is read only when the run starts"
    _, skill, name, *_ = setting.split(".")
    live, estimator = context.beliefs.get(LiveMap), context.estimator
    if not (isinstance(live, LiveMap) and live.active):
        return ""
    draws = skill == "mapping" and name != "period"
    matches = skill == "localization" and name != "fusion" and not estimator.uses_map
    return "the map that is being drawn keeps the value that it began with" if draws or matches else ""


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
