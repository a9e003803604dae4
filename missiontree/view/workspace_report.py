"""What `missiontree workspace` prints and writes."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from pathlib import Path

from missiontree.config.arm_surroundings import at_the_start
from missiontree.core.errors import InputError, SkillFailure
from missiontree.core.files import Files, check_writable, write_atomically
from missiontree.core.observation import Joints
from missiontree.core.units import to_number
from missiontree.language.load import Request, load_robot, load_world
from missiontree.skills.arm.kinematics import JOINT_NAMES, Point, singularity_distance
from missiontree.skills.arm.planner import ArmPlanner
from missiontree.skills.arm.trajectory import Trajectory
from missiontree.view.arm_plot import plot_workspace
from missiontree.view.floor_plan import check_picture_name


def report_workspace(
    robot_name: str,
    world_name: str | None,
    points: Sequence[str],
    pitch_text: str,
    straight: bool,
    plot: Path | None,
    out: Path | None,
) -> bool:
    """Returns whether there is a way through every point. Only then is `out` written."""
    if not points and (out or not plot):
        raise InputError.at("--to", "give at least one point X,Y,Z" + ("" if out else ", or --plot FILE.png"))
    targets, pitch = [_point(text) for text in points], _number(pitch_text, "rad", "--pitch")
    files = Files()
    robot, world = load_robot(robot_name, files), load_world(Request("", world=world_name), files, [])
    if robot.arm is None:
        raise InputError.at("--robot", f"robot '{robot.name}' has no arm")
    for option, path in (("--plot", plot), ("--out", out)):
        if path:
            check_writable(path, option)
            if Files.key(path) in files.seen:
                raise InputError.at(option, f"{path} is an input; choose another name")
    if plot:
        check_picture_name(plot, "--plot")

    planner = ArmPlanner(robot.arm.limits, at_the_start(robot, world))
    legs = _plan_legs(planner, robot.arm.home, targets, pitch, straight)
    trajectory, complete = Trajectory.chain(legs) if legs else None, len(legs) == len(targets)
    if plot:
        plot_workspace(
            plot, f"workspace of {robot.name}", planner, robot.arm.home, pitch, targets, trajectory
        )
        print(f"drew {plot}")
    if out and trajectory and complete:
        write_atomically(out, json.dumps(trajectory.to_plain(robot.period)).encode() + b"\n")
        print(f"saved a path of {trajectory.duration:.1f} s to {out}")
    return complete


def _plan_legs(
    planner: ArmPlanner, home: Joints, targets: Sequence[Point], pitch: float, straight: bool
) -> list[Trajectory]:
    legs: list[Trajectory] = []
    for target in targets:
        plan = planner.line if straight and legs else planner.to_tip
        where = "[{:g}, {:g}, {:g}]".format(*target)
        try:
            legs.append(plan(legs[-1].end if legs else home, target, pitch))
        except SkillFailure as failure:
            print(f"{where}: {failure}")
            continue
        end = legs[-1].end
        angles = ", ".join(f"{name} {math.degrees(a):.1f}" for name, a in zip(JOINT_NAMES, end, strict=True))
        print(f"{where}: {angles} deg; {singularity_distance(end) * 1000:.0f} mm from a singularity")
    return legs


def _point(text: str) -> Point:
    parts = text.strip().strip("[]").split(",")
    if len(parts) != 3:
        raise InputError.at(f"--to {text}", "write X,Y,Z, in metres from the shoulder axis")
    x, y, z = (_number(part, "m", f"--to {text}") for part in parts)
    return x, y, z


def _number(text: str, unit: str, option: str) -> float:
    try:
        return to_number(text, unit)
    except ValueError as error:
        raise InputError.at(option, str(error)) from None
