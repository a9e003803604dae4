"""Localising on a known map: tracking, noticing that the scans no longer fit, and finding the way back."""

from __future__ import annotations

import math
from collections import deque
from concurrent.futures import Future
from functools import partial
from typing import Literal

import numpy as np

from missiontree.core.geometry import ORIGIN, Pose
from missiontree.core.jobs import Job, Jobs
from missiontree.core.kernels import compile_kernels
from missiontree.core.scan import Scan
from missiontree.skills.localization.amcl import Amcl
from missiontree.skills.localization.global_search import Candidate, View, search
from missiontree.skills.localization.likelihood_field import Fit, LikelihoodField
from missiontree.skills.localization.motion_model import MotionModel
from missiontree.skills.localization.scan_matching import evenly, is_near, refine, thinned
from missiontree.skills.localization.settings import LocalizationSettings

State = Literal["settling", "tracking", "lost", "ambiguous"]

_SETTLING_UPDATES = 4
_SCANS_IN_A_ROW = 3  # poor scans in a row that make the robot lost
_FEWEST_POINTS = 8
_SPACING = 0.05  # m between the points that are used
_CHECK_PERIOD = 0.5  # s between looks at the fit while the robot stands
_POOR_BELOW = 0.5  # quality from which down it is worth asking whether another place fits better
_SEARCH_PAUSES = (1.0, 30.0)  # s between such searches, doubling from the first to the second
_CONVINCING = 0.7  # quality that such a place must have
_FAR_BETTER = 1.5  # times the lead that a lost robot would ask of it
_UNOPPOSED = 0.9  # agreement from which a scan says nothing against the odometry
_JUMP = 0.1  # m and rad by which any update may correct the odometry
_PLAUSIBLE = 0.3  # quality that a lost robot accepts
_TIE = 0.03  # quality within which two places are twins
_VIEWS = 8
_VIEW_SPACING = 0.4  # m or rad
_SEARCH_TAKES = 0.3  # simulated s
_EAGER_SEARCHES = 30  # that each new view sets off; after them the map is probably the wrong one
_SEARCH_PAUSES = (1.0, 10.0)  # s between other searches, growing from the first to the second


def prepare_localizing() -> None:
    """Do the slow one-off work ahead of the first scan."""
    compile_kernels(Amcl, LikelihoodField, MotionModel, refine, search)


def _size(step: Pose) -> float:
    return math.hypot(step.x, step.y) + abs(step.yaw)


