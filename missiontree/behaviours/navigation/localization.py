"""Finding out where the robot is."""

from __future__ import annotations

from typing import Any

from py_trees.common import Status

from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.behaviours.navigation.looking_round import LookingRound, prepare_looking
from missiontree.behaviours.navigation.manoeuvres import come_to_rest
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Pose, wrap_angle
from missiontree.skills.localization.looking_round import bearing_of_landmark

_PATIENCE = 1.5  # s of standing before moving for a better view
_SURE = 0.1  # m of standard deviation with which a pose is confirmed at once
_TOLERABLE = 0.2  # with which it is confirmed when looking round can do no better
_SAME_PLACE = 0.5  # m
_CORRECTED = 0.08  # m or rad
_UNSUPPORTED = "the recent scans do not bear it out"


def _why_not_localized(context: Context) -> str:
    estimator = context.estimator
    if estimator.state == "ambiguous":
        return "the scans cannot tell several places on the map apart"
    if estimator.state != "lost":
        return "no outside pose has arrived" if estimator.from_outside else "too few scans have been weighed"
    if estimator.fit < estimator.settings.lost_below:
        return f"the scans contradict the map; {estimator.fit:.0%} of the last one agrees with it"
    return "the recent scans do not bear out the pose, and no other place has been confirmed"


class Localize(Leaf):
    """Stands until the scans agree with the map. The localiser then keeps running by itself."""

    global_ = Input(bool, "Ignore the start pose and search the whole map.", default=False)
    timeout = Input(float, "When to give up.", default=10.0, unit="s", above=0)
    pose = Output(Pose, "The estimate.")
    needs = ("lidar|pose", "odometry")
    reasons = {"lost": "No place on the map fits the scans, or several do."}

    def steps(self) -> Steps:
        estimator = self.context.estimator
        if self.global_:
            if not (estimator.uses_map or estimator.from_outside):
                raise SkillFailure("lost", "there is no map with obstacles to search")
            estimator.start_anywhere()
        for _ in self.pause(self.timeout):
            if estimator.localized:
                self.pose = estimator.pose
                quality = f"fit {estimator.fit:.0%}, spread {estimator.spread:.2f} m"
                self.feedback_message = quality if estimator.uses_map else ""
                return
            self.feedback_message = _why_not_localized(self.context)
            yield
        advice = "; `relocalize` moves to tell them apart" if estimator.state == "ambiguous" else ""
        raise SkillFailure("lost", _why_not_localized(self.context) + advice)


class Localized(Leaf):
    """Succeeds while the pose can be trusted. As the guard of a reactive sequence, it stops a lost robot."""

    reasons = {"lost": "The scans have stopped fitting the map, or the robot has not been localised yet."}

    def update(self) -> Status:
        return (
            Status.SUCCESS
            if self.context.estimator.localized
            else self.fail("lost", _why_not_localized(self.context))
        )


class Relocalize(Leaf):
    """Stands until the robot is localised. If that is not enough, looks round where that is safe."""

    distance = Input(float, "The most that it drives; 0 only turns.", default=8.0, unit="m", minimum=0)
    timeout = Input(float, "When to give up.", default=60.0, unit="s", above=0)
    speed = Input(float, "Top speed, if lower than its own.", default=None, unit="m/s", above=0)
    pose = Output(Pose, "The estimate.")
    needs = ("odometry",)
    commands = ("base",)
    reasons = {"lost": "No place on the map fits the scans, or several do."}

    def setup(self, **kwargs: Any) -> None:
        prepare_looking()

    def steps(self) -> Steps:
        context, estimator = self.context, self.context.estimator
        was_lost = estimator.state in ("lost", "ambiguous")
        looking = self._look_round(LookingRound(self, self.distance, self.speed))
        for _ in self.pause(self.timeout):
            if estimator.localized:
                if was_lost:
                    pose = estimator.pose
                    context.say(f"was lost; relocalised at ({pose.x:.2f}, {pose.y:.2f})", warning=True)
                    # A search can be quicker than the brakes, and the old speed was chosen for another place.
                    yield from come_to_rest(self)
                self.pose = estimator.pose
                return
            self.feedback_message = _why_not_localized(context)
            if estimator.state != "settling":
                was_lost = True
                next(looking)
            yield
        raise SkillFailure("lost", _why_not_localized(context))

    def _look_round(self, looking: LookingRound) -> Steps:
        """Never ends."""
        yield from self.pause(_PATIENCE)
        while True:
            yield from looking.next_view()


