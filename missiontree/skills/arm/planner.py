"""What the arm can reach, and ways there that touch nothing."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import wrap_angle
from missiontree.core.observation import Joints
from missiontree.skills.arm.clearance import Surroundings, keeps_room
from missiontree.skills.arm.kinematics import (
    HOME,
    QUARTER_TURN,
    Point,
    Tip,
    as_joints,
    forward,
    inverse,
    singularity_distance,
    solutions,
    within,
)
from missiontree.skills.arm.limits import ArmLimits
from missiontree.skills.arm.trajectory import EASE, Trajectory

_MARGIN = 0.01  # m kept to everything on a joint move
_TOUCHING = -1e-6  # m; the jaws may rest on a surface
_SINGULAR = 0.005  # m from a singularity within which no straight line runs
_CHECK_EVERY = 0.015  # rad
_LEVERS = (1.0, 1.0, 1.0, 1.0, 0.2)  # how far each joint moves the arm; the roll only swings the jaws
_BRANCH_JUMP = 0.1  # rad between two samples of a line
_LIFT = 0.06  # m that a detour may first rise, or last descend
_COST_OF_A_STOP = 0.5  # rad
# Shoulder, elbow and wrist for swinging round the axis: level, folded, and upright.
_RAISED = (HOME[1:4], (-0.4, 1.9, 1.2), (0.0, 0.3, 0.0))
_PITCHES = np.radians(np.arange(-180, 181, 2)).tolist()
_APPROACH_SHARES = (1.0, 0.75, 0.5, 0.3)


@dataclass(frozen=True)
class ArmPlanner:
    limits: ArmLimits
    around: Surroundings

    def carrying(self, load: float) -> ArmPlanner:
        return ArmPlanner(self.limits, replace(self.around, load=load))

    def opened(self, opening: float) -> ArmPlanner:
        return ArmPlanner(self.limits, replace(self.around, opening=opening))

    def poses(self, point: Point, pitch: float | None, near: Joints) -> list[Joints]:
        """The clear poses with the tip there, nearest first; with no pitch, those at the nearest one that works."""
        current, hit = forward(near).pitch, ""
        by_nearness = sorted([current, *_PITCHES], key=lambda each: abs(wrap_angle(each - current)))
        for each in by_nearness if pitch is None else [pitch]:
            found = solutions(Tip(*point, each), near, self.limits.ranges)
            if clear := [joints for joints in found if not self.collision(joints)]:
                return clear
            hit = hit or (self.collision(found[0]) if found else "")
        where = "[{:.3f}, {:.3f}, {:.3f}]".format(*point)
        how = "at any pitch" if pitch is None else f"at a pitch of {math.degrees(pitch):.0f} deg"
        why = f"the arm would hit {hit}" if hit else "it is beyond the arm's reach or its joints' limits"
        raise SkillFailure("unreachable", f"the tip cannot be at {where} {how}: {why}")

    def collision(self, joints: Joints) -> str:
        """What the arm would be inside in this pose; empty for nothing."""
        pose = np.array([joints])
        return self.around.nearest(pose) if self.around.clearance(pose)[0] < _TOUCHING else ""

    def insist_on(self, joints: list[float] | Joints) -> Joints:
        """`joints`, if the arm can take that pose."""
        if complaint := self.limits.complaint(joints):
            raise SkillFailure("unreachable", complaint)
        pose = within(joints, self.limits.ranges)
        if hit := self.collision(pose):
            raise SkillFailure("unreachable", f"in that pose the arm would hit {hit}")
        return pose

    def above(self, tip: Tip, height: float, near: Joints) -> Joints:
        """A pose straight above `tip` from which a line leads down to it: `height` up, or as high as it can."""
        for low in self.poses(tip.point, tip.pitch, near):
            # Bent over backwards the gripper points down too, but on the way there it turns its load over.
            if abs(forward(low).pitch - tip.pitch) > math.pi or singularity_distance(low) < _SINGULAR:
                continue
            for share in _APPROACH_SHARES:
                high = inverse(tip._replace(z=tip.z + share * height), low, self.limits.ranges)
                if high and _same_branch(low, high) and not self.collision(high):
                    return high
        where = "[{:.3f}, {:.3f}, {:.3f}]".format(*tip.point)
        raise SkillFailure("unreachable", f"the arm cannot come down on {where} from above")

    def headroom(self, tip: Tip, height: float, near: Joints) -> float:
        """From how far up, to `height` at most, the arm can come down on `tip`; 0 if it cannot."""
        try:
            return forward(self.above(tip, height, near)).z - tip.z
        except SkillFailure:
            return 0.0

    def first_from_above(self, point: Point, pitches: Sequence[float], height: float, near: Joints) -> Tip:
        """`point` at the first of `pitches` at which the arm can come down on it."""
        tips = [Tip(*point, pitch) for pitch in pitches]
        tip = next((tip for tip in tips if self.headroom(tip, height, near)), tips[0])
        self.above(tip, height, near)  # raises with the reason if none will do
        return tip

    def to_joints(self, start: Joints, goal: Joints) -> Trajectory:
        """Directly if that is clear; otherwise up, round the base's axis and down again."""
        start, goal = within(start, self.limits.ranges), self.insist_on(goal)
        corners = [start, goal] if self._is_clear(start, goal) else self._detour(start, goal)
        return Trajectory.chain([Trajectory.between(*leg, self.limits) for leg in pairwise(corners)])

    def to_tip(self, start: Joints, point: Point, pitch: float | None) -> Trajectory:
        """A joint move to the nearest pose that there is a way to."""
        *better, last = self.poses(point, pitch, start)
        for goal in better:
            try:
                return self.to_joints(start, goal)
            except SkillFailure:
                continue
        return self.to_joints(start, last)

    def line(self, start: Joints, point: Point, pitch: float | None) -> Trajectory:
        """The tip moves in a straight line while its pitch turns evenly."""
        way = [within(start, self.limits.ranges)]
        first, last = forward(way[0]), forward(self.poses(point, pitch, way[0])[0])
        change = np.array((*np.subtract(last.point, first.point), wrap_angle(last.pitch - first.pitch)))
        for tip in (first + EASE[1:, None] * change).tolist():
            joints = inverse(Tip(*tip), way[-1], self.limits.ranges)
            if joints is None or math.dist(joints, way[-1]) > _BRANCH_JUMP:
                raise SkillFailure(
                    "no_path", "the straight line leaves the workspace or crosses the arm's axis"
                )
            way.append(joints)
        if not keeps_room(np.array([singularity_distance(joints) for joints in way]), _SINGULAR):
            raise SkillFailure("no_path", "the straight line passes too near a singularity")
        samples = np.array(way)
        gaps = self.around.clearance(samples)
        if gaps[-1] < _TOUCHING or not keeps_room(gaps, 0.0):
            raise SkillFailure("no_path", f"{self.around.nearest(samples)} is on the straight line")
        fastest = float(np.diff(EASE).max()) * (len(EASE) - 1) * math.dist(first.point, last.point)
        return Trajectory.timed(samples, self.limits, at_least=fastest / self.limits.tip_speed)

    def _is_clear(self, start: Joints, goal: Joints) -> bool:
        count = 2 + int(np.abs(np.subtract(goal, start)) @ _LEVERS / _CHECK_EVERY)
        return keeps_room(self.around.clearance(np.linspace(start, goal, count)), _MARGIN)

    def _detour(self, start: Joints, goal: Joints) -> list[Joints]:
        """Dijkstra's search over a handful of raised poses; a leg is checked only when the search gets to it."""
        stops = [goal, *(via for end in (start, goal) for via in self._ways_out(end))]
        frontier, reached = [(0.0, [start])], {start}
        while frontier:
            cost, corners = heapq.heappop(frontier)
            here = corners[-1]
            if len(corners) > 1 and (here in reached or not self._is_clear(corners[-2], here)):
                continue
            if here == goal:
                return corners
            reached.add(here)
            for stop in set(stops) - reached:
                heapq.heappush(frontier, (cost + math.dist(here, stop) + _COST_OF_A_STOP, [*corners, stop]))
        hit = self.around.nearest(np.linspace(start, goal, 100))
        raise SkillFailure("no_path", f"found no way past {hit}")

    def _ways_out(self, end: Joints) -> list[Joints]:
        tip, ranges = forward(end), self.limits.ranges
        vias = [within(as_joints((end[0], *raised, end[4])), ranges) for raised in _RAISED]
        vias.append(within((end[0], end[1] - QUARTER_TURN / 3, *end[2:]), ranges))
        vias += solutions(tip._replace(z=tip.z + _LIFT), end, ranges)[:1]
        gaps = self.around.clearance(np.array(vias))
        return [via for via, gap in zip(vias, gaps, strict=True) if gap >= _MARGIN]


def _same_branch(first: Joints, second: Joints) -> bool:
    """Whether the joints' own midpoint is near the line between the two tips; it is not if the arm must flip."""
    middle = forward([(a + b) / 2 for a, b in zip(first, second, strict=True)])
    ends = forward(first), forward(second)
    bulge = math.dist(middle.point, [(a + b) / 2 for a, b in zip(ends[0].point, ends[1].point, strict=True)])
    return bulge < math.dist(ends[0].point, ends[1].point) / 4 and singularity_distance(second) >= _SINGULAR
