"""Localising on a known map: tracking, noticing that the scans no longer fit, and finding the way back."""

from __future__ import annotations

import math
from concurrent.futures import Future
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from missiontree.core.geometry import ORIGIN, Pose
from missiontree.core.jobs import Job, Jobs
from missiontree.core.kernels import compile_kernels
from missiontree.core.scan import Scan
from missiontree.skills.localization import verdicts
from missiontree.skills.localization.amcl import Amcl
from missiontree.skills.localization.continuity import follows
from missiontree.skills.localization.global_search import Findings, search
from missiontree.skills.localization.likelihood_field import Fit, LikelihoodField
from missiontree.skills.localization.motion_model import MotionModel
from missiontree.skills.localization.open_blocks import OpenBlocks
from missiontree.skills.localization.prior_matching import match_near
from missiontree.skills.localization.scan_matching import refine
from missiontree.skills.localization.settings import LocalizationSettings
from missiontree.skills.localization.symmetric import inverse
from missiontree.skills.localization.tracker import FEWEST_POINTS, Step, Tracker
from missiontree.skills.localization.views import History, View, without_repeats

State = Literal["settling", "tracking", "lost", "ambiguous"]
Doubt = Literal["", "unchecked", "unsupported"]

_SETTLING_UPDATES = 4
_SCANS_IN_A_ROW = 3  # poor scans in a row that count
_CHECK_PERIOD = 0.5  # s between looks at the fit while the robot stands
_POOR_BELOW = {"firm": 0.5, "shaken": 0.7, "void": 1.0}  # quality from which down other places are tried
_BEYOND_DOUBT = 0.8  # quality of the recent views with which a firm pose needs no search
_RECENT = 60  # patches
_FEWEST_PATCHES = 15  # that are worth a search while tracking
_IN_SIGHT = 3  # patches
_HIDDEN_FOR = 2.0  # s
_FOUND_SPREAD = (0.1, 0.05)  # m and rad round a place that a search has found
_SEARCH_TAKES = 0.3  # simulated s
_EAGER_SEARCHES = 40  # that each new view sets off while lost; after them the map is probably the wrong one
_SEARCH_PAUSES = (1.0, 10.0)  # s between other searches, growing from the first to the second


def prepare_localizing() -> None:
    """Do the slow one-off work ahead of the first scan."""
    compile_kernels(
        Amcl, LikelihoodField, MotionModel, Scan, View, follows, inverse, match_near, refine, search
    )


class _Search(NamedTuple):
    job: Job[Findings]
    odometry: Pose  # at its newest view


