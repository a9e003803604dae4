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
) -> None:
    """Print a JSON Schema, so that an editor completes mission, robot and world files."""
    from missiontree.language.catalogue import Catalogue
    from missiontree.language.schema import json_schema

    schema = json_schema(Catalogue(plugins or ()), kind.value if kind else None)
    print_document(json.dumps(schema, indent=1) + "\n")
