"""Moving the arm and the gripper."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from missiontree.behaviours.beliefs.hand import UNNAMED, Grasp, as_point
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.behaviours.manipulation.items import item_at
from missiontree.behaviours.manipulation.motion import MOTION_REASONS, ArmMotion, set_up_beliefs
from missiontree.behaviours.manipulation.review import try_out, try_reaching
from missiontree.behaviours.manipulation.view import View
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import SkillFailure
from missiontree.skills.arm.gripper import width_at
from missiontree.skills.arm.kinematics import GRIPPER_WIDEST, forward
from missiontree.skills.arm.planner import ArmPlanner

_FULLY_OPEN = -1.0  # what the word `open` stands for until the robot's own figure is at hand


class _ArmLeaf(Leaf):
    commands = ("arm",)
    reasons = MOTION_REASONS

    def setup(self, **kwargs: Any) -> None:
        set_up_beliefs(self.context)


class ArmHome(_ArmLeaf):
    """Moves the arm to the robot's home pose. The grip stays as it is."""

    def steps(self) -> Steps:
        motion = ArmMotion(self)
        yield from motion.connect()
        yield from motion.leave()
        yield from motion.home()


class MoveJoints(_ArmLeaf):
    """Moves all five joints so that they arrive together, with a detour if the direct way is not clear."""

    joints = Input(list[float], "Base, shoulder, elbow, wrist and roll.", unit="rad", main=True)

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        if "joints" in values:
            yield from try_out("joints", robot, world, lambda planner, _: planner.insist_on(values["joints"]))

    def steps(self) -> Steps:
        motion = ArmMotion(self)
        planner = motion.planner()
        goal = planner.insist_on(self.joints)
        yield from motion.connect()
        yield from motion.move(lambda start: planner.to_joints(start, goal))


class MoveTip(_ArmLeaf):
    """Moves the tip to a point, by the nearest pose that is clear. The roll stays as it is."""

    to = Input(list[float], "[x, y, z] from the shoulder axis: forward, left and up.", unit="m", main=True)
    pitch = Input(
        float,
        "0 is level, positive is down. Left out: as near to the present one as works.",
        default=None,
        unit="rad",
    )
    straight = Input(bool, "Move the tip in a straight line.", default=False)
    error = Output(float, "Metres from the target to the tip, by the measured joints.")

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        if "to" in values:
            pitches = () if values.get("pitch") is None else [values["pitch"]]
            yield from try_reaching("to", robot, world, values["to"], pitches)

    def steps(self) -> Steps:
        motion, point, pitch = ArmMotion(self), as_point(self.to), self.pitch
        # What is carried may be set down on purpose here, so only the arm itself has to stay clear.
        planner = motion.planner().carrying(0.0)
        plan = ArmPlanner.line if self.straight else ArmPlanner.to_tip
        yield from motion.connect()
        yield from motion.move(lambda start: plan(planner, start, point, pitch))
        self.error = error = math.dist(point, forward(motion.state.joints).point)
        self.feedback_message = f"{error * 1000:.1f} mm off"


class Gripper(_ArmLeaf):
    """Opens or closes the gripper. Closing ends when the jaws meet or have something between them."""

    to = Input(
        float,
        "`open`, `close`, or the angle between the jaws.",
        main=True,
        unit="rad",
        minimum=0,
        maximum=GRIPPER_WIDEST,
        words={"open": _FULLY_OPEN, "close": 0.0, "closed": 0.0},
    )
    gripping = Output(bool, "Whether it has closed on something.")
    reasons = {
        "blocked": "The jaws stopped short, and not on an object.",
        "link_lost": MOTION_REASONS["link_lost"],
    }

    def steps(self) -> Steps:
        motion = ArmMotion(self)
        hand, opening = motion.hand, motion.arm.gripper_open if self.to == _FULLY_OPEN else self.to
        yield from motion.connect()
        held = hand.grasp
        if opening > motion.state.gripper:
            hand.let_go()
        try:
            arrived = yield from motion.set_jaws(opening)
        except (GeneratorExit, SkillFailure):
            last = self.context.observation.arm
            if held and last and hand.grips(last):
                hand.take(held)  # cut short before the jaws had parted
            raise
        state = motion.state
        if not arrived and (state.gripper < opening or not hand.grips(state)):
            raise motion.jammed(opening)
        if not arrived and not hand.grasp:
            tip, view = forward(state.joints), View.of(self.context)
            x, y, z = motion.arm.from_shoulder(tip.point, view.pose)
            hang, item = z - view.support(x, y, z), item_at(view.items, (x, y, z))
            width = (item and item.width) or width_at(state.gripper, hang * math.sin(tip.pitch))
            listed_as, roll = item.name if item else "", motion.arm.limits.sendable(state.joints)[4]
            hand.take(Grasp(UNNAMED, "", tip.pitch, hang, width, listed_as=listed_as, roll=roll))
        self.gripping = hand.grasp is not None
