"""`missiontree map`."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from missiontree.cli import _logs as logs
from missiontree.core.errors import InputError, Place, Problem, SkillFailure, printable


class Poses(str, Enum):
    logged = "logged"
    odometry = "odometry"
    raw = "raw"


class Method(str, Enum):
    log_odds = "log_odds"
    voting = "voting"


def command(
    log: logs.LogArgument,
    out: Annotated[Path, typer.Option(help="The map's YAML file; its PGM goes beside it.")],
    poses: Annotated[
        Poses, typer.Option(help="As logged; the odometry, corrected by scan matching; or the raw odometry.")
    ] = Poses.logged,
    method: Annotated[Method, typer.Option(help="The voting grid knows no free space.")] = Method.log_odds,
    resolution: Annotated[float, typer.Option(help="The cell size in metres.")] = 0.05,
    votes: Annotated[int, typer.Option(help="End points that make an obstacle, when voting.")] = 3,
    max_range: Annotated[float, typer.Option(help="Leave out what is seen further away.")] = 25.0,
    topics: logs.TopicOption = None,
) -> None:
    """Make a ROS map from a recorded log."""
    from pydantic import ValidationError

    from missiontree.core.map_files import write_map
    from missiontree.skills.mapping.saving import check_map_name
    from missiontree.skills.mapping.settings import MappingSettings
    from missiontree.tools.offline import map_log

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
    check_map_name(out, "--out")
    for written in (out, out.with_suffix(".pgm")):
        logs.keep_apart(written, "--out", [log])
    try:
        with logs.reading(log, topics, poses=poses is Poses.logged) as records:
            result = map_log(records, settings, poses.value)
    except SkillFailure as failure:
        raise InputError.at(str(log), f"{failure.message}; raise --resolution, or check the poses") from None
    if result.without_pose:
        text = f"{result.without_pose} scans have no pose in the map frame and were left out"
        if result.without_pose == result.scans:
            text = (
                "no pose in the map frame is logged, so the odometry was used; --poses odometry corrects it"
            )
        logs.warn([Problem(Place(str(log)), text, warning=True)])
    grid = result.grid
    with logs.writing("--out"):
        write_map(grid, out)
    size = f"{grid.width * grid.resolution:.1f} x {grid.height * grid.resolution:.1f} m"
    print(printable(f"{out}: {size} from {result.scans} scans, {grid.occupied.sum()} occupied cells"))
