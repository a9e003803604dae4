"""What the arm did in a run, for `--plot`: the path of its tip, and where it took things and let them go."""

from __future__ import annotations

from array import array
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from missiontree.behaviours.framework.context import Context
from missiontree.config.arm import Arm
from missiontree.config.arm_surroundings import surroundings
from missiontree.core.geometry import Pose
from missiontree.core.observation import Joints
from missiontree.skills.arm.kinematics import forward
from missiontree.view.arm_plot import SURFACE_LOOK, TIP_COLOUR, ArmPanels

_MARKS = {"grasp": ("^", "#b45309"), "release": ("v", "#7c3aed")}
_ON_TOP: dict[str, Any] = {"markersize": 8, "zorder": 4}


@dataclass(frozen=True)
class _Handover:
    kind: str  # a key of _MARKS
    joints: Joints
    base: Pose


class ArmTrail:
    """By the measured joints and the estimated pose, so a real run is drawn like a simulated one."""

    def __init__(self, context: Context, arm: Arm) -> None:
        self._context, self._arm = context, arm
        self._tips = array("d")  # x, y, z in the arm's frame, whenever they changed
        self._handovers: list[_Handover] = []
        self._holding = False

    @property
    def empty(self) -> bool:
        return not self._tips

    def follow(self, joints: Joints) -> None:
        tip, holding = forward(joints).point, bool(self._context.holding)
        if tuple(self._tips[-3:]) != tip:
            self._tips.extend(tip)
        if holding != self._holding:
            self._handovers.append(_Handover("grasp" if holding else "release", joints, self._context.pose))
        self._holding = holding

    def draw_on_map(self, axes: Axes) -> None:
        for name, surface in self._context.surfaces.items():
            corners = surface.outline.corners
            axes.fill(*corners.T, **SURFACE_LOOK)
            beside = corners[:, 0].max(), surface.y
            axes.annotate(name, beside, (5, 0), textcoords="offset points", va="center", parse_math=False)
        for each in self._handovers:
            x, y, _ = self._arm.from_shoulder(forward(each.joints).point, each.base)
            marker, colour = _MARKS[each.kind]
            axes.plot(x, y, marker, color=colour, **_ON_TOP)

    def draw(self, above: Axes, side: Axes) -> None:
        context, panels = self._context, ArmPanels(above, side, -self._arm.shoulder_height)
        # In the arm's frame the surfaces move with the robot: they are drawn as they stood when it worked there.
        for each in self._handovers or [_Handover("", self._arm.home, context.pose)]:
            panels.draw_solids(surroundings(context.robot, context.surfaces, each.base), each.joints[0])
        if self._handovers:
            panels.draw_pose(self._handovers[0].joints, None, faint=True)
        panels.draw_pose(self._arm.home, "arm at home")
        panels.draw(np.array(self._tips).reshape(-1, 3), "-", "tip", color=TIP_COLOUR, linewidth=1)
        for kind, (marker, colour) in _MARKS.items():
            tips = [forward(each.joints).point for each in self._handovers if each.kind == kind]
            panels.draw(np.array(tips), marker, kind, color=colour, **_ON_TOP)
