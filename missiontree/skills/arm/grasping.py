"""Where the tip goes, and at which roll, so that an object lies against the fixed jaw. All in the arm's frame."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Floats, wrap_angle
from missiontree.core.observation import Joints
from missiontree.skills.arm import gripper
from missiontree.skills.arm.clearance import Wall
from missiontree.skills.arm.kinematics import QUARTER_TURN, Tip, as_joints, hand_axes
from missiontree.skills.arm.planner import ArmPlanner

# An object of unknown width: the jaws come down round the widest, and close where a narrow one is pushed least.
DEFAULT_WIDEST, DEFAULT_WIDTH = 0.045, 0.028  # m
GRIP_DEPTH = 0.015  # m from an object's top to the tip; any deeper, the slanted jaw would squeeze it out
_OFF_THE_SUPPORT = 0.003  # m under the jaws' ends
_WIDE_GAP, _NARROW_GAP = 0.008, 0.004  # m from each jaw to the object on the way down or up
_GOOD_ROOM = 0.012  # m from a jaw to a neighbour
_COST_OF_CRAMPING = 500.0  # rad of roll for each metre short of good room
_COST_OF_NARROW, _COST_OF_ASKEW, _COST_OF_ACROSS = 2.5, 1.0, 2.0  # rad
_UPRIGHT_WITHIN = math.radians(5)
_ALL_ROUND = np.linspace(0.0, math.tau, 24, endpoint=False).tolist()
_OUTLINE = gripper.plate_outline(0.005)


@dataclass(frozen=True)
class Task:
    """An object to take or to set down."""

    over: Tip  # on its upright axis, at the tip's height
    width: float
    widest: float  # that it may be
    depth: float  # m from its top down to the tip
    faces: Sequence[float] = ()  # the bearings in which the fixed jaw may lie from it; none for any
    held_at: float | None = None  # the roll at which it was taken; tilted jaws would tip it over at any other
    square_to: float = 0.0  # the bearing of the world's axes, along which unknown cubes are often laid out
    doubt: float | None = None  # the bearing along which its place is least sure; the jaws close that way


@dataclass(frozen=True)
class Grip:
    at: Tip  # the fixed jaw touches the object
    aside: Tip  # both jaws are clear of it
    roll: float
    opening: float
    room: float = math.inf  # m from the jaws to the nearest neighbour
    neighbour: str = ""


def rise_for(half_height: float) -> float:
    """How far above an object's centre the tip takes it."""
    return max(0.0, half_height - GRIP_DEPTH, gripper.BEYOND_TIP + _OFF_THE_SUPPORT - half_height)


def too_wide(width: float, opening: float) -> str:
    """Why jaws that open this far cannot come down round it; empty if they can."""
    most = gripper.width_at(opening, 0.0) - _NARROW_GAP
    return f"the jaws take {most * 1000:.0f} mm at most, not {width * 1000:.0f}" if width > most else ""


def choose_grip(
    planner: ArmPlanner, task: Task, neighbours: Sequence[Wall], approach: float, near: Joints
) -> Grip:
    """Of those that the arm can come down on, the one with room for the jaws and the least turn of the roll."""
    full = planner.around.opening
    narrow = min(full, gripper.opening_for(task.widest + 3 * _NARROW_GAP, task.depth))
    spare = gripper.width_at(full, task.depth) - task.widest
    wide_gap = min(_WIDE_GAP, max(spare, _NARROW_GAP) / 2)
    ways = ((wide_gap, full, 0.0), (min(wide_gap, _NARROW_GAP), narrow, _COST_OF_NARROW))
    ranked = []
    for bearing, roll in _rolls(planner, task):
        askew = abs(math.sin(2 * (bearing - task.square_to))) > _UPRIGHT_WITHIN
        for gap, opening, cost in ways:
            at = _shifted(task.over, bearing, task.width)
            grip = Grip(at, _shifted(task.over, bearing, task.widest + 2 * gap), roll, opening)
            gaps = _gaps(grip, task, neighbours)
            cramped = sum(max(0.0, _GOOD_ROOM - room) for room, _ in gaps)
            room, name = min(gaps, default=(math.inf, ""))
            across = 0.0 if task.doubt is None else _COST_OF_ACROSS * abs(math.sin(bearing - task.doubt))
            total = (
                cost + across + _COST_OF_ASKEW * askew + _COST_OF_CRAMPING * cramped + abs(roll - near[4]) / 2
            )
            ranked.append((total, replace(grip, room=room, neighbour=name)))
    failures = []
    for _, grip in sorted(ranked, key=lambda entry: entry[0]):
        try:
            for tip in (grip.aside, grip.at):
                planner.opened(grip.opening).above(tip, approach, as_joints((*near[:4], grip.roll)))
        except SkillFailure as failure:
            failures.append(failure)
        else:
            return grip
    raise next(iter(failures), SkillFailure("unreachable", "the roll's limits keep the jaws from its sides"))


def _rolls(planner: ArmPlanner, task: Task) -> Iterator[tuple[float, float]]:
    """The bearing of the fixed jaw from the object, and the roll that puts it there."""
    over, (low, high) = task.over, planner.limits.sendable_range(4)
    if abs(over.pitch - QUARTER_TURN) <= _UPRIGHT_WITHIN:
        for bearing in task.faces or [task.square_to + turn for turn in _ALL_ROUND]:
            tip = _shifted(over, bearing, task.width)
            roll = wrap_angle(math.atan2(tip.y, tip.x) + QUARTER_TURN - bearing)
            if low <= roll <= high:
                yield bearing, roll
    else:
        # A tilted gripper has upright jaws only when they close across the arm's plane.
        sideways = [0.0, *(end for end in (low, high) if abs(end) > math.pi - _UPRIGHT_WITHIN)]
        for roll in sideways if task.held_at is None else [task.held_at]:
            tip, bearing = over, 0.0
            for _ in range(3):  # the shift turns the base, which turns the jaws
                towards = _axes(tip, roll)[0]
                bearing = math.atan2(towards[1], towards[0])
                tip = _shifted(over, bearing, task.width)
            if low <= roll <= high:
                yield bearing, roll


def _axes(tip: Tip, roll: float) -> Floats:
    return hand_axes((math.atan2(tip.y, tip.x), 0.0, 0.0, tip.pitch + QUARTER_TURN, roll))


def _shifted(over: Tip, bearing: float, width: float) -> Tip:
    offset = gripper.centre_offset(width)
    return over._replace(x=over.x - offset * math.cos(bearing), y=over.y - offset * math.sin(bearing))


def _gaps(grip: Grip, task: Task, neighbours: Sequence[Wall]) -> list[tuple[float, str]]:
    """To each neighbour, from all that the jaws sweep while they are down."""
    if not neighbours:
        return []
    swing = np.linspace(gripper.opening_for(task.width, task.depth), grip.opening, 6).tolist()
    jaws = np.vstack([gripper.fixed_jaw(_OUTLINE), *(gripper.moving_jaw(each, _OUTLINE) for each in swing)])
    axes = _axes(grip.at, grip.roll)
    points = np.vstack([tip.point + jaws @ axes for tip in (grip.at, grip.aside)])
    return [(float(each.gaps(points).min()) - gripper.THICKNESS, each.name) for each in neighbours]