class ConfirmPose(Leaf):
    """Succeeds without moving if the pose is beyond doubt. Otherwise it looks round first."""

    distance = Input(float, "The most that it drives; 0 only turns.", default=8.0, unit="m", minimum=0)
    timeout = Input(float, "When to give up.", default=60.0, unit="s", above=0)
    speed = Input(float, "Top speed, if lower than its own.", default=None, unit="m/s", above=0)
    goal = Input(Pose, "Where the robot should be. It may change meanwhile.", default=None)
    tolerance = Input(float, "How near the goal is near enough.", default=None, unit="m", above=0)
    needs = ("odometry",)
    commands = ("base",)
    reasons = {
        "lost": "The pose is wrong, or still in doubt.",
        "off_goal": "The robot has moved, or the estimate or the goal has changed: drive to the goal again.",
    }
    _looked_at: Pose | None = None

    def setup(self, **kwargs: Any) -> None:
        prepare_looking()

    def steps(self) -> Steps:
        estimator = self.context.estimator
        start, looking = estimator.pose, LookingRound(self, self.distance, self.speed)
        # A second look would end with the same drive back, and so with the same uncertainty.
        been_here = self._looked_at is not None and start.distance_to(self._looked_at) < _SAME_PLACE
        confirming = self._confirm(looking, seeks_landmarks=not been_here)
        for _ in self.pause(self.timeout):
            if not estimator.localized:
                raise SkillFailure("lost", _why_not_localized(self.context))
            if not self._is_at_goal(start):  # it has changed, or the run was resumed while looking round
                raise SkillFailure("off_goal", "the robot is not at the goal")
            if next(confirming, True):
                break
            yield
        else:
            if estimator.check():
                raise SkillFailure("lost", f"the pose cannot be confirmed: {_UNSUPPORTED}")
        moved = looking.moved or estimator.pose.distance_to(start) > _CORRECTED
        if moved:
            self._looked_at = start
        if (deviation := estimator.uncertainty[0]) > _TOLERABLE and estimator.settings.lost_below:
            raise SkillFailure(
                "lost",
                f"the pose may be {2 * deviation:.1f} m off, as nothing on the map near here shows it; "
                "choose a goal nearer to a wall, or use a lidar with a longer range",
            )
        if moved:
            raise SkillFailure("off_goal", "the robot had to look round to confirm its pose")
        self._looked_at, self.feedback_message = None, ""

    def _is_at_goal(self, pose: Pose) -> bool:
        """With room for all that `follow_path` accepts."""
        goal, usual = self.goal, self.context.robot.skills.tracking
        if goal is None:
            return True
        turn = 0.0 if goal.any_yaw else abs(wrap_angle(goal.yaw - pose.yaw))
        near = (self.tolerance or usual.goal_tolerance) + usual.goal_tolerance + _CORRECTED
        return pose.distance_to(goal) <= near and turn <= 2 * usual.yaw_tolerance + _CORRECTED

    def _confirm(self, looking: LookingRound, *, seeks_landmarks: bool) -> Steps:
        estimator = self.context.estimator
        while True:
            if (doubt := estimator.check()) == "unchecked":
                yield
            elif doubt:
                self.feedback_message = _UNSUPPORTED
                yield from looking.next_view()
            elif seeks_landmarks and (bearing := self._landmark(looking)) is not None:
                self.feedback_message = "looking for something that is on the map"
                yield from looking.next_view(bearing)
            else:
                return

    def _landmark(self, looking: LookingRound) -> float | None:
        """The bearing of one that is needed and within reach. Once under way, it allows for the drive back."""
        context, estimator, scan = self.context, self.context.estimator, self.context.observation.scan
        deviation, axis = estimator.uncertainty
        if (
            scan is None
            or looking.is_spent
            or deviation <= _SURE / (1 + looking.moved)
            or not estimator.settings.lost_below
        ):
            return None
        return bearing_of_landmark(context.map, estimator.pose, axis, scan.range_max, looking.left)
