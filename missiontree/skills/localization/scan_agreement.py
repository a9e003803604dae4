"""Whether the scans and the odometry agree on which way the base moves."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from missiontree.core.geometry import Pose
from missiontree.core.scan import Scan
from missiontree.skills.localization.motion_comparison import (
    Finding,
    compare_travel,
    compare_turn,
    course,
    course_error,
)
from missiontree.skills.localization.scan_motion import Outline, outline_of

_TRAVEL = 0.05  # m between two scans that are compared
_TURN = 0.12  # rad; the same
_LONGEST = 5  # such steps, up to which an unclear comparison is tried again from the same first scan
_FARTHEST, _SHARPEST = 1.2, 0.9  # m and rad beyond which two scans have too little in common
_CONVICTING = 3  # comparisons that differ alike, with none between them that agrees
_ACQUITTING = 6  # comparisons that agree, after which an axis is no longer looked at
_FORGETTING = 6  # unclear comparisons in a row, after which those that differed no longer count
_OTHER_PACE = 1.5  # times as fast; a crowd can mimic a wrong motion at one speed of the base, but not at two
_ALIKE = math.radians(50)


@dataclass
class _View:
    scan: Scan
    odometry: Pose

    @cached_property
    def outline(self) -> Outline:
        return outline_of(self.scan)

    def lidar_motion_since(self, earlier: _View) -> Pose:
        return self.odometry.compose(self.scan.mount).relative_to(
            earlier.odometry.compose(earlier.scan.mount)
        )


@dataclass
class Evidence:
    """The comparisons of one kind of motion."""

    compare: Callable[[Outline, Outline, Pose], Finding]
    differing: list[Finding] = field(default_factory=list)
    agreeing: list[Finding] = field(default_factory=list)
    tried: bool = False
    _start: _View | None = None
    _due: float = 1.0  # steps from the start
    _unclear: int = 0

    @property
    def doubted(self) -> bool:
        return bool(self.differing) and (len(self.differing) > 1 or self.differing[0].by_walls)

    @property
    def refuted(self) -> bool:
        if len(self.differing) < _CONVICTING:
            return False
        paces = sorted(each.pace for each in self.differing)  # two are needed at each speed
        return sum(each.by_walls for each in self.differing) > 1 or paces[-2] > _OTHER_PACE * paces[1]

    def consider(self, view: _View, measure: Callable[[Pose], float]) -> None:
        """`measure` tells how many steps a motion of the base amounts to; less than 0 to pass it over."""
        start = self._start = self._start or view
        moved = view.odometry.relative_to(start.odometry)
        steps = measure(moved)
        if steps < 0 or math.hypot(moved.x, moved.y) > _FARTHEST or abs(moved.yaw) > _SHARPEST:
            self._start, self._due = view, 1.0
        elif steps >= self._due:
            finding = self.compare(start.outline, view.outline, view.lidar_motion_since(start))
            self._note(finding._replace(pace=steps / max(view.scan.stamp - start.scan.stamp, 1e-3)))
            again = finding.verdict == "unclear" and steps < _LONGEST
            self._start, self._due = (start, steps + 1) if again else (view, 1.0)

    def _note(self, finding: Finding) -> None:
        self.tried = True
        self._unclear = self._unclear + 1 if finding.verdict == "unclear" else 0
        if finding.verdict == "differs":
            self.differing = [*(other for other in self.differing if self._alike(other, finding)), finding]
        elif finding.verdict == "agrees":
            self.agreeing.append(finding)
            self.differing = []
        elif self._unclear >= (_FORGETTING if any(each.by_walls for each in self.differing) else 2):
            self.differing = []

    def _alike(self, one: Finding, other: Finding) -> bool:
        errors = [course_error(each.claimed, each.seen) for each in (one, other)]
        return self.compare is compare_turn or math.cos(errors[0] - errors[1]) > math.cos(_ALIKE)


class Agreement:
    """Each axis is watched until it has proved itself: a mounting or a wiring does not change in a run."""

    def __init__(self, holonomic: bool) -> None:
        self.travel, self.turn = Evidence(compare_travel), Evidence(compare_turn)
        self._holonomic = holonomic
        self._unproved = {"vx", "vy", "wz"} if holonomic else {"vx", "wz"}

    @property
    def established(self) -> bool:
        return not (self._unproved or self.travel.differing or self.turn.differing)

    @property
    def doubted(self) -> bool:
        return self.travel.doubted or self.turn.doubted

    @property
    def refuted(self) -> bool:
        return self.travel.refuted or self.turn.refuted

    def add(self, scan: Scan, odometry: Pose) -> None:
        """Take in a new scan, with the odometry's pose at its stamp."""
        view = _View(scan, odometry)
        self.travel.consider(view, lambda moved: self._travel_steps(moved, scan.mount))
        if "wz" in self._unproved or self.turn.differing:
            self.turn.consider(view, lambda moved: abs(moved.yaw) / _TURN)
        ways = [self._axis(course(each.claimed) + scan.mount.yaw) for each in self.travel.agreeing]
        ways += ["wz"] * len(self.turn.agreeing)
        self._unproved = {axis for axis in self._unproved if ways.count(axis) < _ACQUITTING}

    def _travel_steps(self, moved: Pose, mount: Pose) -> float:
        """In a tight turn the lidar may stand still though the base travels, so both must have moved."""
        steps = min(math.hypot(moved.x, moved.y), moved.compose(mount).distance_to(mount)) / _TRAVEL
        wanted = self._axis(course(moved)) in self._unproved or self.travel.differing
        return steps if wanted or steps < 1 else -1.0

    def _axis(self, way: float) -> str:
        return "vy" if self._holonomic and abs(math.sin(way)) > abs(math.cos(way)) else "vx"