class Localizer:
    """`correction` is the odometry's frame on the map. Searches go to `jobs`; without, they run at once."""

    def __init__(
        self,
        field: LikelihoodField,
        settings: LocalizationSettings,
        rng: np.random.Generator,
        jobs: Jobs | None = None,
    ) -> None:
        self.tracker = Tracker(field, settings, rng)
        self.amcl = self.tracker.amcl
        self.correction = ORIGIN
        self.state: State = "lost"
        self.standing: verdicts.Standing = "void"
        self.rivals: list[Pose] = []
        """While it is not tracking: the other corrections that the last search could not rule out."""
        self.still_possible = False
        """Whether that search left the held pose among them."""
        self.open_blocks = OpenBlocks()
        self.relocalizations = 0
        self._settings, self._rng, self._jobs = settings, rng, jobs
        self._odometry = ORIGIN  # at the last update
        self._checked = self._next_search = -math.inf
        self._updates_owed = self._failed_scans = self._poor_scans = self._searches = 0
        self._broken = False  # the scene changed at a stroke, and nothing has borne the pose out since
        self._jumped = False  # and no search has begun since
        self._hidden_since = math.inf  # when it did, if nothing mapped has been in sight since
        self._history = History()
        self._search: _Search | None = None
        self._searched = -1  # the history's `changes` when the last search began
        self._borne_out = False  # by that search

    @property
    def fit(self) -> Fit:
        return self.tracker.fit

    @property
    def failing(self) -> bool:
        """Whether the robot is probably about to be declared lost."""
        return self._failed_scans > 0

    def retune(self, settings: LocalizationSettings) -> None:
        self._settings = settings
        self.amcl.retune(settings)

    def start_near(self, pose: Pose, odometry: Pose, *, firm: bool = True) -> None:
        self._forget_views()
        self._settle(pose, odometry, self._settings.start_spread, self._settings.start_yaw_spread)
        self.standing = "firm" if firm else "shaken"

    def start_anywhere(self) -> None:
        self._forget_views()
        self._enter("lost")
        self.standing = "void"

    def stop(self) -> None:
        """Drop a search that is under way."""
        if self._search and self._jobs:
            self._jobs.cancel(self._search.job)
        self._search, self._searched = None, -1

    def check(self) -> Doubt:
        """Why a tracked pose cannot be vouched for. `unchecked` sets off a search: ask again on later ticks."""
        if not self._settings.lost_below or (
            self.standing == "firm" and self._recent_quality(1) >= _BEYOND_DOUBT
        ):
            return ""
        if not self._history.views:
            return "unsupported" if self._broken else ""
        if self._searched != self._history.changes:
            self._begin_search()
        if self._search is not None:
            return "unchecked"
        return "" if self._borne_out else "unsupported"

    def update(self, scan: Scan, odometry: Pose, *, insist: bool = False) -> None:
        """`odometry` is as of the scan's time. Most scans are skipped; `insist` weighs one that was."""
        if insist and scan.stamp == self._checked:
            return
        self._collect()
        step, settings = odometry.relative_to(self._odometry), self._settings
        moved = math.hypot(step.x, step.y) >= settings.update_min_d or abs(step.yaw) >= settings.update_min_a
        urgent = moved or self._failed_scans > 0 or self.state != "tracking"
        if not (urgent or insist) and abs(scan.stamp - self._checked) < _CHECK_PERIOD:
            return
        self._checked = scan.stamp
        view = View.of(scan, odometry, settings.laser_max_range)
        if urgent or step != ORIGIN or not self.tracker.stand(scan, view):
            self._weigh(self.tracker.update(step, scan, view))
            self._place(self.tracker.pose, odometry)
        if len(view.points) >= FEWEST_POINTS:
            self._history.add(view)
        if self.state in ("settling", "tracking"):
            self._watch(view, scan.stamp)
        if self.state in ("lost", "ambiguous"):
            self._look(scan.stamp)
        self._collect()

    def _enter(self, state: State) -> None:
        self.stop()
        self.state, self._next_search, self.rivals = state, -math.inf, []
        self._failed_scans = self._poor_scans = self._searches = 0
        self.open_blocks.forget()

    def _forget_views(self) -> None:
        self.stop()
        self._history.clear()
        self.rivals, self._borne_out, self.still_possible = [], False, False

    def _settle(self, pose: Pose, odometry: Pose, spread: float, yaw_spread: float) -> None:
        self._enter("settling")
        self._updates_owed, self._broken, self.standing = _SETTLING_UPDATES, False, "shaken"
        self.tracker.start_near(pose, spread, yaw_spread)
        self._place(pose, odometry)

    def _place(self, pose: Pose, odometry: Pose) -> None:
        self._odometry, self.correction = odometry, pose.compose(ORIGIN.relative_to(odometry))

    def _weigh(self, step: Step) -> None:
        if step.broke or step.jumped or (step.slipped and self.state == "tracking"):
            # The odometry no longer says where the earlier views were taken.
            self._forget_views()
        if step.broke:
            self._broken, self._hidden_since = True, min(self._hidden_since, self._checked)
            if self.state == "tracking":
                self._searches, self._next_search = 0, min(self._next_search, self._checked + _CHECK_PERIOD)
        self._jumped |= step.jumped and self.state == "tracking"
        if step.jumped and self._broken:
            self.standing = "void"
        elif (step.broke or (step.jumped and self.state != "settling")) and self.standing == "firm":
            self.standing = "shaken"

    def _watch(self, view: View, now: float) -> None:
        """While tracking. Only a scene that has changed at a stroke can make the robot lost without a search."""
        fit, lost_below, sees = self.fit, self._settings.lost_below, len(view.points) >= FEWEST_POINTS
        failed = self._broken and sees and fit.agreement < lost_below
        self._failed_scans = self._failed_scans + 1 if failed else 0
        self._poor_scans = self._poor_scans + 1 if sees and fit.quality < _POOR_BELOW[self.standing] else 0
        if fit.explained * len(view.patches) >= _IN_SIGHT or not self._broken:
            self._hidden_since = math.inf
        if self._failed_scans >= _SCANS_IN_A_ROW or (lost_below and now - self._hidden_since > _HIDDEN_FOR):
            self._enter("lost")
            return
        upset = (self._broken or self._jumped) and not failed
        asks = upset or self._poor_scans >= _SCANS_IN_A_ROW
        if asks and lost_below and now >= self._next_search and self._search is None:
            self._next_search = now + _CHECK_PERIOD
            if upset or self._recent_quality(_FEWEST_PATCHES) < _POOR_BELOW[self.standing]:
                self._next_search = now + min(_SEARCH_PAUSES[0] * 2**self._searches, _SEARCH_PAUSES[1])
                self._searches = min(self._searches + 1, _EAGER_SEARCHES)
                self._begin_search()
        elif not (self._poor_scans or upset):
            self._searches = 0
        self._updates_owed = max(0, self._updates_owed - 1)
        if self.state == "settling" and not (self._updates_owed or self._failed_scans or self._search):
            self.state = "tracking"
        sees_through = fit.explained > 0.4 and 1 - fit.explained + fit.behind > 0.08
        if sees_through and self.standing == "firm" and not self.open_blocks.found:
            self.open_blocks.add(self.amcl.field.crossings(self.tracker.pose, view.points, view.mount))

    def _recent_quality(self, fewest: int) -> float:
        """Of the last few metres of surface, placed by the odometry; 1 if there are fewer patches than this."""
        field, score, seen = self.amcl.field, 0.0, 0
        for view, fresh in without_repeats(self._history.views, _RECENT):
            score += len(fresh) * field.fit(self.correction.compose(view.odometry), fresh, view.mount).quality
            seen += len(fresh)
        return score / seen if seen >= fewest else 1.0

    def _look(self, now: float) -> None:
        elsewhere = self._searched != self._history.changes and self._searches < _EAGER_SEARCHES
        if self._search is None and (elsewhere or now >= self._next_search):
            self._searches += 1
            pause = _SEARCH_PAUSES[0] * math.ceil(self._searches / 10)
            self._next_search = now + min(pause, _SEARCH_PAUSES[1])
            self._begin_search()

    def _begin_search(self) -> None:
        views = self._history.views
        if self._search is not None or not views:
            return
        odometry, self._searched = views[-1].odometry, self._history.changes
        self._jumped = False
        held, *rivals = (correction.compose(odometry) for correction in (self.correction, *self.rivals))
        motion = MotionModel(self._settings, self._rng.spawn(1)[0])
        work = partial(search, self.amcl.field, views, motion, held, rivals)
        if self._jobs:
            self._search = _Search(self._jobs.submit(work, _SEARCH_TAKES), odometry)
        else:
            self._search = _Search(Job(0, 0.0, Future(), done=True), odometry)
            self._search.job.future.set_result(work())

    def _collect(self) -> None:
        if self._search is None or not self._search.job.done:
            return
        (job, odometry), self._search = self._search, None
        findings, lost_below = job.result(), self._settings.lost_below
        best = verdicts.winner(findings, drifted=self.standing != "void" and not self._broken)
        agrees = verdicts.is_held(best, findings)
        anew = self._broken or self.state in ("lost", "ambiguous")
        self._borne_out = agrees or verdicts.is_borne_out(findings, self.standing, lost_below, anew=anew)
        if self.state in ("settling", "tracking"):
            if agrees or not verdicts.is_overturned(findings, self.standing, lost_below):
                self._broken &= not self._borne_out
                self.standing = (
                    "firm" if agrees and len(verdicts.contenders(findings)) == 1 else self.standing
                )
                return
            # The tree must see that the robot is lost, and stop it, before another pose is taken.
            self._enter("lost")
            self.standing = "void" if self.standing == "void" else "shaken"
        elif self._borne_out and self.standing != "void":
            self._settle(self.tracker.pose, self._odometry, self.tracker.deviation, _FOUND_SPREAD[1])
            return
        elif best is not None:
            self.relocalizations += 1
            self._settle(
                best.pose.compose(self._odometry.relative_to(odometry)), self._odometry, *_FOUND_SPREAD
            )
            return
        places = verdicts.contenders(findings)
        self.rivals = [place.pose.compose(ORIGIN.relative_to(odometry)) for place in places]
        self.still_possible = self.standing != "void" and not verdicts.is_refuted(findings.held, lost_below)
        self.state = "ambiguous" if places and best is None else "lost"
        leader = findings.places[0]
        if self.standing == "void" and leader.score - findings.held.score > leader.lead_needed:
            # The best guess, for whoever must have one.
            guess = leader.pose.compose(self._odometry.relative_to(odometry))
            self.tracker.move_to(guess)
            self._place(guess, self._odometry)
