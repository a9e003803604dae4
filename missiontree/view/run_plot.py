"""`--plot`: the map, the plans, the true and the estimated track, and the path of the arm's tip."""

from __future__ import annotations

from array import array
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.core.errors import printable
from missiontree.core.path import Path as Route
from missiontree.runtime.observer import Frame, Observer
from missiontree.runtime.result import Result
from missiontree.runtime.session import Session
from missiontree.view.arm_trail import ArmTrail
from missiontree.view.drawings import drawings_of
from missiontree.view.floor_plan import check_picture_name, draw_map, draw_shapes, draw_unmapped


class RunPlot(Observer):
    def __init__(self, path: Path) -> None:
        check_picture_name(path, "--plot")
        self._path = path
        self._track = array("d")  # true x, y and estimated x, y for each tick
        self._all_true = True
        self._plans: list[Route] = []

    def start(self, session: Session) -> None:
        self._session, arm = session, session.context.robot.arm
        self._arm = ArmTrail(session.context, arm) if arm else None

    def tick(self, frame: Frame) -> None:
        true = self._session.rig.simulation.true_pose()
        self._all_true &= true is not None
        true = true or frame.pose
        self._track.extend((true.x, true.y, frame.pose.x, frame.pose.y))
        plan = self._session.context.overlays.get("path")
        if plan is not None and (not self._plans or plan is not self._plans[-1]):
            self._plans.append(plan)
        if self._arm and frame.observation.arm:
            self._arm.follow(frame.observation.arm.joints)

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        if not self._track:
            return
        if self._arm is None or self._arm.empty:
            figure = Figure(figsize=(10, 7), layout="constrained")
            self._draw_floor(figure.add_subplot(), result)
        elif "base" in self._session.rig.devices:
            figure = Figure(figsize=(13.5, 7.2), layout="constrained")
            cells = figure.add_gridspec(2, 2, width_ratios=(2.6, 1))
            self._draw_floor(figure.add_subplot(cells[:, 0]), result)
            self._arm.draw(figure.add_subplot(cells[0, 1]), figure.add_subplot(cells[1, 1]))
        else:
            figure = Figure(figsize=(10, 6), layout="constrained")
            self._arm.draw(figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2))
        ending = f"{result.status}{f' ({result.reason})' if result.reason else ''}"
        figure.suptitle(
            printable(f"{self._session.mission.name}: {ending} after {result.mission_time:.1f} s"),
            parse_math=False,
        )
        figure.legend(loc="outside lower center", ncols=6, frameon=False)
        figure.savefig(self._path, dpi=130)

    def _draw_floor(self, axes: Axes, result: Result) -> None:
        session, track = self._session, np.array(self._track).reshape(-1, 4)
        shown = np.vstack([track.reshape(-1, 2), *(plan.points for plan in self._plans)])
        draw_map(axes, session.context.map, shown)
        if self._arm:
            self._arm.draw_on_map(axes)
        for index, plan in enumerate(self._plans):
            axes.plot(*plan.points.T, color="#9ec5e8", linewidth=3, label=None if index else "plan")
        if session.rig.simulation.world:
            draw_unmapped(axes, session.mission.world.layout.obstacles)
        if self._all_true:
            axes.plot(*track[:, :2].T, color="#14532d", linewidth=1.5, label="true track")
        axes.plot(*track[:, 2:].T, color="#c2185b", linewidth=1, linestyle="--", label="estimated track")
        axes.plot(*track[0, :2], "o", color="#14532d", label="start")
        axes.plot(*track[-1, :2], "*", color="#14532d", markersize=12, label="end")
        draw_shapes(axes, drawings_of(session, result.truth))
