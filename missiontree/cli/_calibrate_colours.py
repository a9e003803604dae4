"""`missiontree calibrate colours`: things' colours from labelled pictures."""

from pathlib import Path
from typing import Annotated, Any

import typer

from missiontree.cli import _options as shared
from missiontree.cli._output import print_document, say
from missiontree.cli._robot_file import WriteOption, own_file
from missiontree.core.errors import InputError, suggest


def colours(
    pictures: Annotated[list[Path], typer.Argument(help="Pictures or folders, with YOLO labels.")],
    robot: Annotated[str, typer.Option("--robot", help="A robot file or a bundled name.")],
    names: Annotated[
        str | None,
        typer.Option("--names", metavar="A,B", help="Class 0, 1 and on; by default the robot file's order."),
    ] = None,
    write: WriteOption = False,
    plugins: shared.PluginOption = None,
) -> None:
    """Learn the colours of a robot's things from labelled pictures."""
    from missiontree.skills.vision.extra import require

    require("calibrate colours")
    from missiontree.config.written import as_written
    from missiontree.core.yaml_editor import as_lines, update_yaml_file
    from missiontree.language.catalogue import Catalogue
    from missiontree.language.load import load_robot
    from missiontree.skills.vision.pictures import picture_files
    from missiontree.skills.vision.teaching import colour_of, labelled_pixels

    machine = load_robot(robot, catalogue=Catalogue(plugins or ()))
    file = own_file(robot) if write else None
    choices = enumerate(machine.camera.detectors if machine.camera else ())
    known = {
        name: (at, colour)
        for at, each in choices
        if each.colours
        for name, colour in each.colours.names.items()
    }
    if not known:
        raise InputError.at(
            "--robot", f"robot '{machine.name}' has no 'colours' under camera.detectors; add it"
        )
    classes = [name.strip() for name in names.split(",")] if names else list(known)
    for name in classes:
        if name and name not in known:
            raise InputError.at("--names", f"the robot has no colour for '{name}'; {suggest(name, known)}")
    samples = labelled_pixels(picture_files(pictures))
    taught: dict[str, Any] = {}
    for index, name in enumerate(classes):
        if name and index in samples:
            try:
                taught[name] = as_written(known[name][1]) | colour_of(samples[index])
            except ValueError as error:
                raise InputError.at(f"class {index}, {name}", str(error)) from None
        if name:
            say(f"{name}: class {index}, {len(samples.get(index, ()))} boxes")
    if not taught:
        message = "no picture has a box of these classes; each needs NAME.txt, with lines of 'class x y width height'"
        raise InputError.at("calibrate colours", message)
    print_document(as_lines({"names": taught}) + "\n")
    if file:
        detectors: dict[int, Any] = {}
        for name, values in taught.items():
            detectors.setdefault(known[name][0], {"colours": {"names": {}}})["colours"]["names"][name] = (
                values
            )
        update_yaml_file(file, {"camera": {"detectors": detectors}})
    say(f"Written to {file}." if file else "Merge these lines into the robot's colours, or add --write.")
