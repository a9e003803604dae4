"""`missiontree run`."""

import contextlib
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from missiontree.cli import _options as shared
from missiontree.core.errors import InputError


def command(
    mission: shared.MissionArgument,
    robot: shared.RobotOption = None,
    world: shared.WorldOption = None,
    map_file: shared.MapOption = None,
    start: shared.StartOption = None,
    settings: shared.SetOption = None,
    seed: shared.SeedOption = 0,
    connect: shared.ConnectOption = None,
    plugins: shared.PluginOption = None,
    speed: Annotated[float | None, typer.Option(help="Pace the simulation; 1 is real time.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")] = False,
    trace: Annotated[Path | None, typer.Option(help="Write the track to a CSV file.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the run to a picture file.")] = None,
) -> None:
    """Check a mission, then run it: simulated, unless devices are connected."""
    from rich.console import Console

    from missiontree.language.load import load_mission
    from missiontree.runtime.launch import RunOptions, output_path, prepare
    from missiontree.runtime.observer import Observer
    from missiontree.runtime.result import Result, bad_input
    from missiontree.view.summary import summary
    from missiontree.view.terminal import TerminalView

    def run() -> Result:
        loaded = load_mission(
            shared.request_from(mission, robot, world, map_file, start, settings, connect, plugins)
        )
        for warning in loaded.warnings:
            print(warning, file=sys.stderr)
        observers: list[Observer] = [TerminalView(Console(file=sys.stdout))]
        if plot is not None:
            from missiontree.view.run_plot import RunPlot

            observers.append(RunPlot(output_path(plot, "--plot", loaded)))
        result = prepare(loaded, RunOptions(seed, speed, trace), observers).run()
        print(summary(loaded.name, result))
        return result

    try:
        # Under --json everything else, even a plugin's print(), goes to standard error.
        with contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout):
            result = run()
    except InputError as error:
        if as_json:
            print(json.dumps(bad_input(error).to_dict()))
        raise
    if as_json:
        print(json.dumps(result.to_dict()))
    raise typer.Exit(result.exit_code)
