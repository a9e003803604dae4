"""Where the bundled missions and their reusable subtrees are."""

from __future__ import annotations

import os
import re
from functools import lru_cache
from pathlib import Path

from missiontree.core.files import PACKAGE

MISSIONS = PACKAGE / "missions"
LIBRARY = MISSIONS / "library"


def folder_with(name: str, *folders: Path) -> Path:
    """The first of these folders that has a bundled file of this name; failing that, the first."""
    return next((folder for folder in folders if os.path.isfile(folder / f"{name}.yaml")), folders[0])


def library_defining(subtree: str) -> str | None:
    """The bundled library that has a subtree of this name."""
    return _libraries_by_subtree().get(subtree)


@lru_cache(maxsize=1)
def _libraries_by_subtree() -> dict[str, str]:
    return {
        name: path.stem
        for path in sorted(LIBRARY.glob("*.yaml"))
        for name in re.findall(r"^  (\w+):$", path.read_text(encoding="utf-8"), re.MULTILINE)
    }
