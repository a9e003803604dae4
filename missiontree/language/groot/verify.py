"""Checks a converted mission with its stubs, so that `convert` accepts nothing that `check` would refuse."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from pathlib import Path

from missiontree.core.errors import Place, Problem
from missiontree.core.files import Files
from missiontree.language.catalogue import Plugin
from missiontree.language.groot.importer import Conversion
from missiontree.language.groot.unknown import plugin_text
from missiontree.language.load import Request, mission_problems


def check_errors(conversion: Conversion, beside: Path, plugins: Sequence[Plugin]) -> list[Problem]:
    """The mission counts as lying in the folder `beside`, for the robot and the world that it may name."""
    path = beside / "the converted mission.yaml"
    with tempfile.TemporaryDirectory() as folder:
        stubs = Path(folder, "stubs.py")
        stubs.write_text(plugin_text(conversion.unknown), encoding="utf-8")
        request = Request(path, plugins=[*plugins, *[stubs] * bool(conversion.unknown)])
        problems = mission_problems(request, Files({Files.key(path): conversion.text.encode()}))
    return [
        Problem(Place(path.stem, *p.place[1:]) if p.place.file == str(path) else p.place, p.message)
        for p in problems
        if not p.warning
    ]
