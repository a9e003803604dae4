"""`missiontree schema`."""

import json
from enum import Enum
from typing import Annotated

import typer

from missiontree.cli import _options as shared
from missiontree.cli._output import print_document


class Kind(str, Enum):
    mission = "mission"
    robot = "robot"
    world = "world"


def command(
    kind: Annotated[Kind | None, typer.Argument(help="One kind of file; by default all three.")] = None,
    plugins: shared.PluginOption = None,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the keys of robot and world files as a page to read.")
    ] = False,
) -> None:
    """Print a JSON Schema, so that an editor completes mission, robot and world files."""
    from missiontree.language.catalogue import Catalogue
    from missiontree.language.schema import json_schema
    from missiontree.view.settings_manual import as_markdown

    catalogue = Catalogue(plugins or ())
    if not markdown:
        print_document(json.dumps(json_schema(catalogue, kind.value if kind else None), indent=1) + "\n")
    elif kind is Kind.mission:
        raise typer.BadParameter("for a mission's nodes, use 'missiontree nodes --markdown'")
    else:
        names = [kind.value] if kind else ["robot", "world"]
        print_document(as_markdown({name: json_schema(catalogue, name) for name in names}))
