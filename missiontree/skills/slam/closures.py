"""Deciding which loops close. A wrong closure is worse than none."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from missiontree.core.geometry import ORIGIN, Floats, Pose
from missiontree.skills.localization.scan_matching import is_near
from missiontree.skills.slam.graph import CLOSURE, Indices, PoseGraph
from missiontree.skills.slam.matching import Match, Submap
from missiontree.skills.slam.search import search
from missiontree.skills.slam.solver import drop_contradicted, solve, strain
from missiontree.skills.slam.surfaces import placed
from missiontree.skills.slam.tracker import RECENT
from missiontree.skills.slam.uncertainty import covariances_from, deviations

_EVERY = 3  # key scans
_SURE = 0.15  # m of deviation up to which a match needs no search
_REVISIT, _IN_SIGHT = 2.5, 4.0  # m between key scans that are matched, and that are searched
_AROUND = 8  # key scans on either side of an old one that make its submap
_MOST_OLDER = 300  # key scans in one search
_QUERY = 16  # key scans that are searched for together
_LONGEST_STRETCH = 5.0  # m of driving
_SLIGHT = 0.75  # m of correction that two matches settle, if the drive ends before there are more
_LEAST_SHARE = 0.5
_MATCH_ERROR = np.diag((0.015, 0.015, 0.004)) ** 2
_SEARCH_ERROR = np.diag((0.05, 0.05, 0.015)) ** 2
_UNKNOWN = np.diag((0.1, 0.1, 1.0))  # information; stands in where a match says nothing
_MOST_STRAIN = 30.0  # squared standard deviations that a new loop may add
_LEISURELY = 4.0  # m between searches that would only tie known ground more tightly
_SMALL = (0.12, 0.03)  # m and rad of correction
_STALE = 9  # key scans
_TAIL = 40  # key scans that a small correction moves
_GROWTH = 1.15  # of the graph between two solutions of the whole


class _Proposal(NamedTuple):
    start: int
    end: int
    step: Pose
    covariance: Floats
    travel: float  # m that the robot had driven


class LoopCloser:
    """For the key scans of one drive, which begins at index `first`."""

    def __init__(self, graph: PoseGraph, first: int) -> None:
        self._graph, self._first = graph, first
        self._proposals: list[_Proposal] = []
        self._travel = 0.0
        self._searched: dict[int, float] = {}  # the travel at the last search, by width of window
        self._known: Floats | None = None  # the last deviations, while on known ground
        self._solved_at = first
        self.joined = not first  # to the earlier drives

    def update(self, travel: float, *, last: bool = False) -> None:
        """After each key scan, which lies `travel` metres from the one before."""
        graph, newest = self._graph, len(self._graph) - 1
        self._travel += travel
        older = max(self._first, newest - RECENT)
        if not older or ((newest - self._first) % _EVERY and not last):
            return
        # The uncertainties cost as much as the graph is large, and on known ground they change little.
        if (
            self._known is not None
            and older - len(self._known) < _STALE
            and not last
            and self._follow(self._known)
        ):
            return
        covariances = covariances_from(graph, newest)[:older]
        deviation, apart = deviations(covariances), graph.poses[:older, :2] - graph.poses[newest, :2]
        distance = np.hypot(*apart.T)
        on_known_ground = self._follow(deviation)
        self._known = deviation if on_known_ground else None
        near = np.flatnonzero((deviation > _SURE) & (distance < _IN_SIGHT + 3 * deviation))
        ellipses = 9 * covariances[near, :2, :2] + _IN_SIGHT**2 * np.eye(2)
        near = near[np.einsum("ni,nij,nj->n", apart[near], np.linalg.inv(ellipses), apart[near]) < 1]
        widths = np.log(deviation[near] / _SURE).astype(int)
        for width in np.unique(widths).tolist():
            band = near[widths == width]
            spacing = _LEISURELY if on_known_ground and width == 0 else min(deviation[band].max(), 4) / 2
            if last or self._travel - self._searched.get(width, -math.inf) >= spacing:
                self._searched[width] = self._travel
                if self._search(band, older, covariances, last):
                    return

    def settle(self) -> None:
        """Solve the whole graph, and remove the closures that the solution contradicts."""
        solve(self._graph)
        drop_contradicted(self._graph)
        self._solved_at = len(self._graph)

    def _follow(self, deviation: Floats) -> bool:
        """On known ground: tie the newest key scan to the first visit, and to the one least tied to it."""
        graph, newest = self._graph, len(self._graph) - 1
        pose, count, strained = graph.pose(newest), len(graph.edges), False
        older = len(deviation)
        distance = np.hypot(*(graph.poses[:older, :2] - (pose.x, pose.y)).T)
        if not len(revisited := np.flatnonzero((deviation <= _SURE) & (distance < _REVISIT))):
            return False
        visits = np.split(revisited, np.flatnonzero(np.diff(revisited) > _AROUND) + 1)
        starts = [int(visit[distance[visit].argmin()]) for visit in visits]
        for start in sorted({starts[0], max(starts, key=lambda index: deviation[index])}):
            submap = Submap(graph.surfaces(self._around(np.array([start]), older)))
            match = submap.match(graph.keys[newest].surfaces, pose)
            if match.share >= _LEAST_SHARE and is_near(match.pose, pose, 0.1 + 2 * deviation[start], 0.1):
                graph.add_edge(start, newest, CLOSURE, *self._measured(start, match, _MATCH_ERROR))
                self.joined |= start < self._first
                strained |= not is_near(match.pose, pose, 0.02, 0.005)
        tied = len(graph.edges) > count
        if strained:
            self._ease()
        return tied

    def _ease(self) -> None:
        """Take up a small correction. Solving the whole only as it grows keeps the time linear."""
        if len(self._graph) > _GROWTH * self._solved_at:
            self.settle()
        else:
            solve(self._graph, max(1, self._first, len(self._graph) - _TAIL))

    def _search(self, band: Indices, older: int, covariances: Floats, last: bool) -> bool:
        graph, newest = self._graph, len(self._graph) - 1
        pose, spread = graph.pose(newest), deviations(covariances[band])
        recent = graph.surfaces(np.arange(max(self._first, newest - _QUERY + 1), newest + 1))
        targets = _one_of_each_view(graph, self._around(band, older))
        widest = covariances[band[spread.argmax()]]
        match = search(placed(recent, ORIGIN.relative_to(pose)), graph.surfaces(targets), pose, widest)
        if match is None:
            return False
        nearest = np.hypot(*(graph.poses[band, :2] - (match.pose.x, match.pose.y)).T).argmin()
        start = int(band[nearest])
        proposal = _Proposal(start, newest, *self._measured(start, match, _SEARCH_ERROR), self._travel)
        self._proposals = [other for other in self._proposals if newest - other.end < 6 * _QUERY]
        agreeing = [*(other for other in self._proposals if self._agree(other, proposal)), proposal]
        self._proposals.append(proposal)
        # The wider the window, the likelier a look-alike in it, and the longer the stretch that must agree.
        needed = min(2 * float(spread[nearest]), 1 + 2 * match.pose.distance_to(pose), _LONGEST_STRETCH)
        if not self.joined:
            needed = min(2 * float(spread[nearest]), _LONGEST_STRETCH)
        elif last and match.pose.distance_to(pose) < _SLIGHT:
            needed = 0.0
        at_once = newest == self._first and needed < 2  # a drive that begins where it was said to
        if not at_once and (len(agreeing) < 2 or self._travel - agreeing[0].travel < needed):
            return False
        self._proposals = [other for other in self._proposals if not any(other is one for one in agreeing)]
        if not (self.joined and is_near(match.pose, pose, *_SMALL)):
            return self._close(agreeing)
        self._add(agreeing)
        self._ease()
        return True

    def _add(self, proposals: list[_Proposal]) -> None:
        for start, end, step, covariance, _ in proposals:
            self._graph.add_edge(start, end, CLOSURE, step, covariance)

    def _close(self, proposals: list[_Proposal]) -> bool:
        """Take them in, unless the rest of the graph would have to bend further than it can have erred."""
        graph = self._graph
        poses, count, before = graph.poses.copy(), len(graph.edges), strain(graph)
        joins = not self.joined and proposals[-1].start < self._first
        if joins:
            self._carry(self._shift(proposals[-1]))
        self._add(proposals)
        solve(graph, trusted=len(proposals))
        if strain(graph) - before > _MOST_STRAIN + 3 * len(proposals):
            graph.poses[:], graph.edges = poses, graph.edges[:count]
            return False
        drop_contradicted(graph)
        self._solved_at = len(graph)
        self.joined |= joins
        return True

    def _carry(self, shift: Pose) -> None:
        """Move the whole drive: from a wrong heading the solver would not find its way."""
        poses = self._graph.poses[self._first :]
        poses[:, :2] = shift.to_parent(poses[:, :2])
        poses[:, 2] += shift.yaw

    def _around(self, indices: Indices, older: int) -> Indices:
        """With their neighbours. A drive that has not joined must not be matched to itself in their place."""
        low, high = 0, older
        if not self.joined:
            low, high = (0, self._first) if indices[0] < self._first else (self._first, older)
        spread = indices[:, np.newaxis] + np.arange(-_AROUND, _AROUND + 1)
        found: Indices = np.unique(np.clip(spread, low, high - 1))
        return found

    def _measured(self, start: int, match: Match, error: Floats) -> tuple[Pose, Floats]:
        covariance = np.linalg.inv(match.information + _UNKNOWN) + error
        return match.pose.relative_to(self._graph.pose(start)), covariance

    def _shift(self, proposal: _Proposal) -> Pose:
        """How it would move the recent key scans."""
        there = self._graph.pose(proposal.start).compose(proposal.step)
        return there.compose(ORIGIN.relative_to(self._graph.pose(proposal.end)))

    def _agree(self, earlier: _Proposal, later: _Proposal) -> bool:
        here, between = self._graph.pose(later.end), later.travel - earlier.travel
        first, second = (self._shift(proposal).compose(here) for proposal in (earlier, later))
        return earlier.end < later.end and is_near(
            first, second, 0.2 + 0.03 * between, 0.05 + 0.003 * between
        )


def _one_of_each_view(graph: PoseGraph, indices: Indices) -> Indices:
    """The first key scan from each place and heading, so that more laps make a search no slower."""
    size = 0.5 if len(indices) <= _MOST_OLDER else 1.0  # m and rad
    views = np.floor(graph.poses[indices] / size).astype(np.int64) @ (1 << 40, 1 << 16, 1)
    chosen: Indices = indices[np.sort(np.unique(views, return_index=True)[1])]
    return chosen
