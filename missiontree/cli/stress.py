"""`missiontree stress`."""

import contextlib
import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from missiontree.cli import _options as shared
from missiontree.cli._output import INTERRUPTED
from missiontree.core.cores import available_cores
from missiontree.core.errors import InputError

_VARY = "Draw a param, or robot.SETTING, anew for each run: KEY=LOW..HIGH or KEY=ONE|OTHER."
_CONNECT = "Use a simulated driver, such as a plugin's, for a device."
_SCRIPT = "Orders, answers and stand-ins for external leaves; by default random orders and answers."
_FAULT = "Give each run a fault: KIND (or 'any'), with ranges allowed in @TIME and +DURATION."


def command(
    mission: shared.MissionArgument,
    runs: Annotated[int, typer.Option(min=1, max=1_000_000, help="How many runs.")] = 20,
    vary: Annotated[list[str] | None, typer.Option(metavar="KEY=PATTERN", help=_VARY)] = None,
    faults: Annotated[list[str] | None, typer.Option("--fault", metavar="PATTERN", help=_FAULT)] = None,
    seed: Annotated[int, typer.Option(min=0, help="The first run's seed; the others count up.")] = 0,
    sim: shared.SimOption = "kinematic",
    robot: shared.RobotOption = None,
    world: shared.WorldOption = None,
    map_file: shared.MapOption = None,
    start: shared.StartOption = None,
    settings: shared.SetOption = None,
    plugins: shared.PluginOption = None,
    connect: Annotated[list[str] | None, typer.Option(metavar="DEVICE=DRIVER", help=_CONNECT)] = None,
    script: Annotated[str | None, typer.Option(metavar="FILE|{...}|none", help=_SCRIPT)] = None,
    time_limit: Annotated[float, typer.Option(help="Mission seconds after which a run has failed.")] = 1800.0,
    min_success: Annotated[float, typer.Option(help="The success rate, 0 to 1, for exit code 0.")] = 1.0,
    jobs: Annotated[int | None, typer.Option(min=1, help="Local processes; by default one a core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as one JSON object.")] = False,
    junit: Annotated[Path | None, typer.Option(help="Write a JUnit XML file.")] = None,
) -> None:
    """Rehearse a mission many times in the simulator, under varied seeds, params and faults."""
    from missiontree.core.files import write_atomically
    from missiontree.runtime.launch import output_path
    from missiontree.tools.stress import workers
    from missiontree.tools.stress.campaign import Campaign
    from missiontree.tools.stress.plan import Plan, drawn_settings
    from missiontree.tools.stress.report import report
    from missiontree.tools.stress.subject import Subject, fault_kinds, load_simulated, script_for
    from missiontree.view.stress_report import as_junit, as_text

    if not 0 <= min_success <= 1:
        raise InputError.at("--min-success", "must be from 0 to 1, such as 0.95")
    if not time_limit > 0:
        raise InputError.at("--time-limit", "must be above 0")
    first = [*(settings or ()), *drawn_settings(vary or (), seed)]
    with contextlib.redirect_stdout(sys.stderr):
        loaded = load_simulated(
            shared.request_from(mission, robot, world, map_file, start, first, connect, plugins)
        )
    for warning in loaded.warnings:
        print(warning, file=sys.stderr)
    subject = Subject.of(loaded, time_limit, sim, script_for(loaded, script))
    junit_path = junit and output_path(junit, "--junit", loaded)
    plan = Plan(runs, seed, vary or (), faults or (), fault_kinds(loaded, sim), shared.parse_value)
    plan.cases(0.0)  # a wrong pattern is refused before any work

    given: dict[str, list[object]] = {
        "--robot": [robot],
        "--world": [world],
        "--map": [map_file],
        "--start": [start],
        "--sim": [sim != "kinematic" and sim],
    }
    given |= {
        "--plugin": [*(plugins or ())],
        "--connect": [*subject.connect],
        "--script": [script or subject.script],
        "--set": [*(settings or ())],
    }
    options = [
        word for name, values in given.items() for value in values if value for word in (name, str(value))
    ]
    if scheduler:
        pool = workers.dask_workers(subject, scheduler)
    else:
        pool = workers.local_workers(subject, min(runs, jobs or available_cores()))
    try:
        with pool as run_cases, _progress_bar() as progress:
            campaign = Campaign(run_cases, progress)
            trials = campaign.trials(plan)
            found = report(
                loaded, trials, campaign.findings(trials), ["missiontree", "run", mission, *options]
            )
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    print(json.dumps(found) if as_json else as_text(found))
    if junit_path:
        try:
            write_atomically(junit_path, as_junit(found, [trial.wall_time for trial in trials]))
        except OSError as error:
            raise InputError.at("--junit", f"cannot write {junit_path}: {error.strerror}") from None
    raise typer.Exit(0 if found["success_rate"] >= min_success else 1)


@contextlib.contextmanager
def _progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("starting")
        yield lambda stage, done, total: bar.update(task, description=stage, completed=done, total=total)
