"""`missiontree check`."""

import contextlib
import json
import sys
from typing import Annotated

import typer

from missiontree.cli import BAD_INPUT
from missiontree.cli import _options as shared
from missiontree.core.errors import Problem, printable


def command(
    files: Annotated[list[str], typer.Argument(help="Mission, robot, world or map files, or bundled names.")],
    robot: shared.RobotOption = None,
    world: shared.WorldOption = None,
    map_file: shared.MapOption = None,
    settings: shared.SetOption = None,
    connect: shared.ConnectOption = None,
    plugins: shared.PluginOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as one JSON object.")] = False,
) -> None:
    """Report every fault in the files, without running anything."""
    from missiontree.language.any_file import problems_in

    found = []
    # Under --json everything else, even a plugin's print(), goes to standard error.
    with contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout):
        for file in files:
            problems = problems_in(
                shared.request_from(file, robot, world, map_file, None, settings, connect, plugins)
            )
            for problem in problems:
                print(problem, file=sys.stderr)
            warnings = sum(problem.warning for problem in problems)
            counts = {"error": len(problems) - warnings, "warning": warnings}
            words = [f"{count} {word}{'s' if count > 1 else ''}" for word, count in counts.items() if count]
            print(f"{printable(file)}: {', '.join(words if counts['error'] else ['ok', *words])}")
            found.append({"file": file, "ok": not counts["error"], "problems": [*map(_plain, problems)]})
    is_sound = all(entry["ok"] for entry in found)
    if as_json:
        print(json.dumps({"ok": is_sound, "files": found}))
    raise typer.Exit(0 if is_sound else BAD_INPUT)


def _plain(problem: Problem) -> dict[str, object]:
    place = problem.place
    where = {"file": place.file, "line": place.line, "column": place.column}
    return {**where, "message": problem.message, "warning": problem.warning}
