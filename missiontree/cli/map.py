"""`missiontree map`."""

from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from missiontree.cli import _logs as logs
from missiontree.cli import _options as shared
from missiontree.core.errors import InputError, Place, Problem, SkillFailure, printable

if TYPE_CHECKING:
    from missiontree.tools.offline import Mapped


class Poses(str, Enum):
    logged = "logged"
    odometry = "odometry"
    raw = "raw"


class Method(str, Enum):
    log_odds = "log_odds"
    voting = "voting"


def command(
    log: logs.LogArgument,
    out: Annotated[Path, typer.Option(help="The map's YAML file; its PGM and pose graph go beside it.")],
    poses: Annotated[
        Poses | None,
        typer.Option(help="As logged (the default); the odometry, corrected by SLAM; or the raw odometry."),
    ] = None,
    trajectory: Annotated[Path | None, typer.Option(help="A CSV file for t,x,y,yaw, a row per scan.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the map, track and closures to a picture.")] = None,
    earlier: Annotated[
        Path | None, typer.Option("--continue", help="Add to this saved map or pose graph, by SLAM.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="X,Y,YAW", help="Where the log begins. Else --continue searches.")
    ] = None,
    method: Annotated[Method, typer.Option(help="The voting grid knows no free space.")] = Method.log_odds,
    resolution: Annotated[float, typer.Option(help="The cell size in metres.")] = 0.05,
    votes: Annotated[int, typer.Option(help="End points that make an obstacle, when voting.")] = 3,
    max_range: Annotated[float, typer.Option(help="Leave out what is seen further away.")] = 25.0,
    topics: logs.TopicOption = None,
) -> None:
    """Make a ROS map from a recorded log."""
    from pydantic import ValidationError

    from missiontree.core.files import write_atomically
    from missiontree.skills.mapping.saving import read_graph_of, save_map
    from missiontree.skills.mapping.settings import MappingSettings
    from missiontree.tools.offline import map_log, slam_log, to_csv

    try:
        settings = MappingSettings(
            method=method.value, resolution=resolution, votes=votes, max_range=max_range
        )
    except ValidationError as error:
        fault = error.errors()[0]
        option = f"--{fault['loc'][0]}".replace("_", "-")
        raise InputError.at(
            option, fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
        ) from None
    if poses is None:
        poses = Poses.logged if earlier is None else Poses.odometry
    for option, given in (("--continue", earlier), ("--start", start)):
        if given is not None and poses is not Poses.odometry:
            raise InputError.at(option, "it needs --poses odometry")
    first = None if start is None else shared.parse_pose(start, "--start")
    _check_outputs([log], out, earlier, trajectory, plot)
    graph = None if earlier is None else read_graph_of(earlier)
    try:
        with logs.reading(log, topics, poses=poses is Poses.logged) as records:
            if poses is Poses.odometry:
                result = slam_log(records, settings, graph, first)
            else:
                result = map_log(records, settings, poses.value)
    except SkillFailure as failure:
        advice = "raise --resolution, or check the poses"
        if failure.reason == "not_on_map":
            advice = "check --start, or leave it out" if first else "say where it begins with --start"
        raise InputError.at(str(log), f"{failure.message}; {advice}") from None
    _warn_about(result, log)
    with logs.writing("--out"):
        save_map(result.grid, result.graph, out)
    if trajectory is not None:
        with logs.writing("--trajectory"):
            write_atomically(trajectory, to_csv(result.rows).encode())
    if plot is not None:
        from missiontree.view.log_plot import plot_mapped

        with logs.writing("--plot"):
            plot_mapped(result, printable(log.name), plot)
    grid = result.grid
    size = f"{grid.width * grid.resolution:.1f} x {grid.height * grid.resolution:.1f} m"
    closures = f", {len(result.graph.closures)} closures" if result.graph else ""
    print(
        printable(f"{out}: {size} from {result.scans} scans, {grid.occupied.sum()} occupied cells{closures}")
    )


def _check_outputs(
    used: list[Path], out: Path, earlier: Path | None, trajectory: Path | None, plot: Path | None
) -> None:
    from missiontree.core.files import check_writable
    from missiontree.skills.mapping.saving import check_map_name, map_files

    check_map_name(out, "--out")
    for written in map_files(out):  # these may replace the map that is continued
        logs.keep_apart(written, "--out", used)
    used = [
        *used,
        *map_files(out),
        *(map_files(earlier.with_suffix(".yaml")) if earlier and earlier.name else ()),
    ]
    if plot is not None:
        from missiontree.view.floor_plan import check_picture_name

        check_picture_name(plot, "--plot")
    for option, path in (("--trajectory", trajectory), ("--plot", plot)):
        if path is not None:
            check_writable(path, option)
            logs.keep_apart(path, option, [*used, *filter(None, [earlier])])
            used.append(path)


def _warn_about(result: "Mapped", log: Path) -> None:
    text = result.doubt
    if result.without_pose == result.scans:
        text = "no pose in the map frame is logged, so the odometry was used; --poses odometry corrects it"
    elif result.without_pose:
        text = f"{result.without_pose} scans have no pose in the map frame and were left out"
    if text:
        logs.warn([Problem(Place(str(log)), text, warning=True)])
