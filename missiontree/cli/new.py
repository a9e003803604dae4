"""`missiontree new`."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from missiontree.cli._output import create_file
from missiontree.core.errors import InputError, printable, suggest

_STARTER = Path(__file__).parent / "_starter"  # its files end in .in, so that no tool takes them for ours
_SCHEMA_LINE = "# yaml-language-server: $schema=schema.json\n"
_NEXT_STEPS = """\
  missiontree check mission.yaml --plugin my_behaviours.py
  missiontree run mission.yaml --plugin my_behaviours.py
  python -m pytest"""


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="It is made if need be.")] = Path(),
    robot: Annotated[
        str | None, typer.Option(metavar="NAME", help="Start from this bundled robot, such as rosmaster_x3.")
    ] = None,
) -> None:
    """Start a project: a mission, a robot, a world, a custom behaviour and its test."""
    import json

    from missiontree.language.catalogue import Catalogue
    from missiontree.language.schema import json_schema

    files = _files_in(_STARTER) if robot is None else _files_for(robot)
    if taken := [name for name in (*files, "schema.json") if os.path.lexists(folder / name)]:
        message = f"it already holds {', '.join(taken)}; nothing was written, so choose another folder"
        raise InputError.at(str(folder), message)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError.at(str(folder), f"cannot make this folder: {error.strerror}") from None
    for name, text in files.items():
        create_file(folder / name, text)
    schema = json_schema(Catalogue([folder / "my_behaviours.py"]))
    create_file(folder / "schema.json", json.dumps(schema, indent=1) + "\n")
    print(f"Created {', '.join(files)} and schema.json. Next:")
    if folder != Path():
        print(f"  cd {printable(shlex.quote(str(folder)))}")
    print(_NEXT_STEPS)


def _files_in(starter: Path) -> dict[str, str]:
    return {path.stem: path.read_text(encoding="utf-8") for path in sorted(starter.glob("*.in"))}


def _files_for(robot: str) -> dict[str, str]:
    from missiontree.config.robot import ROBOTS
    from missiontree.language.load import load_robot

    bundled = {path.stem: path for path in sorted(ROBOTS.glob("*.yaml"))}
    if robot not in bundled:
        raise InputError.at("--robot", f"there is no bundled robot '{robot}'; {suggest(robot, bundled)}")
    starter = _STARTER if load_robot(robot).base else _STARTER / "arm"
    return _files_in(starter) | {"robot.yaml": _SCHEMA_LINE + bundled[robot].read_text(encoding="utf-8")}
