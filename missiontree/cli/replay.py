"""`missiontree replay`."""

import contextlib
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from missiontree.cli import _options as shared
from missiontree.core.errors import InputError, printable


def command(
    recording: Annotated[Path, typer.Argument(help="A file from `run --record`.")],
    mission: Annotated[
        str | None, typer.Option(help="Try this mission in place of the recorded one.")
    ] = None,
    robot: shared.RobotOption = None,
    settings: shared.SetOption = None,
    plugins: shared.PluginOption = None,
    tolerance: Annotated[float, typer.Option(help="By how much a commanded value may differ.")] = 0.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdict as one JSON object.")] = False,
    view: shared.ViewOption = False,
    port: shared.PortOption = None,
    host: shared.HostOption = None,
) -> None:
    """Re-execute a recorded run, and say where it would now act differently. Nothing moves."""
    from missiontree.runtime.recording.reader import Recording
    from missiontree.runtime.replay.comparison import compare
    from missiontree.runtime.replay.player import Edits, Player

    shared.refuse_stray_view_options(view, host, port)
    if not tolerance >= 0:
        raise InputError.at("--tolerance", "must be 0 or more")
    edits = Edits(mission, robot, shared.request_from("", settings=settings).params, plugins or ())
    with contextlib.redirect_stdout(sys.stderr), Player(Recording(recording), edits) as player:
        comparison = compare(player, tolerance)
    print(
        json.dumps(comparison.to_dict()) if as_json else "\n".join(map(printable, comparison.lines())),
        flush=True,
    )
    if view:
        from missiontree.view.web.pages import show_replay

        show_replay(Recording(recording), edits, host, port)
    raise typer.Exit(0 if comparison.matches else 1)
