"""Finding out where the robot is."""

from __future__ import annotations

from py_trees.common import Status

from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.behaviours.navigation.manoeuvres import come_to_rest, turn_to
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Pose, Twist
from missiontree.skills.localization.looking_round import room_ahead, roomiest_bearing

_PATIENCE = 1.5  # s of standing before moving for a better view
_SPEED = 0.3  # m/s
_TURN_RATE = 0.8  # rad/s
_LEG = 1.0  # m between two choices of direction
_LANE_MARGIN = 0.1  # m on each side of the footprint
_LEAST_ROOM = 0.3  # m
_BLIND_TURN = 1.5  # rad
_ALIGNED = 0.05  # rad


def _why_not_localized(context: Context) -> str:
    estimator = context.estimator
    if estimator.state == "ambiguous":
        return "several places on the map fit the scans"
    if estimator.state == "lost":
        return f"only {estimator.fit:.0%} of the scan agrees with the map"
    return "no outside pose has arrived" if estimator.from_outside else "too few scans have been weighed"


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
    """Stands until the robot is localised. If that is not enough, creeps where the lidar shows room."""

    distance = Input(float, "The most that it drives; 0 only turns.", default=8.0, unit="m", minimum=0)
    timeout = Input(float, "When to give up.", default=60.0, unit="s", above=0)
    pose = Output(Pose, "The estimate.")
    needs = ("odometry",)
    commands = ("base",)
    reasons = {"lost": "No place on the map fits the scans, or several do."}

    def steps(self) -> Steps:
        context, estimator = self.context, self.context.estimator
        was_lost = estimator.state in ("lost", "ambiguous")
        looking = self._look_round()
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

    def _look_round(self) -> Steps:
        """Never ends. It goes by odometry and the lidar alone."""
        context, odometry = self.context, self.context.estimator.odometry
        half_width = context.base.footprint.outer_radius + _LANE_MARGIN
        yield from self.pause(_PATIENCE)
        left = self.distance
        while True:
            scan = context.observation.scan
            start, driven = odometry.pose, 0.0
            if scan is not None and left > 0:
                yield from self._turn(roomiest_bearing(scan, half_width))
                for _ in self.pause(2 * _LEG / _SPEED):
                    driven = odometry.pose.distance_to(start)
                    if driven >= min(left, _LEG) or not self._may_drive(half_width):
                        break
                    self.drive(Twist(_SPEED))
                    yield
            left -= driven
            if driven < _LEAST_ROOM:
                yield from self._turn(_BLIND_TURN)

    def _may_drive(self, half_width: float) -> bool:
        scan, bumper = self.context.observation.scan, self.context.observation.bumper
        return (
            scan is not None
            and room_ahead(scan, half_width) > _LEAST_ROOM
            and not (bumper and bumper.pressed)
        )

    def _turn(self, angle: float) -> Steps:
        odometry = self.context.estimator.odometry
        heading, timeout = odometry.pose.yaw + angle, 1 + 2 * abs(angle) / _TURN_RATE
        yield from turn_to(
            self, heading, lambda: odometry.pose.yaw, rate=_TURN_RATE, tolerance=_ALIGNED, timeout=timeout
        )
