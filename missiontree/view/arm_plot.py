"""The arm on matplotlib axes, in its own frame: its workspace, and paths of its tip from above and from the side."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.ndimage import gaussian_filter

from missiontree.config.arm import PEDESTAL_HEIGHT
from missiontree.config.arm_surroundings import BODY
from missiontree.core.geometry import Floats
from missiontree.core.observation import Joints
from missiontree.skills.arm.clearance import Surroundings
from missiontree.skills.arm.kinematics import REACH, Point, skeleton
from missiontree.skills.arm.planner import ArmPlanner
from missiontree.skills.arm.trajectory import Trajectory
from missiontree.skills.arm.workspace import ANY_PITCH, reachable_slice

TIP_COLOUR = "#1d4ed8"
SURFACE_LOOK: dict[str, Any] = {"facecolor": "#ecdcbc", "edgecolor": "#a68a5b", "linewidth": 0.8}
_BODY_LOOK: dict[str, Any] = {"facecolor": "#dde1e7", "linewidth": 0}
_ARM_COLOUR, _FAINT_ARM_COLOUR, _FLOOR_COLOUR = "#374151", "#b6bcc6", "#9ca3af"
_ANY_PITCH_COLOUR, _ONE_PITCH_COLOUR = "#dbeafe", "#86efac"
_BEHIND = 0.35  # m of the robot's body that the side view shows behind the axis
_CELL = 0.008  # m
_EDGE = REACH + 0.03  # m


class ArmPanels:
    """The side view turns with the base joint: it shows each point at its distance from the axis."""

    def __init__(self, above: Axes, side: Axes, floor: float) -> None:
        self.above, self.side = above, side
        above.set(title="arm from above", xlabel="x (m)", ylabel="y (m)")
        side.set(title="arm from the side", xlabel="distance from the axis (m)", ylabel="z (m)")
        for axes in (above, side):
            axes.set_aspect("equal", adjustable="datalim")
        side.axhspan(floor - 0.02, floor, color=_FLOOR_COLOUR, linewidth=0)
        side.fill_between(
            (-0.03, 0.03), max(floor, -PEDESTAL_HEIGHT), 0, color=_FLOOR_COLOUR, linewidth=0, zorder=1.5
        )

    def draw_solids(self, around: Surroundings, base: float = 0.0) -> None:
        """From the side, they are cut through where the base joint points."""
        angles = np.radians(np.arange(2.5, 360, 5))
        directions = np.column_stack((np.cos(angles), np.sin(angles)))
        for block in around.blocks:
            look = _BODY_LOOK if block.name == BODY else SURFACE_LOOK
            outwards = np.arange(-_BEHIND if block.name == BODY else 0.0, _EDGE, 0.002)
            outline = np.sign(directions) * (block.width / 2, block.depth / 2) + block.rounding * directions
            self.above.fill(*block.pose.to_parent(outline).T, **look)
            cut = block.side_gaps(np.outer(outwards, (math.cos(base), math.sin(base)))) <= 0
            self.side.fill_between(outwards, around.floor, block.top, where=cut, **look)

    def draw_pose(self, joints: Joints, label: str | None, *, faint: bool = False) -> None:
        look: dict[str, Any] = {"color": _FAINT_ARM_COLOUR if faint else _ARM_COLOUR, "linewidth": 3}
        turned, ahead = skeleton(np.array([joints, (0.0, *joints[1:])]))
        self.above.plot(turned[:, 0], turned[:, 1], "o-", label=label, **look)
        self.side.plot(ahead[:, 0], ahead[:, 2], "o-", **look)

    def draw(self, points: Floats, style: str, label: str, **look: Any) -> None:
        """N x 3 points; nothing if there are none."""
        if len(points):
            self.above.plot(points[:, 0], points[:, 1], style, label=label, **look)
            self.side.plot(np.hypot(points[:, 0], points[:, 1]), points[:, 2], style, **look)


def plot_workspace(
    path: Path,
    title: str,
    planner: ArmPlanner,
    home: Joints,
    pitch: float,
    targets: Sequence[Point],
    trajectory: Trajectory | None,
) -> None:
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    panels = ArmPanels(figure.add_subplot(1, 2, 2), figure.add_subplot(1, 2, 1), planner.around.floor)
    panels.draw_solids(planner.around)
    panels.draw_pose(home, "arm at home")
    xs, zs = (
        np.arange(_CELL / 2, _EDGE, _CELL),
        np.arange(max(planner.around.floor, -_EDGE) + 1e-4, _EDGE, _CELL),
    )
    regions = []
    for pitches, colour, label in (
        (ANY_PITCH, _ANY_PITCH_COLOUR, "reachable ahead at some pitch"),
        ([pitch], _ONE_PITCH_COLOUR, f"at a pitch of {math.degrees(pitch):.0f} deg"),
    ):
        reachable = reachable_slice(planner, xs, zs, pitches)
        panels.side.contourf(
            xs, zs, gaussian_filter(reachable.astype(float), 1.0), levels=(0.5, 1.5), colors=colour, zorder=0
        )
        regions.append(Patch(color=colour, label=label))
        _draw_ring(panels.above, xs[reachable.any(axis=0)], planner.limits.base, colour)
    if trajectory is not None:
        panels.draw(trajectory.tips, "-", color=TIP_COLOUR, label="planned path")
    panels.draw(np.array(targets), "x", color="#c2185b", markersize=9, label="target")
    figure.suptitle(title, parse_math=False)
    handles = [*regions, *panels.above.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(path, dpi=130)


def _draw_ring(axes: Axes, radii: Floats, base: tuple[float, float], colour: str) -> None:
    if len(radii):
        sweep = np.exp(1j * np.linspace(*base, 120))
        ring = np.concatenate((radii.max() * sweep, radii.min() * sweep[::-1]))
        axes.fill(ring.real, ring.imag, color=colour, linewidth=0, zorder=0)
