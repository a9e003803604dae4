"""`missiontree teleop`."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from missiontree.cli import _options as shared
from missiontree.cli._output import print_ending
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
    save_map: Annotated[
        Path | None, typer.Option(metavar="FILE.yaml", help="Map as you drive, and save the map at the end.")
    ] = None,
    sim: shared.SimOption = "kinematic",
    view: shared.ViewOption = False,
    port: shared.PortOption = None,
    host: shared.HostOption = None,
) -> None:
    """Drive from the keyboard or the page, through the safety gate: simulated, unless a base is connected."""
    from rich.console import Console

    from missiontree.runtime.launch import RunOptions, output_path, prepare
    from missiontree.runtime.observer import Observer
    from missiontree.skills.mapping.saving import check_map_name
    from missiontree.tools.keyboard import Keyboard
    from missiontree.tools.pad import Pad
    from missiontree.tools.teleop import KEYS_HELP, keep_map, teleop_mission
    from missiontree.view.summary import summary
    from missiontree.view.terminal import TerminalView

    if sys.stdin is None:
        raise InputError.at("teleop", "standard input is closed; run it in a terminal")
    shared.refuse_stray_view_options(view, host, port)
    keyboard, pad = Keyboard(sys.stdin.fileno()), Pad() if view else None
    request = shared.request_from("", robot, world, map_file, start, None, connect, plugins)
    mission = teleop_mission(request, keyboard, field_frame=field, pad=pad, mapping=save_map is not None)
    if save_map is not None:
        check_map_name(output_path(save_map, "--save-map", mission), "--save-map")
    observers: list[Observer] = [TerminalView(Console(file=sys.stdout))]
    page: contextlib.AbstractContextManager[object] = contextlib.nullcontext()
    if view:
        from missiontree.view.web.pages import live_page

        page = live_page(mission, observers, host, port, pad=pad)
    session = prepare(mission, RunOptions(speed=1, trace=trace, sim=sim), observers)
    print(KEYS_HELP, flush=True)
    with page, keyboard:
        result = session.run()
        saved = [] if save_map is None else [keep_map(session.context, save_map)]
    print_ending("\n".join([summary(mission.name, result), *saved]))
    raise typer.Exit(result.exit_code)
