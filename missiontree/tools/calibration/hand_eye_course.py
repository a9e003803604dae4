"""The arm's course for `calibrate hand-eye`. It is a leaf, so it is planned, watched and gated as any arm move."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.manipulation.motion import MOTION_REASONS, ArmMotion, set_up_beliefs
from missiontree.config.camera import Camera, gripper_pose
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Floats, Pose
from missiontree.core.observation import Joints
from missiontree.skills.arm.clearance import Block
from missiontree.skills.arm.kinematics import as_joints
from missiontree.skills.arm.planner import ArmPlanner
from missiontree.skills.calibration.hand_eye import HandEye, TagView, fit_hand_eye
from missiontree.skills.calibration.hand_eye_poses import PoseChooser, nudges, search_poses

HEADROOM = 0.06  # m kept above the floor and every surface, for what lies there
_CAMERA_RADIUS = 0.07  # m round the lens of a fixed camera
_LAG = 0.25  # s by which a picture may be older than its stamp
_FRAMES = 2
_MOVED = 4.0  # pixels by which a tag must follow the arm
_FIRST_VIEWS = 5  # for a rough fit
_ROUNDS, _EACH_ROUND, _ENOUGH = 5, 8, 24
_USUAL_TAG = 0.04  # m
_BEARINGS = (0.0, 0.6, -0.6, 1.2, -1.2)  # rad
Sightings = dict[str, Floats]  # each tag's 4 x 2 rays


class Findings:
    """What the course leaves for its caller."""

    def __init__(self, camera: Camera, say: Callable[[str], None]) -> None:
        self.lens, self.say = camera.lens(), say
        self.told = camera.model_copy(update={"attached_to": "base"}).pose()  # the mount in the robot file
        self.views: list[TagView] = []
        self.tag = ""

    def fit(self) -> HandEye:
        return fit_hand_eye(self.views, self.lens.fx, self.told, _USUAL_TAG)


@dataclass(frozen=True)
class _Ball(Block):
    """Round `top`, with free space beneath."""

    def gaps(self, points: Floats) -> Floats:
        gaps: Floats = np.linalg.norm(points - (self.pose.x, self.pose.y, self.top), axis=-1) - self.rounding
        return gaps


class HandEyeCourse(Leaf):
    """Shows the camera a tag from many poses of the arm, and returns to where it began."""

    commands = ("arm",)
    needs = ("arm", "camera")
    reasons = MOTION_REASONS | {
        "no_tag": "No tag that moves in the picture was found.",
        "camera_silent": "The camera gives no pictures.",
    }
    findings: ClassVar[Findings]

    def setup(self, **kwargs: Any) -> None:
        set_up_beliefs(self.context)

    def steps(self) -> Steps:
        motion = self._motion = ArmMotion(self)
        camera, findings = self.context.robot.camera, self.findings
        assert camera is not None
        self._on_wrist = camera.attached_to == "wrist"
        yield from motion.connect()
        began, self._planner = motion.state.joints, self._careful_planner()
        start = yield from self._find_tag()
        tried = [start]
        findings.say(f"Found {findings.tag}.")
        yield from self._visit(nudges(start), tried)
        chooser = PoseChooser(self._planner, findings.lens, self._link_at, start)
        for _ in range(_ROUNDS):
            if not _FIRST_VIEWS <= len(findings.views) < _ENOUGH:
                break
            poses = yield from self.in_background(
                lambda: chooser.choose(findings.fit(), findings.views, tried, _EACH_ROUND)
            )
            yield from self._visit(poses, tried)
            findings.say(f"Seen in {len(findings.views)} of {len(tried)} poses.")
        self._planner = motion.planner()  # where it began may be lower than the course goes
        yield from self._go_to(began)

    def _find_tag(self) -> Generator[None, None, Joints]:
        """A tag that stays put in the picture is carried by the same body as the camera, and is no use."""
        here, fixed = self._motion.state.joints, set[str]()
        for pose in (here, *search_poses(self._bearings(), here, on_wrist=self._on_wrist)):
            if not (yield from self._go_to(pose)):
                continue
            joints, before = yield from self._look()
            for nudged in nudges(pose)[2:6] if before.keys() - fixed else ():
                if not (yield from self._go_to(nudged)):
                    continue
                _, after = yield from self._look()
                shifts = {n: np.abs(after[n] - before[n]).max() for n in before.keys() & after.keys()}
                fixed |= {name for name, shift in shifts.items() if shift * self.findings.lens.fx < _MOVED}
                if moving := sorted(shifts.keys() - fixed):
                    tag = self.findings.tag = max(moving, key=lambda name: np.ptp(before[name], axis=0).sum())
                    self.findings.views.append(TagView(self._link_at(joints), before[tag]))
                    return pose
                if not before.keys() - fixed:
                    break
        where = "lay one in front of the arm" if self._on_wrist else "fix one to the gripper"
        still = (
            f", but for {', '.join(sorted(fixed))}, which the arm's motion does not shift" if fixed else ""
        )
        raise SkillFailure("no_tag", f"no tag was seen{still}; {where}, and check camera.attached_to")

    def _bearings(self) -> Sequence[float]:
        if self._on_wrist:
            return _BEARINGS
        arm, lens = self._motion.arm, self.findings.told

        def ahead(bearing: float) -> float:
            way = arm.from_shoulder((0.3 * math.cos(bearing), 0.3 * math.sin(bearing), 0.0)) - lens[:3, 3]
            return float(way @ lens[:3, 2] / np.linalg.norm(way))

        return sorted(_BEARINGS, key=ahead, reverse=True)[:3]

    def _visit(self, poses: Sequence[Joints], tried: list[Joints]) -> Steps:
        for pose in poses:
            tried.append(pose)
            if (yield from self._go_to(pose)):
                joints, tags = yield from self._look()
                if self.findings.tag in tags:
                    self.findings.views.append(TagView(self._link_at(joints), tags[self.findings.tag]))

    def _go_to(self, pose: Joints) -> Generator[None, None, bool]:
        """False, with nothing moved, if the pose or every way to it is not clear."""
        try:
            yield from self._motion.move(partial(self._planner.to_joints, goal=pose))
        except SkillFailure as failure:
            if failure.reason not in ("unreachable", "no_path"):
                raise
            return False
        return True

    def _look(self) -> Generator[None, None, tuple[Joints, Sightings]]:
        """The mean joints while the arm stands, and the tags that every picture shows once."""
        context, frames, joints = self.context, list[Sightings](), []
        since = context.now + _LAG
        for _ in self.pause(context.robot.safety.give_up_after):
            state, reading = self._motion.state, context.observation.detections
            if context.now > since or frames:
                joints.append(state.joints)
            if reading and reading.stamp > since:
                if not reading.size:
                    message = (
                        "the camera gives no pictures; use camera=opencv, an Image topic or --sim physics"
                    )
                    raise SkillFailure("camera_silent", message)
                since, names = reading.stamp, [box.name for box in reading.boxes]
                tags = (box for box in reading.boxes if box.rays and names.count(box.name) == 1)
                frames.append({box.name: np.reshape(box.rays, (4, 2)) for box in tags})
            if len(frames) == _FRAMES:
                steady = [name for name in frames[0] if all(name in frame for frame in frames)]
                means = {name: np.mean([frame[name] for frame in frames], axis=0) for name in steady}
                return as_joints(np.mean(joints, axis=0)), means
            yield
        flaw = context.observation.flaws.get("detections")
        raise SkillFailure("camera_silent", f"the camera {flaw.text if flaw else 'is silent'}")

    def _link_at(self, joints: Sequence[float]) -> Floats:
        gripper = gripper_pose(self._motion.arm, joints)
        return gripper if self._on_wrist else np.asarray(np.linalg.inv(gripper), np.float64)

    def _careful_planner(self) -> ArmPlanner:
        planner = self._motion.planner()
        around = planner.around
        # A wrist camera sticks out from the hand, and the roll brings it underneath.
        rise = HEADROOM + (math.hypot(*self.findings.told[1:3, 3]) if self._on_wrist else 0.0)
        blocks = [replace(block, top=block.top + rise) for block in around.blocks]
        if not self._on_wrist:
            x, y, z = self._motion.arm.to_shoulder(self.findings.told[:3, 3].tolist())
            blocks.append(_Ball("the camera", Pose(x, y), z, rounding=_CAMERA_RADIUS))
        return replace(planner, around=replace(around, floor=around.floor + rise, blocks=tuple(blocks)))
