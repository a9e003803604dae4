"""`--plot`: the map, the plans, the true and the estimated track, and the path of the arm's tip."""

from __future__ import annotations

from array import array
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.config.arm_surroundings import surroundings
from missiontree.core.path import Path as Route
from missiontree.runtime.observer import Frame, Observer
from missiontree.runtime.result import Result
from missiontree.runtime.session import Session
from missiontree.skills.arm.kinematics import Point, forward
from missiontree.view.arm_plot import TIP_COLOUR, ArmPanels
from missiontree.view.floor_plan import check_picture_name, draw_map, draw_unmapped


class RunPlot(Observer):
    def __init__(self, path: Path) -> None:
        check_picture_name(path, "--plot")
        self._path = path
        self._track = array("d")  # true x, y and estimated x, y for each tick
        self._plans: list[Route] = []
        self._tips = array("d")  # x, y, z in the arm's frame, by the measured joints, whenever they changed
        self._grasps: list[Point] = []
        self._releases: list[Point] = []
        self._holding = False

    def start(self, session: Session) -> None:
        self._session = session

    def tick(self, frame: Frame) -> None:
        simulator = self._session.rig.simulator
        true = simulator.pose if simulator else frame.pose
        self._track.extend((true.x, true.y, frame.pose.x, frame.pose.y))
        plan = self._session.context.overlays.get("path")
        if plan is not None and (not self._plans or plan is not self._plans[-1]):
            self._plans.append(plan)
        if frame.observation.arm is not None:
            tip, holding = forward(frame.observation.arm.joints).point, bool(self._session.context.holding)
            if tuple(self._tips[-3:]) != tip:
                self._tips.extend(tip)
            if holding != self._holding:
                (self._grasps if holding else self._releases).append(tip)
            self._holding = holding

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        if not self._track:
            return
        if not self._tips or self._session.context.robot.arm is None:
            figure = Figure(figsize=(10, 7), layout="constrained")
            self._draw_floor(figure.add_subplot())
        elif "base" in self._session.rig.devices:
            figure = Figure(figsize=(13, 7.5), layout="constrained")
            cells = figure.add_gridspec(2, 2, width_ratios=(2.6, 1))
            self._draw_floor(figure.add_subplot(cells[:, 0]))
            self._draw_arm(figure.add_subplot(cells[0, 1]), figure.add_subplot(cells[1, 1]))
        else:
            figure = Figure(figsize=(10, 6), layout="constrained")
            self._draw_arm(figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2))
        ending = f"{result.status}{f' ({result.reason})' if result.reason else ''}"
        figure.suptitle(
            f"{self._session.mission.name}: {ending} after {result.mission_time:.1f} s", parse_math=False
        )
        figure.legend(loc="outside lower center", ncols=10, frameon=False)
        figure.savefig(self._path, dpi=130)

    def _draw_floor(self, axes: Axes) -> None:
        session, track = self._session, np.array(self._track).reshape(-1, 4)
        shown = np.vstack([track.reshape(-1, 2), *(plan.points for plan in self._plans)])
        draw_map(axes, session.context.map, shown)
        for index, plan in enumerate(self._plans):
            axes.plot(*plan.points.T, color="#9ec5e8", linewidth=3, label=None if index else "plan")
        if session.rig.simulator:
            draw_unmapped(axes, session.mission.world.layout.obstacles)
            axes.plot(*track[:, :2].T, color="#14532d", linewidth=1.5, label="true track")
        axes.plot(*track[:, 2:].T, color="#c2185b", linewidth=1, linestyle="--", label="estimated track")
        axes.plot(*track[0, :2], "o", color="#14532d", label="start")
        axes.plot(*track[-1, :2], "*", color="#14532d", markersize=12, label="end")

    def _draw_arm(self, above: Axes, side: Axes) -> None:
        context = self._session.context
        robot = context.robot
        assert robot.arm is not None
        # In the arm's frame the surfaces keep their place only if the robot does.
        around = surroundings(robot, {} if robot.base else context.surfaces, context.pose)
        panels = ArmPanels(above, side, around, robot.arm.home)
        panels.draw(np.array(self._tips).reshape(-1, 3), "-", color=TIP_COLOUR, linewidth=1, label="tip")
        panels.draw(np.array(self._grasps), "^", color="#b45309", label="grasp")
        panels.draw(np.array(self._releases), "v", color="#7c3aed", label="release")
