"""The plain leaves."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Literal

from py_trees.common import Status

from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.framework.routes import NEVER, Keys, Outcomes, Routes
from missiontree.behaviours.navigation.manoeuvres import look_ahead
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Twist


class Succeed(Leaf):
    """Succeeds at once."""

    can_fail = False

    def update(self) -> Status:
        return Status.SUCCESS


class Fail(Leaf):
    """Fails at once."""

    reason = Input(str, "The failure reason to give.", default="failed", main=True)
    reasons = {"failed": "The default reason."}

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        return Outcomes(NEVER, written)

    def update(self) -> Status:
        return self.fail(self.reason)


class Wait(Leaf):
    """Lets mission time pass."""

    seconds = Input(float, "How long.", unit="s", minimum=0, main=True)
    can_fail = False

    def steps(self) -> Steps:
        self.feedback_message = f"{self.seconds:g} s"
        return self.pause(self.seconds)


class Log(Leaf):
    """Prints a message."""

    message = Input(str, "Text, in which each `$key` is replaced by its value.", main=True, any_value=True)
    can_fail = False

    def update(self) -> Status:
        self.context.say(self.message)
        return Status.SUCCESS


class Condition(Leaf):
    """Succeeds if an expression is true."""

    expression = Input(bool, "For example `$robot.battery > 0.2`.", main=True, expression=True)
    reasons = {"condition_false": "The expression is false."}

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        return routes.guard("expression", written)

    def update(self) -> Status:
        self.feedback_message = ""
        return Status.SUCCESS if self.expression else self.fail("condition_false")


class Set(Leaf):
    """Writes values to keys, in order: `set: {count: 0, home: [1, 2]}`."""

    takes_expressions: ClassVar[bool] = False
    can_fail = False

    def update(self) -> Status:
        for key, write in self.wiring.writers.items():
            write(self.get_input(key))
        return Status.SUCCESS


class Compute(Set):
    """Writes the results of expressions to keys, in order: `compute: {count: $count + 1}`."""

    takes_expressions = True


class Drive(Leaf):
    """Drives at a fixed velocity for a time, within the safety gate's limits."""

    vx = Input(float, "Forwards.", default=0.0, unit="m/s")
    vy = Input(float, "To the left; omnidirectional bases only.", default=0.0, unit="m/s")
    wz = Input(float, "Anticlockwise.", default=0.0, unit="rad/s")
    seconds = Input(float, "How long.", unit="s", minimum=0)
    frame = Input(
        Literal["body", "field"],
        "With `field`, vx and vy run along the map's axes; omnidirectional bases only.",
        default="body",
    )
    must_finish = Input(
        bool, "Fail, and not just warn, if the safety gate holds back part of the way.", default=False
    )
    commands = ("base",)
    must_move = True
    reasons = {
        "no_motion": "The odometry does not show the commanded motion.",
        "blocked": "The safety gate held the base the whole time, or with `must_finish` at all.",
        "link_lost": "The link to the base is down.",
        "no_heading": "The field frame was asked for, and no odometry tells the heading.",
    }
    _warned = False

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        if values.get("vy") and robot.base and not robot.base.holonomic:
            yield "vy", f"robot '{robot.name}' is differential and cannot drive sideways; remove it"
        if values.get("frame") == "field" and robot.base and not robot.base.holonomic:
            yield "frame", f"robot '{robot.name}' is differential and drives only in its body frame"

    def steps(self) -> Steps:
        context = self.context
        if "odometry" not in context.devices and not self._warned:
            self._warned = True
            context.say(f"{self.name}: without odometry, nothing confirms that the base moves", warning=True)
        for _ in self.pause(self.seconds):
            twist = Twist(self.vx, self.vy, self.wz)
            if self.frame == "field":
                if "odometry" not in context.devices:
                    raise SkillFailure("no_heading", "connect odometry, or drive in the body frame")
                # The heading halfway through this command's effect, or a turning base would drift aside.
                ahead = look_ahead(context)
                turn = ahead.step.yaw + ahead.velocity.wz * context.robot.period / 2
                twist = twist.seen_from(context.pose.yaw + turn)
            self.drive(twist)
            yield
            if self.must_finish and (shortfall := self._shortfall()):
                raise SkillFailure("blocked", shortfall)
        if shortfall := self._shortfall():
            context.say(f"{self.name}: {shortfall}", warning=True)

    def _shortfall(self) -> str:
        record = self.context.motion.drives.get(self)
        return f"the base was held back: {record.objection}" if record and record.is_cut_short else ""
