"""Robot missions as YAML behaviour trees. `missiontree.run("goto")` runs one.

Only the names in a package's `__all__` are public; a package without one is private as a whole.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from py_trees.common import Status

    from missiontree.behaviours.framework.context import Belief, Context
    from missiontree.behaviours.framework.events import Failure
    from missiontree.behaviours.framework.leaf import Leaf, Steps
    from missiontree.behaviours.framework.ports import Input, Output
    from missiontree.config.sections import WorldSection
    from missiontree.core.commands import ArmCommand
    from missiontree.core.errors import InputError, Place, Problem, RunFault, SkillFailure
    from missiontree.core.geometry import Pose, Twist
    from missiontree.core.grid import Grid
    from missiontree.core.map_files import read_map, write_map
    from missiontree.core.path import Path
    from missiontree.core.shapes import Disc, Polygon
    from missiontree.runtime.hand_ticked import load
    from missiontree.runtime.launch import run
    from missiontree.runtime.result import Result

__all__ = [
    "ArmCommand",
    "Belief",
    "Context",
    "Disc",
    "Failure",
    "Grid",
    "Input",
    "InputError",
    "Leaf",
    "Output",
    "Path",
    "Place",
    "Polygon",
    "Pose",
    "Problem",
    "Result",
    "RunFault",
    "SkillFailure",
    "Status",
    "Steps",
    "Twist",
    "WorldSection",
    "load",
    "read_map",
    "run",
    "write_map",
]  # fmt: skip

# Loaded on first use, so that `missiontree --help` starts at once.
_HOMES = {
    "behaviours.framework.context": ("Belief", "Context"),
    "behaviours.framework.events": ("Failure",),
    "behaviours.framework.leaf": ("Leaf", "Status", "Steps"),
    "behaviours.framework.ports": ("Input", "Output"),
    "config.sections": ("WorldSection",),
    "core.commands": ("ArmCommand",),
    "core.errors": ("InputError", "Place", "Problem", "RunFault", "SkillFailure"),
    "core.geometry": ("Pose", "Twist"),
    "core.grid": ("Grid",),
    "core.map_files": ("read_map", "write_map"),
    "core.path": ("Path",),
    "core.shapes": ("Disc", "Polygon"),
    "runtime.hand_ticked": ("load",),
    "runtime.launch": ("run",),
    "runtime.result": ("Result",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
