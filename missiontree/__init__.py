"""Robot missions as YAML behaviour trees. `missiontree.run("goto")` runs one."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from missiontree.behaviours import Input, Leaf, Output, Status, Steps
    from missiontree.core.errors import InputError, SkillFailure
    from missiontree.core.geometry import Pose, Twist
    from missiontree.core.path import Path
    from missiontree.runtime.launch import run
    from missiontree.runtime.result import Result

__all__ = [
    "Input",
    "InputError",
    "Leaf",
    "Output",
    "Path",
    "Pose",
    "Result",
    "SkillFailure",
    "Status",
    "Steps",
    "Twist",
    "run",
]

# Loaded on first use, so that `missiontree --help` starts at once.
_HOMES = ("core.errors", "core.geometry", "core.path", "behaviours", "runtime.result", "runtime.launch")


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        module = importlib.import_module(f"{__name__}.{home}")
        if hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
