"""The robot's belief about its pose: fused odometry every tick, corrected from the map or from outside."""

from __future__ import annotations

import math
from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from missiontree.core.geometry import ORIGIN, Floats, Pose, Twist
from missiontree.core.grid import Grid
from missiontree.core.jobs import Job, Jobs
from missiontree.core.observation import Observation, PoseFix
from missiontree.core.scan import Scan
from missiontree.skills.localization.likelihood_field import LikelihoodField
from missiontree.skills.localization.localizer import Doubt, Localizer, State, prepare_localizing
from missiontree.skills.localization.odometry_filter import OdometryFilter
from missiontree.skills.localization.settings import LocalizationSettings

_JUMP = 0.5  # m by which an outside pose must move the estimate to count as a relocalisation
_FIELD_SETTINGS = ("z_hit", "z_rand", "sigma_hit", "laser_likelihood_max_dist")


class PoseEstimator:
    """Without a map that shows obstacles, or without scans, this is odometry counted from `start`.

    Among the `devices`, `pose` replaces the localiser and `map` replaces `grid`. Slow work goes to `jobs`.
    """

    def __init__(
        self,
        start: Pose,
        grid: Grid | None,
        settings: LocalizationSettings,
        rng: np.random.Generator,
        *,
        jobs: Jobs | None = None,
        devices: Collection[str] = (),
        holonomic: bool = False,
    ) -> None:
        self._usual_model = "omnidirectional" if holonomic else "differential"
        self.settings = self._completed(settings)
        self.odometry = OdometryFilter(settings.fusion)
        self.pose = Pose(start.x, start.y, start.yaw)
        self.correction = self.pose
        """The frame of `odometry` on the map."""
        self.relocalizations = 0
        """Counts the jumps of the estimate. What was placed on the map before one is misplaced."""
        self.frame = ORIGIN
        """All the shifts by `move_frame`, one upon the other."""
        self.from_outside = "pose" in devices
        self._rng = rng
        self._jobs = jobs
        self._localizer: Localizer | None = None
        self._uses_maps = grid is not None and not self.from_outside
        self._awaits_map = self._uses_maps and "map" in devices
        self._offered_map: Grid | None = None
        self._preparing: Job[LikelihoodField] | None = None
        self._search_wanted = False
        self._scan: Scan | None = None  # the newest that the localiser has had
        self._fix_stamp = -math.inf
        if self._uses_maps and grid is not None and (self._awaits_map or grid.occupied.any()):
            prepare_localizing()
            if not self._awaits_map:
                self._adopt(LikelihoodField(grid, self.settings))

    @property
    def velocity(self) -> Twist:
        return self.odometry.velocity

    @property
    def state(self) -> State:
        if self._awaits_map or (self.from_outside and self._fix_stamp == -math.inf):
            return "settling"
        return self._localizer.state if self._localizer else "tracking"

    @property
    def localized(self) -> bool:
        """Whether the pose can be trusted."""
        return self.state == "tracking"

    @property
    def is_guess(self) -> bool:
        """Whether the pose is one that the scans have rejected, or only the best of several."""
        localizer = self._localizer
        return self._search_wanted if localizer is None else localizer.state in ("lost", "ambiguous")

    @property
    def settled(self) -> bool:
        """Whether what the lidar sees may be placed on the map by `pose`."""
        return self.state == "tracking" and not (self._localizer and self._localizer.failing)

    @property
    def fit(self) -> float:
        """Of the beams that say anything about the map, the share that agree with it."""
        return self._localizer.fit.agreement if self._localizer else 1.0

    @property
    def spread(self) -> float:
        """The standard deviation of the particles' positions in metres. A lost filter can be sure too."""
        return self._localizer.amcl.spread if self._localizer else 0.0

    @property
    def uncertainty(self) -> tuple[float, float]:
        """The position's standard deviation in the direction in which it is worst known, and that bearing."""
        tracker = self._localizer and self._localizer.tracker
        return (tracker.deviation, tracker.vaguest_bearing) if tracker else (0.0, 0.0)

    @property
    def possible_poses(self) -> list[Pose]:
        """Every pose that the scans have not ruled out; none if no place on the map fits them."""
        if not self._localizer or self.state in ("settling", "tracking"):
            return [self.pose]
        rivals = [correction.compose(self.odometry.pose) for correction in self._localizer.rivals]
        return [self.pose, *rivals] if self._localizer.still_possible else rivals

    @property
    def open_block(self) -> tuple[float, float] | None:
        """Where the scans first kept passing through something that the map shows."""
        return self._localizer.open_blocks.found if self._localizer else None

    @property
    def particles(self) -> Floats:
        """N x 3, as of the last update."""
        return self._localizer.amcl.particles if self._localizer else np.empty((0, 3))

    @property
    def uses_map(self) -> bool:
        """Whether the localiser is, or soon will be, matching scans to a known map."""
        return self._localizer is not None or self._awaits_map

    def pose_at(self, stamp: float) -> Pose:
        """Where the robot was a moment ago, such as when a scan was taken."""
        return self.correction.compose(self.odometry.track.at(stamp))

    def check(self) -> Doubt:
        """Why the pose cannot be vouched for, though it is `localized`. See `Localizer.check`."""
        if self._localizer is None:
            return ""
        if self._scan is not None:  # the robot may have been moved since the last one that was weighed
            self._take_scan(self._localizer, self._scan, insist=True)
            self.correct(self.correction)
        return self._localizer.check() if self.localized else "unchecked"

    def retune(self, settings: LocalizationSettings) -> None:
        """Go on with other settings. Those of the likelihood field apply once that has been made anew."""
        before, self.settings = self.settings, self._completed(settings)
        self.odometry.retune(settings.fusion)
        if self._localizer:
            self._localizer.retune(self.settings)
        grid = self._offered_map or (self._localizer.amcl.field.grid if self._localizer else None)
        changed = any(getattr(before, name) != getattr(settings, name) for name in _FIELD_SETTINGS)
        if changed and self._uses_maps and grid is not None:
            self._prepare(grid)

    def start_near(self, pose: Pose, *, firm: bool = True) -> None:
        self.relocalizations += 1
        self._search_wanted = False
        self.correct(pose.compose(ORIGIN.relative_to(self.odometry.pose)))
        if self._localizer:
            self._localizer.start_near(self.pose, self.odometry.pose, firm=firm)

    def start_anywhere(self) -> None:
        self._search_wanted = self._localizer is None
        if self._localizer:
            self._localizer.start_anywhere()

    def correct(self, correction: Pose) -> None:
        self.correction = correction
        self.pose = correction.compose(self.odometry.pose)

    def move_frame(self, correction: Pose) -> None:
        """A correction that is too large to steer out, as when a loop closes. See `FrameWatch`."""
        self.frame = correction.compose(ORIGIN.relative_to(self.correction)).compose(self.frame)
        self.relocalizations += 1
        self.correct(correction)

    def forget_map(self) -> None:
        """Go on by odometry and by what is passed to `correct`."""
        if self._localizer:
            self._localizer.stop()
        self._localizer = self._preparing = None
        self._uses_maps = self._awaits_map = False

    def save(self) -> Any:
        """Plain data from which `load` brings the estimate back after a restart."""
        return [self.pose.x, self.pose.y, self.pose.yaw]

    def load(self, saved: Any) -> None:
        """The robot may have been moved meanwhile, so it is localised only once the scans agree."""
        x, y, yaw = map(float, saved)
        self.start_near(Pose(x, y, yaw), firm=False)
        self.relocalizations -= 1

    def update(self, observation: Observation) -> None:
        self.odometry.update(observation.odometry, observation.imu, observation.extra_odometry)
        if self._uses_maps:
            self._follow_map(observation.map)
        fix, scan, localizer = observation.pose_fix, observation.scan, self._localizer
        if fix is not None and fix.stamp > self._fix_stamp:
            self._take_fix(fix)
        if localizer and scan is not None and (self._scan is None or scan.stamp > self._scan.stamp):
            self._take_scan(localizer, scan)
        self.pose = self.correction.compose(self.odometry.pose)

    def _take_scan(self, localizer: Localizer, scan: Scan, *, insist: bool = False) -> None:
        self._scan, before, gyro = scan, localizer.relocalizations, self.odometry.gyro
        localizer.tracker.has_gyro = gyro.latest is not None and not gyro.fault
        localizer.update(scan, self.odometry.track.at(scan.stamp), insist=insist)
        self.correction = localizer.correction
        self.relocalizations += localizer.relocalizations - before

    def _completed(self, settings: LocalizationSettings) -> LocalizationSettings:
        return settings.model_copy(update={"motion_model": settings.motion_model or self._usual_model})

    def _take_fix(self, fix: PoseFix) -> None:
        if not math.isfinite(fix.pose.x + fix.pose.y + fix.pose.yaw):
            return
        self._fix_stamp = fix.stamp
        if not self.from_outside:
            self.start_near(fix.pose)
            return
        self.relocalizations += self.pose_at(fix.stamp).distance_to(fix.pose) > _JUMP
        self.correction = fix.pose.compose(ORIGIN.relative_to(self.odometry.track.at(fix.stamp)))

    def _follow_map(self, grid: Grid | None) -> None:
        if self._preparing is not None:
            if self._preparing.done:
                self._adopt(self._preparing.result())
        elif grid is not None and grid is not self._offered_map:
            self._offered_map = grid
            self._prepare(grid)

    def _prepare(self, grid: Grid) -> None:
        prepare = partial(LikelihoodField, grid, self.settings)
        if self._jobs:
            self._preparing = self._jobs.submit(prepare)
        else:
            self._adopt(prepare())

    def _adopt(self, field: LikelihoodField) -> None:
        self._preparing, self._awaits_map = None, False
        if self._localizer:
            self._localizer.amcl.field = field
        elif field.grid.occupied.any():
            self._localizer = Localizer(field, self.settings, self._rng, self._jobs)
            self._localizer.start_near(self.pose, self.odometry.pose)
            if self._search_wanted:
                self.start_anywhere()
