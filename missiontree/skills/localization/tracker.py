"""Following the pose from scan to scan, without letting one scan overturn what many have shown.

The particle filter proposes the pose that suits the newest scan. A Kalman filter knows how far the odometry
can have erred since the last ones. The further off the proposal, the more surface must speak for it.
While nearly all of the scan lies where the Kalman filter expects it, the particles are weighed only now and then.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from missiontree.core.geometry import ORIGIN, Pose, clamp
from missiontree.core.scan import Scan
from missiontree.skills.localization.amcl import Amcl
from missiontree.skills.localization.continuity import follows, met_by, shows_slip
from missiontree.skills.localization.likelihood_field import Fit, LikelihoodField
from missiontree.skills.localization.prior_matching import NearMatch, match_near, narrowed, support, surprise
from missiontree.skills.localization.scan_matching import evenly, is_near
from missiontree.skills.localization.settings import LocalizationSettings
from missiontree.skills.localization.symmetric import (
    Symmetric,
    added,
    diagonal,
    independent,
    principal_axis,
    seen_from,
    with_outer,
)
from missiontree.skills.localization.views import View

FEWEST_POINTS = 8
_TRAVEL_NOISE = 0.025  # m after one metre, at the least; worse odometry is learnt
_TURN_NOISE = (0.025, 0.007)  # rad after one metre or radian, without a gyro and with one
_SCALE_ERROR = 0.008  # of the travel; this and the veer add up in a line, not at random
_VEER = (0.004, 0.0007)  # rad/m
_FLOOR = independent(0.003, 0.003, 0.001)
_LEARNING_RATE = 0.1
_SLIP = 0.07  # m and rad; a larger correction counts against the odometry
_SLIP_RATE = 0.015  # at which the share of such steps is learnt
_SLIPS_OFTEN = 0.15  # the share from which the odometry is not trusted at all
_SLIP_LASTS = 1.0  # m after the scans last showed slip
_SLIP_NOISE = 0.5  # of the travel, meanwhile
_LEAP = 0.2  # m and rad beyond the step's own size
_OVERRULES = 25.0  # patches that outweigh any odometry; more than one piece of furniture shows
_OVERRULES_A_START = 6.0  # patches
_START_SHARE = 0.2  # of the start's spread, within which the pose moves without them
_EVEN = 0.05  # of the patches, within which two poses fit alike
_JUMP = 8.0  # surprise from which a correction is no error of the odometry, but slip or a push
_GOOD = 0.5  # quality that a jump must lead to. Shifted far enough, a crowd lies on some wall.
_AMPLE = 40  # patches
_PRECISE = 0.05  # m
_FORESEEN = (0.03, 0.01)  # m and rad between the odometry's pose and the scan's
_PLAIN = 0.85  # share of the patches on obstacles, which leaves too few to speak for another pose
_FEW_MAPPED = 3  # patches
_VANISHING = 4  # patches
_SAME_VIEW = 0.6  # m and rad; from further away, beams slip past much that others met
_PERSONS = 12  # patches that a few people show
_FITTED = 120  # patches


class Step(NamedTuple):
    jumped: bool = False  # further than the odometry can err
    slipped: bool = False  # the scans show another travel than the wheels do
    broke: bool = False  # the scan does not follow from the last one


def _size(step: Pose) -> float:
    return math.hypot(step.x, step.y) + abs(step.yaw)


class Tracker:
    def __init__(
        self, field: LikelihoodField, settings: LocalizationSettings, rng: np.random.Generator
    ) -> None:
        self.amcl = Amcl(field, settings, rng)
        self.pose = ORIGIN
        self.covariance = _FLOOR  # in the base frame
        self.fit = Fit(1.0, 0.0)
        self.has_gyro = False
        self._learnt = (0.0, 0.0)  # variances of the travel and of the turn, for each metre or radian
        self._rough: Symmetric | None = None  # the covariance if the start was as rough as it may be
        self._slipping = 0.0  # m for which the wheels are still taken to slip
        self._slips = 0.0  # share of the recent steps
        self._last: tuple[Scan, View] | None = None

    @property
    def deviation(self) -> float:
        """The standard deviation of the position in metres, in the direction in which it is greatest."""
        return math.sqrt(principal_axis(self.covariance)[1])

    @property
    def vaguest_bearing(self) -> float:
        """That direction in the base frame, or its opposite."""
        return principal_axis(self.covariance)[0]

    def start_near(self, pose: Pose, spread: float, yaw_spread: float) -> None:
        """Most starts are better than their spread, so it takes more than a piece of furniture to use it up."""
        likely = (_START_SHARE * each for each in (spread, spread, yaw_spread))
        self.covariance = added(independent(*likely), _FLOOR)
        self._rough = added(independent(spread, spread, yaw_spread), _FLOOR)
        self._last = None
        self.move_to(pose)

    def move_to(self, pose: Pose) -> None:
        xx, yy, tt = diagonal(self._rough or self.covariance)
        spread = max(math.sqrt(max(xx, yy)), 0.03)
        self.pose = pose
        self.amcl.start_near(pose, (spread, spread, math.sqrt(tt)))

    def update(self, step: Pose, scan: Scan, view: View) -> Step:
        """`step` is the odometry's, since the last update."""
        before, fitted, last = self.pose, self.fit, self._last
        travel = math.hypot(step.x, step.y)
        slips = last is not None and travel > _SLIP and shows_slip(last[0], step, view.patches)
        self._slipping = _SLIP_LASTS if slips else max(self._slipping - travel, 0.0)
        expected, prior = before.compose(step), self._moved(self.covariance, step)
        rough = prior if self._rough is None else self._moved(self._rough, step)
        match = match_near(self.amcl.field, expected, prior, view.patches, view.mount)
        self.pose, self.covariance = match.pose, narrowed(prior, match)
        smooth, jumped = self._follows(before, self.pose, scan, view), False
        proposed = self._proposal(
            step, match, view, foreseen=smooth and is_near(match.pose, expected, *_FORESEEN)
        )
        if proposed is None:
            self.move_to(self.pose)
        elif is_near(proposed, match.pose, 0.05, 0.02):
            if match.support >= _AMPLE * self._trust and self.deviation < _PRECISE:
                self.pose = proposed  # matched on more points
        else:
            # Wheels that slipped show in the scans alone, whereas a cabinet that was moved stays put in them.
            slipped = not smooth and self._follows(before, proposed, scan, view)
            if self._is_worth(proposed, match, expected, (prior, rough), view, slipped=slipped):
                offset = proposed.relative_to(expected)
                jumped, smooth = surprise(offset, rough) >= _JUMP, self._follows(before, proposed, scan, view)
                widened = added(prior, independent(offset.x, offset.y, offset.yaw))
                match = match_near(self.amcl.field, proposed, widened, view.patches, view.mount)
                self.pose, self.covariance = proposed, narrowed(widened, match)
            else:
                self.move_to(self.pose)
        if self._rough is not None:
            rough = narrowed(rough, match)
            self._rough = rough if sum(diagonal(rough)) > 1.5 * sum(diagonal(self.covariance)) else None
        self.fit, correction = self._fit_at(self.pose, view), self.pose.relative_to(expected)
        broke = not smooth and (jumped or not self._only_passers_by(fitted, view))
        broke = broke or (
            _size(step) < _SAME_VIEW and self._has_vanished(before, fitted, self.fit, scan, view)
        )
        if match.support >= FEWEST_POINTS and not broke:
            self._learn(step, correction)
        self._last = scan, view
        # With poor odometry only a leap is news.
        jumped = jumped and (self._trust > 0 or _size(correction) > _LEAP + _size(step))
        return Step(jumped, slips, broke)

    def stand(self, scan: Scan, view: View) -> bool:
        """For a robot that has not moved: whether the scan is as good as the last, so that no update is due."""
        fit = self._fit_at(self.pose, view)
        return (
            abs(fit.quality - self.fit.quality) < 0.1
            and self._follows(self.pose, self.pose, scan, view)
            and not self._has_vanished(self.pose, self.fit, fit, scan, view)
        )

    def _proposal(self, step: Pose, match: NearMatch, view: View, *, foreseen: bool) -> Pose | None:
        if len(view.points) < FEWEST_POINTS:
            return None
        steady = foreseen and not self._slipping and self._rough is None
        plain = match.support >= max(_AMPLE, _PLAIN * len(view.patches)) and self.deviation < _PRECISE
        rested = self.amcl.rest(match.pose, view.points) if steady and plain else None
        return rested or self.amcl.update(step, view.points)

    def _is_worth(
        self,
        proposed: Pose,
        match: NearMatch,
        expected: Pose,
        priors: tuple[Symmetric, Symmetric],
        view: View,
        *,
        slipped: bool,
    ) -> bool:
        gain = support(self.amcl.field, proposed, view.patches, view.mount) - match.support
        if slipped:
            return gain > 0
        cost, rough_cost = (surprise(proposed.relative_to(expected), prior) for prior in priors)
        paid = surprise(match.pose.relative_to(expected), priors[0])
        price = clamp(cost - paid, 0.0, min(_OVERRULES, rough_cost + _OVERRULES_A_START))
        if gain <= self._trust * price - (1 - self._trust) * _EVEN * len(view.patches):
            return False
        return rough_cost < _JUMP or self._fit_at(proposed, view).quality >= _GOOD

    @property
    def _trust(self) -> float:
        """In the odometry, from 1 down to 0 for one that needs correcting all the time."""
        return max(0.0, 1 - self._slips / _SLIPS_OFTEN)

    def _fit_at(self, pose: Pose, view: View) -> Fit:
        return self.amcl.field.fit(pose, evenly(view.patches, _FITTED), view.mount)

    def _follows(self, before: Pose, pose: Pose, scan: Scan, view: View) -> bool:
        if self._last is None:
            return True
        return follows(self._last[0], self._last[1].patches, pose.relative_to(before), scan, view.patches)

    def _only_passers_by(self, before: Fit, view: View) -> bool:
        """Whether the mapped things are still where they were, though the scan has changed."""
        then = before.explained * len(self._last[1].patches) if self._last else 0.0
        through = self.fit.contradicted + self.fit.behind - before.contradicted - before.behind
        if then < _FEW_MAPPED:  # open floor, where only something large is news
            return len(view.patches) < _PERSONS
        return self.fit.explained * len(view.patches) >= 0.7 * then and through < 0.05

    def _has_vanished(self, before: Pose, fitted: Fit, fit: Fit, scan: Scan, view: View) -> bool:
        """Whether a mapped thing that the last scan met is gone. In a look-alike place, little else changes."""
        if self._last is None or (fitted.quality - fit.quality) * len(view.patches) < _VANISHING:
            return False
        crossings = self.amcl.field.crossings(self.pose, view.patches, view.mount)
        still_met = met_by(scan, self.pose.to_local(crossings))  # clutter, with beams passing between
        return met_by(self._last[0], before.to_local(crossings)) - still_met >= _VANISHING

    def _noise(self) -> tuple[float, float]:
        return max(_TRAVEL_NOISE**2, self._learnt[0]), max(_TURN_NOISE[self.has_gyro] ** 2, self._learnt[1])

    def _moved(self, covariance: Symmetric, step: Pose) -> Symmetric:
        x, y, travel, turn = step.x, step.y, math.hypot(step.x, step.y), abs(step.yaw)
        xx, xy, xt, yy, yt, tt = covariance
        far_xt, far_yt = xt - y * tt, yt + x * tt  # an error of the heading swings the step's far end
        swung = xx - y * (xt + far_xt), xy + x * xt - y * far_yt, far_xt, yy + x * (yt + far_yt), far_yt, tt
        if self._slipping:
            swung = with_outer(swung, _SLIP_NOISE**2, x, y, 0.0)
        xx, xy, xt, yy, yt, tt = added(seen_from(swung, step.yaw), _FLOOR)
        along, round_ = self._noise()
        xx += along * (travel + turn / 4) + 2 * math.sqrt(xx) * _SCALE_ERROR * abs(x)
        yy += along * (travel + turn / 4) + 2 * math.sqrt(yy) * _SCALE_ERROR * abs(y)
        tt += round_ * (travel + turn) + 2 * math.sqrt(tt) * _VEER[self.has_gyro] * travel
        return xx, xy, xt, yy, yt, tt

    def _learn(self, step: Pose, correction: Pose) -> None:
        """Corrections that keep coming are the odometry's errors. A single large one counts for little."""
        if (size := _size(step)) < 0.1:
            return
        along, turn = self._noise()
        along += _LEARNING_RATE * (min((correction.x**2 + correction.y**2) / size, 10 * along) - along)
        turn += _LEARNING_RATE * (min(correction.yaw**2 / size, 10 * turn) - turn)
        self._learnt = along, turn
        self._slips += _SLIP_RATE * ((_size(correction) > _SLIP) - self._slips)