class Localizer:
    """`correction` is the odometry's frame on the map. Searches go to `jobs`; without, they run at once."""

    def __init__(
        self,
        field: LikelihoodField,
        settings: LocalizationSettings,
        rng: np.random.Generator,
        jobs: Jobs | None = None,
    ) -> None:
        self.amcl = Amcl(field, settings, rng)
        self.correction = ORIGIN
        self.state: State = "lost"
        self.fit = Fit(1.0, 0.0)
        self.relocalizations = 0
        self._settings = settings
        self._rng = rng
        self._jobs = jobs
        self._odometry = ORIGIN  # at the last update
        self._checked = -math.inf
        self._updates_owed = self._failed_scans = self._poor_scans = self._searches = 0
        self._jumped = False  # further than the odometry can err, and no search has checked it yet
        self._had_pose = False  # whether `correction` says anything about where the robot was
        self._views: deque[View] = deque(maxlen=_VIEWS)
        self._search: tuple[Job[list[Candidate]], View] | None = None
        self._next_search = -math.inf
        self._search_pause = _SEARCH_PAUSES[0]

    def retune(self, settings: LocalizationSettings) -> None:
        self._settings = settings
        self.amcl.retune(settings)

    def start_near(self, pose: Pose, odometry: Pose) -> None:
        self._enter("settling")
        self._had_pose = True
        self._updates_owed = _SETTLING_UPDATES
        self.amcl.start_near(pose)
        self._place(pose, odometry)

    def start_anywhere(self) -> None:
        self._enter("lost")
        self._had_pose = False

    def stop(self) -> None:
        """Drop a search that is under way."""
        if self._search and self._jobs:
            self._jobs.cancel(self._search[0])
        self._search = None

    def update(self, scan: Scan, odometry: Pose) -> None:
        """`odometry` is as of the scan's time."""
        self._collect()
        step = odometry.relative_to(self._odometry)
        settings = self._settings
        moved = math.hypot(step.x, step.y) >= settings.update_min_d or abs(step.yaw) >= settings.update_min_a
        urgent = moved or self._failed_scans > 0 or self.state != "tracking"
        if not urgent and abs(scan.stamp - self._checked) < _CHECK_PERIOD:
            return
        self._checked = scan.stamp
        view = View(odometry, thinned(scan.points, _SPACING, settings.laser_max_range), scan.mount)
        if len(view.points) < _FEWEST_POINTS:
            self._count_down()  # nothing in sight speaks against the odometry
        elif self.state in ("settling", "tracking"):
            self._track(view, step, urgent, scan.stamp)
        else:
            if self._had_pose and step != ORIGIN:  # the map may merely be wrong for a stretch
                self._place(self.amcl.update(step, view.points), odometry)
            self._look(view, scan.stamp)
        self._collect()

    def _enter(self, state: State) -> None:
        self.stop()
        self.state, self._next_search = state, -math.inf
        self._failed_scans = self._poor_scans = self._searches = 0
        self._jumped = False
        self._views.clear()

    def _place(self, pose: Pose, odometry: Pose) -> None:
        self._odometry, self.correction = odometry, pose.compose(ORIGIN.relative_to(odometry))

    def _count_down(self) -> None:
        self._updates_owed = max(0, self._updates_owed - 1)
        if self.state == "settling" and not self._updates_owed and not self._failed_scans:
            self.state = "tracking"

    def _assess(self, view: View) -> None:
        self.fit = self.amcl.field.fit(
            self.correction.compose(view.odometry), evenly(view.points, 90), view.mount
        )

    def _track(self, view: View, step: Pose, urgent: bool, now: float) -> None:
        if not urgent:
            self._assess(view)
        if urgent or self.fit.quality < _POOR_BELOW or step != ORIGIN:
            self._correct(view, step)
        self._failed_scans = self._failed_scans + 1 if self.fit.agreement < self._settings.lost_below else 0
        self._poor_scans = self._poor_scans + 1 if self.fit.quality < _POOR_BELOW else 0
        self._count_down()
        if self._failed_scans >= _SCANS_IN_A_ROW + self._updates_owed:
            self._enter("lost")
            self._look(view, now)
        elif not (self._poor_scans or self._jumped):
            self._search_pause = _SEARCH_PAUSES[0]
        elif (
            (self._jumped or self._poor_scans >= _SCANS_IN_A_ROW)
            and self._settings.lost_below
            and now >= self._next_search
        ):
            # Set down among close walls, a robot sees only short beams, just as in a crowd. Set down
            # in a look-alike place, it sees a good fit after a jump.
            self._jumped = False
            self._next_search = now + self._search_pause
            self._search_pause = min(2 * self._search_pause, _SEARCH_PAUSES[1])
            self._begin_search([view])

    def _correct(self, view: View, step: Pose) -> None:
        predicted = self.correction.compose(view.odometry)
        pose = self.amcl.update(step, view.points)
        self._place(pose, view.odometry)
        self._assess(view)
        jump = _size(pose.relative_to(predicted))
        if jump <= _JUMP + _size(step) / 2:
            return
        if self.fit.quality < _POOR_BELOW:
            # Shifted far enough, the people of a crowd lie on some wall, and outvote the few true beams.
            unmoved = self.amcl.field.fit(predicted, evenly(view.points, 90), view.mount)
            if unmoved.agreement > _UNOPPOSED:
                self.amcl.start_near(predicted)
                self._place(predicted, view.odometry)
                self.fit = unmoved
        elif self.state == "tracking" and jump > 2 * _JUMP + _size(step):
            self._jumped = True

    def _look(self, view: View, now: float) -> None:
        self._assess(view)
        views = self._views
        elsewhere = not views or not is_near(view.odometry, views[-1].odometry, _VIEW_SPACING, _VIEW_SPACING)
        if elsewhere:
            views.append(view)
        if self._search is None and (
            now >= self._next_search or (elsewhere and self._searches < _EAGER_SEARCHES)
        ):
            self._searches += 1
            self._next_search = now + min(
                _SEARCH_PAUSES[0] * math.ceil(self._searches / 10), _SEARCH_PAUSES[1]
            )
            *earlier, _ = views
            self._begin_search([*earlier, view])

    def _begin_search(self, views: list[View]) -> None:
        if self._search is not None:
            return
        motion = MotionModel(self._settings, self._rng.spawn(1)[0])
        work = partial(search, self.amcl.field, views, motion, self.correction.compose(views[-1].odometry))
        if self._jobs:
            self._search = self._jobs.submit(work, _SEARCH_TAKES), views[-1]
        else:
            self._search = Job(0, 0.0, Future(), done=True), views[-1]
            self._search[0].future.set_result(work())

    def _collect(self) -> None:
        if self._search is None or not self._search[0].done:
            return
        (job, view), self._search = self._search, None
        candidates, believed = job.result(), self.correction.compose(view.odometry)
        best = candidates[0]
        if self.state in ("settling", "tracking"):
            here = max((c.quality for c in candidates if is_near(c.pose, believed)), default=self.fit.quality)
            far_better = best.quality > max(_CONVINCING, here + _FAR_BETTER * best.lead_needed)
            if far_better and not is_near(best.pose, believed):
                self._enter("lost")
            return
        if not self._had_pose:
            self._place(best.pose, view.odometry)
        if best.quality < _PLAUSIBLE:
            self.state = "lost"
            return
        rivals = [c for c in candidates if best.quality - c.quality < best.lead_needed]
        # Wheels that slipped leave the robot close to where it was, which settles a symmetric room.
        twins = [c for c in rivals if best.quality - c.quality < _TIE]
        close = [c for c in twins if self._had_pose and is_near(c.pose, believed, 1.5, 0.7)]
        if len(close or rivals) == 1:
            self.relocalizations += 1
            self.start_near((close or rivals)[0].pose, view.odometry)
        else:
            self.state = "ambiguous"
