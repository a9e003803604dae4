"""`missiontree localize`."""

from pathlib import Path
from typing import Annotated

import typer

from missiontree.cli import _logs as logs
from missiontree.cli import _options as shared
from missiontree.core.errors import InputError, Problem, printable


def command(
    log: logs.LogArgument,
    map_file: Annotated[Path, typer.Option("--map", help="A ROS map of the place.")],
    out: Annotated[Path, typer.Option(help="A CSV file for t,x,y,yaw, a row per scan.")],
    start: Annotated[
        str | None, typer.Option(metavar="X,Y,YAW", help="The first pose. Without it, search the whole map.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the track to a picture file.")] = None,
    amcl: Annotated[Path | None, typer.Option(help="A Nav2 parameter file to take AMCL's from.")] = None,
    seed: shared.SeedOption = 0,
    topics: logs.TopicOption = None,
) -> None:
    """Localise on a map from a recorded log's scans and odometry."""
    import numpy as np

    from missiontree.core.files import Files, check_writable, write_atomically
    from missiontree.core.map_files import read_map
    from missiontree.skills.localization.nav2 import with_nav2
    from missiontree.skills.localization.settings import LocalizationSettings
    from missiontree.tools.offline import localize_log, to_csv

    if seed < 0:
        raise InputError.at("--seed", "must be 0 or more")
    first = None if start is None else shared.parse_pose(start, "--start")
    notes: list[Problem] = []
    files, settings = Files(), LocalizationSettings()
    grid = read_map(map_file, files, notes)
    if not grid.occupied.any():
        raise InputError.at(str(map_file), "the map shows no obstacle to localise by")
    if first is not None and not grid.contains(grid.cells_at(np.array([(first.x, first.y)])))[0]:
        raise InputError.at(
            "--start", f"({first.x:g}, {first.y:g}) is outside the map; leave it out to search"
        )
    if amcl is not None:
        settings = with_nav2(settings, amcl, files, notes)
    check_writable(out, "--out")
    logs.keep_apart(out, "--out", [log, *files.seen])
    if plot is not None:
        from missiontree.view.floor_plan import check_picture_name

        check_picture_name(plot, "--plot")
        check_writable(plot, "--plot")
        logs.keep_apart(plot, "--plot", [log, out, *files.seen])
    logs.warn(notes)

    with logs.reading(log, topics, poses=False) as records:
        result = localize_log(records, grid, settings, first, seed)
    with logs.writing("--out"):
        write_atomically(out, to_csv(result.rows).encode())
    if plot is not None:
        from missiontree.view.log_plot import plot_localized

        with logs.writing("--plot"):
            plot_localized(result, grid, printable(f"{log.name} on {map_file.name}"), plot)
    print(printable(f"{out}: {len(result.rows)} poses; lost for {result.lost.sum()} of them"))
    if result.lost.all():
        raise typer.Exit(1)
