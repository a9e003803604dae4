"""What the gripper holds, and how far a pick or a place has got."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

from missiontree.behaviours.framework.context import Belief, Context
from missiontree.core.clock import has_passed
from missiontree.core.errors import SkillFailure
from missiontree.core.observation import ArmState, Joints
from missiontree.skills.arm.feedback import is_squeezing, why_silent
from missiontree.skills.arm.gripper import FIXED_FACE, centre_offset
from missiontree.skills.arm.kinematics import Point, forward, hand_axes

UNNAMED = "object"  # what `$robot.holding` says of something that was not picked by name
_LOST_AFTER = 0.2  # s without a grip; one odd reading drops nothing
_BARELY_CLOSED = 0.05  # rad


@dataclass(frozen=True)
class Grasp:
    name: str
    source: str  # what the pick was asked for, so that the same pick can tell that it is done
    pitch: float
    hang: float  # m from the tip down to where the object stood
    width: float = 2 * FIXED_FACE
    rise: float = 0.0  # m from the object's centre up to the tip
    square: bool = False  # it has faces, which the jaws hold
    listed_as: str = ""  # its name in the world file, if it has one
    roll: float = 0.0


class Hand(Belief):
    """It watches the grip on every tick, so a drop is noticed while other behaviours run."""

    saved_as = "hand"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        assert context.robot.arm is not None
        self.arm = context.robot.arm
        self.grasp: Grasp | None = None
        self.dropped = ""  # what was lost since the last grasp
        self.released_at = ""  # the target of a place that has begun to let go and has not yet ended
        self.exit: Point | None = None  # above the tip, in the arm's frame, while it is down at an object
        self.opening: float | None = None  # that the jaws have room for down there
        self.whereabouts: dict[str, Point] = {}  # where each object was last held, on the map
        self.yaws: dict[str, float] = {}  # and how its faces then lay
        self.told: Joints = self.arm.home  # the last set-point; an arm starts at home
        self.rest: Joints | None = None  # as measured when the last move had ended
        self.silent_ticks = 0  # without usable feedback, also while the run is paused
        self.jaws_have_moved = False  # for a command of this run
        self._last_gripped: float | None = None
        self._in_hand: tuple[Joints, Point, float] | None = None  # with the object's centre and yaw there

    def grips(self, state: ArmState) -> bool:
        """For a gripper that was told to close: whether something keeps it from closing."""
        stopped_short = self.arm.gripper_empty < state.gripper < self.arm.gripper_open - _BARELY_CLOSED
        return stopped_short and (state.gripper_load is None or is_squeezing(state))

    def take(self, grasp: Grasp) -> None:
        self.grasp, self.dropped, self.released_at, self._last_gripped = grasp, "", "", None
        self.context.holding, self._in_hand = grasp.name, None

    def let_go(self) -> None:
        if self.grasp:
            self.grasp, self.context.holding = None, ""

    def sense(self) -> None:
        context, state = self.context, self.context.observation.arm
        silent = bool(why_silent(context.observation, context.robot.safety.stale_after))
        self.silent_ticks += silent
        if not self.grasp or not state or silent:
            self._last_gripped = None
        elif self.grips(state):
            self._last_gripped = state.stamp
            self._follow(self.grasp, state.joints)
        elif self._last_gripped is None:
            self._last_gripped = state.stamp
        elif has_passed(state.stamp - self._last_gripped, _LOST_AFTER):
            self.dropped = self.grasp.name
            self.let_go()
            context.say(f"the gripper has lost '{self.dropped}'", warning=True)

    def _follow(self, grasp: Grasp, joints: Joints) -> None:
        if self._in_hand is None or self._in_hand[0] != joints:
            tip, (x, y, _), offset = (
                forward(joints),
                hand_axes(joints)[0].tolist(),
                centre_offset(grasp.width),
            )
            centre = tip.x + offset * x, tip.y + offset * y, tip.z - grasp.rise
            self._in_hand = joints, centre, math.atan2(y, x)
        name, pose = grasp.listed_as or grasp.name, self.context.pose
        self.whereabouts.pop(name, None)  # the last to be moved comes last, as it does in a stack
        self.whereabouts[name] = self.arm.from_shoulder(self._in_hand[1], pose)
        self.yaws[name] = pose.yaw + self.arm.mount.yaw + self._in_hand[2]

    def save(self) -> Any:
        return {
            "grasp": asdict(self.grasp) if self.grasp else None,
            "dropped": self.dropped,
            "released_at": self.released_at,
            "exit": list(self.exit) if self.exit else None,
            "opening": self.opening,
            "whereabouts": {name: list(point) for name, point in self.whereabouts.items()},
            "yaws": dict(self.yaws),
        }

    def load(self, saved: Any) -> None:
        if saved["grasp"]:
            self.take(Grasp(**saved["grasp"]))
        self.dropped, self.released_at = str(saved["dropped"]), str(saved["released_at"])
        self.exit = as_point(saved["exit"]) if saved["exit"] else None
        self.opening = float(saved["opening"]) if saved.get("opening") else None
        self.whereabouts = {name: as_point(point) for name, point in saved["whereabouts"].items()}
        self.yaws = {name: float(yaw) for name, yaw in saved.get("yaws", {}).items()}


def as_point(numbers: list[float]) -> Point:
    if len(numbers) != 3:
        raise SkillFailure("unreachable", f"give three numbers, [x, y, z], not {len(numbers)}")
    x, y, z = map(float, numbers)
    return x, y, z
