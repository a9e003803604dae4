"""`missiontree convert`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from missiontree.cli import BAD_INPUT
from missiontree.cli import _options as shared
from missiontree.cli._output import create_file, print_document
from missiontree.core.errors import InputError, printable

_XML_SUFFIXES = (".xml", ".btproj", ".bt")


def command(
    file: Annotated[str, typer.Argument(help="A BehaviorTree.CPP .xml file, or a mission.")],
    stubs: Annotated[
        Path | None, typer.Option("--stubs", metavar="FILE.py", help="Start a plugin with the unknown nodes.")
    ] = None,
    plugins: shared.PluginOption = None,
) -> None:
    """Turn Groot's XML into a mission, or a mission into Groot's XML, on standard output."""
    from missiontree.language.catalogue import Catalogue
    from missiontree.language.groot.exporter import export_xml
    from missiontree.language.groot.importer import import_xml
    from missiontree.language.groot.unknown import plugin_text
    from missiontree.language.load import read_sound_mission

    catalogue, is_xml = Catalogue(plugins or ()), file.lower().endswith(_XML_SUFFIXES)
    if stubs is not None and not (is_xml and stubs.suffix == ".py"):
        raise InputError.at("--stubs", "it goes with an XML file, and names a new file that ends in .py")
    if not is_xml:
        print_document(export_xml(read_sound_mission(file, catalogue), catalogue))
        return
    conversion = import_xml(Path(file), catalogue)
    if stubs is not None and conversion.unknown:
        create_file(stubs, plugin_text(conversion.unknown))
    print_document(conversion.text)
    report = list(map(str, conversion.problems))
    if conversion.unknown:
        how = f"they are begun in {printable(str(stubs))}" if stubs else "--stubs FILE.py begins them for you"
        report += [f"Unknown nodes to supply with --plugin ({how}):", *(f"  {n}" for n in conversion.unknown)]
    elif stubs is not None:
        report.append("No node is unknown, so no plugin was written.")
    for line in report:
        print(line, file=sys.stderr)
    raise typer.Exit(0 if all(problem.warning for problem in conversion.problems) else BAD_INPUT)
