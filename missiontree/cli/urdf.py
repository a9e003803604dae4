"""`missiontree urdf`."""

from typing import Annotated

import typer


def command(robot: Annotated[str, typer.Argument(help="A robot file or a bundled name.")]) -> None:
    """Print a robot as URDF, for RViz and robot_state_publisher."""
    from missiontree.language.load import load_robot
    from missiontree.view.urdf import to_urdf

    print(to_urdf(load_robot(robot)), end="")
