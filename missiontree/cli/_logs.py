"""What the commands that read logs share."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from missiontree.core.errors import InputError, Problem

if TYPE_CHECKING:
    from missiontree.drivers.logs.records import Record

LogArgument = Annotated[
    Path, typer.Argument(help="A CARMEN log, plain or gzip, a ROS 1 or ROS 2 bag, or a --record file.")
]
TopicOption = Annotated[
    list[str] | None,
    typer.Option("--topic", metavar="ROLE=TOPIC", help="A bag's topic for scan, odometry or pose."),
]


@contextmanager
def reading(log: Path, topics: list[str] | None, *, poses: bool) -> Iterator[Iterator[Record]]:
    """The log's records, with a progress bar on a terminal. Warnings are printed at the end."""
    from rich.console import Console
    from rich.progress import Progress

    from missiontree.drivers.logs.reader import read_log
    from missiontree.runtime.recording.as_log import is_recording, read_recording

    chosen = {}
    for text in topics or ():
        role, equals, chosen[role] = text.partition("=")
        if not equals:
            raise InputError.at(f"--topic {text}", "write ROLE=TOPIC, as in scan=/front/scan")
    notes: list[Problem] = []
    console = Console(stderr=True)
    try:
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task("reading", total=1.0)

            def records() -> Iterator[Record]:
                read = read_recording if is_recording(log) else read_log
                for record in read(log, notes, chosen, poses=poses):
                    bar.update(task, completed=record.progress)
                    yield record

            yield records()
    finally:
        warn(notes)


def warn(notes: Iterable[Problem]) -> None:
    for note in notes:
        print(note, file=sys.stderr)


def keep_apart(output: Path, option: str, others: Iterable[Path | str]) -> None:
    """Refuse an output that would replace one of the command's other files."""
    for other in map(os.path.realpath, others):
        if Path(os.path.realpath(output)).is_relative_to(other):
            raise InputError.at(option, f"{output} would overwrite a file that this command uses")


@contextmanager
def writing(option: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError.at(option, f"cannot write the file: {error.strerror}") from None
