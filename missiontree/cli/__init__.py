"""The `missiontree` command. Each public module here is one command: `command`, a function or a group."""

from __future__ import annotations

import atexit
import gc
import importlib
import itertools
import json
import pkgutil
import sys
from typing import Annotated

import typer

from missiontree.cli._compiling import CompilingLine
from missiontree.cli._streams import prepare_streams
from missiontree.core import kernels
from missiontree.core.errors import InputError, RunFault, printable

BAD_INPUT = 2
FAULT = 3
INTERRUPTED = 130


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"missiontree {version('missiontree')}")
        raise typer.Exit


def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Check, rehearse, run and watch robot missions written as YAML behaviour trees."""


def make_app(wanted: str = "") -> typer.Typer:
    """With the name of a command, the others are left out, which makes it start sooner."""
    app = typer.Typer(
        callback=_about, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    names = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    for name in [wanted] if wanted in names else names:
        command = importlib.import_module(f"{__name__}.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    prepare_streams()
    # Starting makes many objects that last, and looking through them for garbage would take a tenth of its time.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    # rclpy reads --ros-args and all that follows from sys.argv itself.
    arguments = list(itertools.takewhile(lambda word: word != "--ros-args", sys.argv[1:]))
    if arguments[:1] in (["run"], ["check"]):
        gc.disable()  # until the mission is loaded
    if "--json" not in arguments:
        kernels.progress = CompilingLine()
    try:
        if arguments[:1] == ["run"]:
            kernels.expect_first_run()
        app = make_app(*arguments[:1])
        if "--json" in arguments:
            sys.exit(_run_for_a_program(app, arguments))
        app(arguments, prog_name="missiontree")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
    except RunFault as fault:
        print(printable(str(fault)), file=sys.stderr)
        sys.exit(FAULT)
    except KeyboardInterrupt:  # before a command has begun
        sys.exit(INTERRUPTED)


def _run_for_a_program(app: typer.Typer, arguments: list[str]) -> int:
    """Whoever asks for JSON gets it for bad input too, be it in a file or on the command line."""
    try:
        code = app(arguments, prog_name="missiontree", standalone_mode=False)
    except Exception as error:
        is_usage = hasattr(error, "format_message")  # typer's own class for it is private
        refusal = InputError.at("missiontree", error.format_message()) if is_usage else error  # type: ignore[attr-defined]
        if not isinstance(refusal, InputError):
            raise
        from missiontree.runtime.result import bad_input

        print(json.dumps(bad_input(refusal).to_dict()))
        raise refusal from None
    return code if isinstance(code, int) else 0
