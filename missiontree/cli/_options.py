"""Options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from missiontree.core.errors import InputError

if TYPE_CHECKING:
    from missiontree.language.load import Request

MissionArgument = Annotated[str, typer.Argument(help="A mission file, or a bundled mission's name.")]
RobotOption = Annotated[str | None, typer.Option("--robot", help="A robot file or a bundled name.")]
WorldOption = Annotated[str | None, typer.Option("--world", help="A world file or a bundled name.")]
MapOption = Annotated[Path | None, typer.Option("--map", help="A ROS map that replaces the world.")]
StartOption = Annotated[str | None, typer.Option("--start", metavar="X,Y[,YAW]", help="The start pose.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a param, or robot.SETTING.")
]
SeedOption = Annotated[int, typer.Option("--seed", help="Everything random derives from it.")]
SimOption = Annotated[str, typer.Option("--sim", help="The simulator: kinematic, or physics on MuJoCo.")]
ConnectOption = Annotated[
    list[str] | None, typer.Option("--connect", metavar="DEVICE=DRIVER[:ADDRESS]", help="Use a real device.")
]
PluginOption = Annotated[
    list[Path] | None, typer.Option("--plugin", help="A Python file with your own behaviours or drivers.")
]
ViewOption = Annotated[
    bool, typer.Option("--view", help="Serve a page for the browser, and print its address.")
]
PortOption = Annotated[
    int | None, typer.Option("--port", help="The page's port; by default 8765, or any free one.")
]
HostOption = Annotated[
    str | None, typer.Option("--host", help="The address to serve the page on; by default loopback.")
]


def refuse_stray_view_options(view: bool, host: str | None, port: int | None) -> None:
    if not view and (host is not None or port is not None):
        raise InputError.at("--port" if host is None else "--host", "is for the page; add --view")


def request_from(
    mission: str,
    robot: str | None = None,
    world: str | None = None,
    map_file: Path | None = None,
    start: str | None = None,
    settings: list[str] | None = None,
    connect: list[str] | None = None,
    plugins: list[Path] | None = None,
) -> Request:
    from missiontree.language.load import Request

    params = {}
    for setting in settings or ():
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError.at(f"--set {setting}", "write KEY=VALUE")
        params[key.strip()] = parse_value(text, f"--set {key}")
    pose = None if start is None else parse_pose(start, "--start")
    return Request(mission, robot, world, map_file, pose, params, tuple(connect or ()), tuple(plugins or ()))


def parse_value(text: str, option: str) -> Any:
    """A list, a map or a quoted text is read as in a mission file; anything else is one value as typed."""
    from missiontree.core.errors import Place, Problem
    from missiontree.core.yaml_reader import Scalar, plain, read_yaml

    if not text.lstrip().startswith(("[", "{", '"', "'")):
        return Scalar(Place(option), text, quoted=not text).inferred()
    problems: list[Problem] = []
    value = plain(read_yaml(text, option, problems), infer=True)
    if problems:
        raise InputError(problems)
    return value


def parse_pose(text: str, option: str) -> Any:
    """`1,2,0` as well as `[1, 2, 0]` and `{x: 1, y: 2}`."""
    from missiontree.core.values import to_pose

    try:
        return to_pose(parse_value(text, option) if text.lstrip().startswith(("[", "{")) else text.split(","))
    except ValueError as error:
        raise InputError.at(option, str(error)) from None
