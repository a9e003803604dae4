"""What `pick` and `place` share: choosing the grip, and the ways down to it and up again.

Both come straight down over the last 80 mm (`approach`), or over as much of it as the arm can reach. `pick`
points the gripper straight down, and tilts it by up to 45 deg if nothing else reaches. `place` keeps that
pitch, so that the object stays upright. To set something down high up or far out, give its `pick` a smaller
`pitch`.

The jaws take an object 15 mm below its top, or at its centre if it is lower than 30 mm. They come down 8 mm
clear of it, move sideways until the fixed jaw is at its side, and close. `place` does the same backwards, and
lets go 4 mm up.

Where the object's size comes from, best source first:

- Width: the port `width`, the world's `diameter`, the camera's figure. With none of these the jaws leave room
  for 45 mm and aim for 28 mm, which suits 20 to 45 mm. Their angle then tells `place` the width.
- Height: the port `height`, the world's figure, twice the height of its centre as seen, twice the height of
  `position` above the surface. A `position` from 29 mm up may be on a stack, so the tip stays within 4 mm of it.
- A cube's faces: the port `yaw`, the camera's figure, the world's. With none of these the jaws close along one
  of the world's axes, if there is room.

The world's figures are those of the object with that name, or else of the one that is listed at that
`position`. Pointing straight down, the gripper takes the roll that leaves 12 mm to neighbours and walls with
the least turn, and opens less if that helps. A cube leaves it four to choose from, and is set down square to
the surface. Tilted, it closes sideways only. The neighbours are what the camera sees. Without one that works
they are the world's objects, where the file puts them or where the arm has left them since. If a jaw would
hit an object in view at every roll, the step fails with `no_path`.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import Any

from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.manipulation.motion import ArmMotion, set_up_beliefs
from missiontree.behaviours.manipulation.view import View
from missiontree.core.errors import SkillFailure
from missiontree.skills.arm.grasping import Grip, Task, choose_grip
from missiontree.skills.arm.kinematics import Point, Tip

_OVERLAP = 0.002  # m of a jaw in a neighbour that the camera's noise may account for
_CHOOSING_TAKES = 0.05  # s


class _Handling(Leaf):
    approach = Input(
        float,
        "How far above the target the last, straight stretch starts.",
        default=0.08,
        unit="m",
        minimum=0.02,
        maximum=0.3,
    )
    commands = ("arm", "base")
    optional = ("base", "camera")

    def setup(self, **kwargs: Any) -> None:
        set_up_beliefs(self.context)

    def _from_above(self, motion: ArmMotion, view: View, point: Point, pitches: Sequence[float]) -> Tip:
        return view.planner().first_from_above(point, pitches, self.approach, motion.state.joints)

    def _choose_grip(self, motion: ArmMotion, view: View, task: Task) -> Generator[None, None, Grip]:
        """`task.faces` are on the map."""
        arm, joints, approach = motion.arm, motion.state.joints, self.approach
        turned = view.pose.yaw + arm.mount.yaw
        local = replace(task, faces=[face - turned for face in task.faces], square_to=-turned)
        planner = view.planner().opened(arm.gripper_open)
        neighbours = [*view.neighbours(arm.from_shoulder(task.over.point, view.pose)), *view.walls]
        grip = yield from self.in_background(
            lambda: choose_grip(planner, local, neighbours, approach, joints), _CHOOSING_TAKES
        )
        # What is only remembered may be gone, and of unknown size it may be small, so neither is a bar.
        sure = {f"'{item.name}'" for item in view.items.values() if item.seen and item.width}
        if grip.room < -_OVERLAP and grip.neighbour in sure:
            raise SkillFailure("no_path", f"at every roll that reaches, a jaw would hit {grip.neighbour}")
        return grip

    def _shift(self, motion: ArmMotion, view: View, end: Tip) -> Steps:
        """Sideways, between where the fixed jaw touches the object and where it is clear of it."""
        planner = view.planner()
        yield from motion.move(lambda joints: planner.line(joints, end.point, end.pitch))

    def _withdraw(self, motion: ArmMotion, view: View | None) -> Steps:
        """Up, and on a mobile robot home too, so that it can drive off."""
        yield from motion.leave(view)
        if self.context.robot.base:
            yield from motion.home(view.planner(avoid_objects=True).carrying(motion.load) if view else None)
