"""`missiontree teleop`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from missiontree.cli import _options as shared
from missiontree.core.errors import InputError


def command(
    robot: shared.RobotOption = None,
    world: shared.WorldOption = None,
    map_file: shared.MapOption = None,
    start: shared.StartOption = None,
    connect: shared.ConnectOption = None,
    plugins: shared.PluginOption = None,
    field: Annotated[bool, typer.Option("--field", help="The keys drive along the map's axes.")] = False,
    trace: Annotated[Path | None, typer.Option(help="Write the track to a CSV file.")] = None,
) -> None:
    """Drive from the keyboard, through the safety gate: simulated, unless a base is connected."""
    from rich.console import Console

    from missiontree.runtime.launch import RunOptions, prepare
    from missiontree.tools.keyboard import Keyboard
    from missiontree.tools.teleop import KEYS_HELP, teleop_mission
    from missiontree.view.summary import summary
    from missiontree.view.terminal import TerminalView

    if sys.stdin is None:
        raise InputError.at("teleop", "standard input is closed; run it in a terminal")
    keyboard = Keyboard(sys.stdin.fileno())
    request = shared.request_from("", robot, world, map_file, start, None, connect, plugins)
    mission = teleop_mission(request, keyboard, field_frame=field)
    session = prepare(mission, RunOptions(speed=1, trace=trace), [TerminalView(Console(file=sys.stdout))])
    print(KEYS_HELP, flush=True)
    with keyboard:
        result = session.run()
    print(summary(mission.name, result))
    raise typer.Exit(result.exit_code)
