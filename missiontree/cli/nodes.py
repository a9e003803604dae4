"""`missiontree nodes`."""

from typing import Annotated

import typer

from missiontree.cli import _options as shared
from missiontree.cli._output import print_document


def command(
    names: Annotated[list[str] | None, typer.Argument(help="Show only these nodes.")] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Write a Markdown page.")] = False,
    plugins: shared.PluginOption = None,
) -> None:
    """List the nodes with their ports, defaults and failure reasons."""
    from missiontree.language.catalogue import Catalogue
    from missiontree.language.reference import all_entries, entries_named
    from missiontree.view.node_manual import as_markdown, as_text

    catalogue = Catalogue(plugins or ())
    entries = entries_named(names, catalogue) if names else all_entries(catalogue)
    print_document((as_markdown if markdown else as_text)(entries, with_expressions=not names))
