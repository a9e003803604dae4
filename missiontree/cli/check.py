"""`missiontree check`."""

import gc
import sys
from typing import Annotated

import typer

from missiontree.cli import BAD_INPUT
from missiontree.cli import _options as shared


def command(
    files: Annotated[list[str], typer.Argument(help="Mission, robot, world or map files, or bundled names.")],
    robot: shared.RobotOption = None,
    world: shared.WorldOption = None,
    map_file: shared.MapOption = None,
    settings: shared.SetOption = None,
    connect: shared.ConnectOption = None,
    plugins: shared.PluginOption = None,
) -> None:
    """Report every fault in the files, without running anything."""
    gc.disable()  # a check is short and keeps nearly all that it makes, so collecting only costs time
    from missiontree.core.errors import printable
    from missiontree.language.any_file import problems_in

    failed = False
    for file in files:
        problems = problems_in(
            shared.request_from(file, robot, world, map_file, None, settings, connect, plugins)
        )
        for problem in problems:
            print(problem, file=sys.stderr)
        warnings = sum(problem.warning for problem in problems)
        counts = {"error": len(problems) - warnings, "warning": warnings}
        found = [f"{count} {word}{'s' if count > 1 else ''}" for word, count in counts.items() if count]
        print(f"{printable(file)}: {', '.join(found if counts['error'] else ['ok', *found])}")
        failed |= counts["error"] > 0
    gc.freeze()  # nor need the interpreter collect on its way out
    raise typer.Exit(BAD_INPUT if failed else 0)
