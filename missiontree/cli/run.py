"""`missiontree run`."""

import contextlib
import gc
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from missiontree.cli import _options as shared
from missiontree.cli._output import print_ending
from missiontree.core.errors import InputError

if TYPE_CHECKING:
    from missiontree.language.load import Mission
    from missiontree.runtime.observer import Observer


def command(
    mission: shared.MissionArgument,
    robot: shared.RobotOption = None,
    world: shared.WorldOption = None,
    map_file: shared.MapOption = None,
    start: shared.StartOption = None,
    settings: shared.SetOption = None,
    seed: shared.SeedOption = 0,
    sim: shared.SimOption = "kinematic",
    connect: shared.ConnectOption = None,
    plugins: shared.PluginOption = None,
    speed: Annotated[float | None, typer.Option(help="Pace the simulation; 1 is real time.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")] = False,
    brief: Annotated[
        bool, typer.Option("--brief", help="Tell only your own steps, with their durations.")
    ] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print only the summary.")] = False,
    trace: Annotated[Path | None, typer.Option(help="Write the track to a CSV file.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the run to a picture file.")] = None,
    record: Annotated[Path | None, typer.Option(help="Record the run to an MCAP file, for replay.")] = None,
    state: Annotated[Path | None, typer.Option(help="Keep the mission's progress in this file.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue from the --state file.")] = False,
    faults: Annotated[
        list[str] | None,
        typer.Option("--fault", metavar="KIND@TIME[+DURATION]", help="Inject a fault into the simulator."),
    ] = None,
    view: shared.ViewOption = False,
    port: shared.PortOption = None,
    host: shared.HostOption = None,
    listen: Annotated[
        bool,
        typer.Option(
            "--listen", help="Serve the API and the pages as --view does, but exit with the mission."
        ),
    ] = False,
    token_file: Annotated[
        Path | None, typer.Option(help="Keep the page's token in this file, so that it outlasts a restart.")
    ] = None,
    script: Annotated[
        str | None,
        typer.Option(metavar="FILE|{...}|none", help="Scripted orders, answers and external leaves."),
    ] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Swap the tree whenever its file is saved.")] = False,
    ros: Annotated[
        bool, typer.Option("--ros", help="Show the run to ROS 2: watchers, RViz, services.")
    ] = False,
) -> None:
    """Check a mission, then run it: simulated, unless devices are connected."""
    from rich.console import Console

    from missiontree.language.load import load_mission
    from missiontree.runtime.launch import RunOptions, prepare
    from missiontree.view.summary import summary
    from missiontree.view.terminal import TerminalView

    if brief and quiet:
        raise InputError.at("--quiet", "give either --brief or --quiet")
    pace = 1.0 if speed is None and (view or listen or ros or watch) else speed
    options = RunOptions(seed, pace, trace, record, state, resume, faults or (), sim, script)
    with contextlib.ExitStack() as serving:
        # Under --json everything else, even a plugin's print(), goes to standard error.
        with contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout):
            shared.refuse_stray_view_options(view or listen, host, port)
            if token_file and not (view or listen):
                raise InputError.at("--token-file", "is for the page; add --view or --listen")
            request = shared.request_from(mission, robot, world, map_file, start, settings, connect, plugins)
            loaded = load_mission(request)
            for warning in loaded.warnings:
                print(warning, file=sys.stderr)
            if plot and plot.resolve() in [path.resolve() for path in (trace, record, state) if path]:
                raise InputError.at("--plot", f"another option writes {plot} too; choose another name")
            terminal = [] if quiet else [TerminalView(Console(file=sys.stdout), brief=brief)]
            observers, page = [*terminal, *_observers(loaded, plot, watch, ros)], None
            if view or listen:
                from missiontree.view.web.pages import live_page

                page = live_page(loaded, observers, host, port, token_file)
            session = prepare(loaded, options, observers)
            if not gc.isenabled():
                gc.freeze()  # so that no collection in a tick walks through all that was imported
                gc.enable()
            if page:
                serving.enter_context(page)
            result = session.run()
            print_ending(summary(loaded.name, result))
        if as_json:
            print_ending(json.dumps(result.to_dict()))
        if page and view and result.reason != "interrupted":
            page.linger()
    raise typer.Exit(result.exit_code)


def _observers(mission: "Mission", plot: Path | None, watch: bool, ros: bool) -> "list[Observer]":
    from missiontree.runtime.file_watch import FileWatch
    from missiontree.runtime.launch import output_path
    from missiontree.view.prompt import TerminalAnswers

    observers: list[Observer] = [TerminalAnswers()]
    if plot is not None:
        from missiontree.view.run_plot import RunPlot

        observers.append(RunPlot(output_path(plot, "--plot", mission)))
    if ros:
        from missiontree.runtime.ros import ros_observers

        observers += ros_observers()
    return [*observers, FileWatch()] if watch else observers
