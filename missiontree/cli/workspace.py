"""`missiontree workspace`."""

from pathlib import Path
from typing import Annotated

import typer

from missiontree.cli import _options as shared


def command(
    robot: Annotated[str, typer.Option(help="A robot file or a bundled name.")] = "roarm_desk",
    world: shared.WorldOption = None,
    to: Annotated[
        list[str] | None,
        typer.Option(metavar="X,Y,Z", help="A point from the shoulder axis; repeat for a path."),
    ] = None,
    pitch: Annotated[str, typer.Option(help="Of the gripper: 0 is level, positive is down.")] = "90 deg",
    straight: Annotated[bool, typer.Option("--straight", help="Join the points by straight lines.")] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the workspace and the path to a picture file.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Save the path from home as JSON.")] = None,
) -> None:
    """Ask what the arm can reach, plan a path through points, and draw both. Nothing moves."""
    from missiontree.view.workspace_report import report_workspace

    raise typer.Exit(0 if report_workspace(robot, world, to or [], pitch, straight, plot, out) else 1)
