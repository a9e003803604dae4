"""`missiontree convert`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from missiontree.cli import BAD_INPUT
from missiontree.cli import _options as shared
from missiontree.cli._output import create_file, print_document
from missiontree.core.errors import InputError, printable


def command(
    file: Annotated[
        list[str], typer.Argument(help="BehaviorTree.CPP .xml files or their folder, or a mission.")
    ],
    stubs: Annotated[
        Path | None, typer.Option("--stubs", metavar="FILE.py", help="Start a plugin with the unknown nodes.")
    ] = None,
    main: Annotated[
        str | None, typer.Option(metavar="ID", help="Which of the XML's trees is the mission.")
    ] = None,
    plugins: shared.PluginOption = None,
) -> None:
    """Turn Groot's XML into a mission, or a mission into Groot's XML, on standard output."""
    from missiontree.language.catalogue import Catalogue
    from missiontree.language.groot.document import XML_SUFFIXES
    from missiontree.language.groot.exporter import export_xml
    from missiontree.language.groot.importer import import_xml
    from missiontree.language.groot.unknown import plugin_text
    from missiontree.language.groot.verify import check_errors
    from missiontree.language.library import LIBRARY, MISSIONS
    from missiontree.language.load import read_sound_mission

    catalogue, paths = Catalogue(plugins or ()), [Path(name) for name in file]
    # A bare name that is both a folder and a bundled mission stays the mission.
    is_bundled = len(file) == 1 and any(
        (folder / f"{file[0]}.yaml").is_file() for folder in (MISSIONS, LIBRARY)
    )
    is_xml = not is_bundled and all(path.suffix.lower() in XML_SUFFIXES or path.is_dir() for path in paths)
    if not is_xml and (len(file) > 1 or main):
        raise InputError.at("missiontree", "give one mission alone, or else only XML files and folders")
    if stubs is not None and not (is_xml and stubs.suffix == ".py"):
        raise InputError.at("--stubs", "it goes with an XML file, and names a new file that ends in .py")
    if not is_xml:
        print_document(export_xml(read_sound_mission(file[0], catalogue), catalogue))
        return
    conversion = import_xml(paths, catalogue, main)
    if stubs is not None and conversion.unknown:
        create_file(stubs, plugin_text(conversion.unknown))
    print_document(conversion.text)
    problems = conversion.problems
    if all(problem.warning for problem in problems):
        problems = [*problems, *check_errors(conversion, paths[0].parent, plugins or ())]
    report = list(map(str, problems))
    if conversion.unknown:
        how = f"they are begun in {printable(str(stubs))}" if stubs else "--stubs FILE.py begins them for you"
        report += [f"Unknown nodes to supply with --plugin ({how}):", *(f"  {n}" for n in conversion.unknown)]
    elif stubs is not None:
        report.append("No node is unknown, so no plugin was written.")
    for line in report:
        print(line, file=sys.stderr)
    raise typer.Exit(0 if all(problem.warning for problem in problems) else BAD_INPUT)
