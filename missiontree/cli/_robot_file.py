"""`--write`, for the commands that print a robot file's lines."""

from pathlib import Path
from typing import Annotated

import typer

from missiontree.core.errors import InputError, Place

WriteOption = Annotated[bool, typer.Option("--write", help="Put the lines into the robot file.")]


def own_file(robot: str | None) -> Path:
    """The robot file that --write would change, once it is known that it can."""
    from missiontree.config.robot import ROBOTS
    from missiontree.core.files import Files, check_writable, is_bundled

    if robot is None:
        raise InputError.at("--write", "name your robot file with --robot")
    path = Files().find(robot, "robot", ROBOTS, Path(), Place("--robot"))
    if is_bundled(path):
        message = f"{path.stem} is a bundled robot; get your own with missiontree new DIR --robot {path.stem}"
        raise InputError.at("--write", message)
    check_writable(path, "--write")
    return path
