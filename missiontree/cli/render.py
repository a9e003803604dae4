"""`missiontree render`."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from missiontree.cli import _options as shared
from missiontree.cli._output import print_document
from missiontree.core.errors import InputError


class Format(str, Enum):
    text = "text"
    svg = "svg"
    mermaid = "mermaid"


_BY_SUFFIX = {".txt": Format.text, ".svg": Format.svg, ".mmd": Format.mermaid, ".mermaid": Format.mermaid}


def command(
    mission: shared.MissionArgument,
    form: Annotated[
        Format | None, typer.Option("--format", help="By default text, or what --out ends in.")
    ] = None,
    out: Annotated[Path | None, typer.Option("--out", help="A .txt, .svg or .mmd file to write.")] = None,
    plugins: shared.PluginOption = None,
) -> None:
    """Draw a mission's tree as text, SVG or Mermaid."""
    from missiontree.core.files import check_writable, write_atomically
    from missiontree.language.catalogue import Catalogue
    from missiontree.language.load import read_sound_mission
    from missiontree.view.outline import as_mermaid, as_text, outline
    from missiontree.view.outline_svg import as_svg

    if out is not None:
        check_writable(out, "--out")
        if out.suffix.lower() not in _BY_SUFFIX:  # which also keeps a slip from replacing the mission
            raise InputError.at("--out", f"the name must end in {', '.join(_BY_SUFFIX)}")
        form = form or _BY_SUFFIX[out.suffix.lower()]
    file = read_sound_mission(mission, Catalogue(plugins or ()))
    root = outline(file)
    if form is Format.svg:
        text = as_svg(root, file.name)
    else:
        text = as_mermaid(root) if form is Format.mermaid else as_text(root)
    if out is None:
        print_document(text)
    else:
        write_atomically(out, text.encode())
